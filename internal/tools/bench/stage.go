package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// patience covers a cold rebuild of any graph here, on a busy machine.
	patience = 15 * time.Minute
	// quickPoll is the resolution of a timed wait, and slowPoll is for the others.
	quickPoll, slowPoll = 3 * time.Millisecond, 100 * time.Millisecond
)

func waitFor(what string, every time.Duration, done func() (bool, error)) error {
	for began := time.Now(); time.Since(began) < patience; time.Sleep(every) {
		if ok, err := done(); ok || err != nil {
			return err
		}
	}
	return fmt.Errorf("waited in vain for %s", what)
}

// process is a program that runs until it is killed.
type process struct {
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
}

func startProcess(logPath, name string, args ...string) (*process, error) {
	log, err := os.Create(logPath)
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }() // the child has its own copy
	p := &process{exec.Command(name, args...), logPath, make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = log, log
	if err := p.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = p.cmd.Wait() // alive reports an early end
		close(p.ended)
	}()
	return p, nil
}

func (p *process) alive() error {
	select {
	case <-p.ended:
		log, _ := os.ReadFile(p.log)
		return fmt.Errorf("%v: %v\n%s", p.cmd.Args, p.cmd.ProcessState, log)
	default:
		return nil
	}
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	<-p.ended
}

// stage is a continuous run.
type stage struct {
	*process
	*cluster
	out, url string
	sent     int64 // events
}

// follow starts a stage on the generation in out, and waits until it has loaded that.
func (b *bench) follow(c *cluster, g graph, out string, flags ...string) (*stage, error) {
	listen, err := freeAddresses(1)
	if err != nil {
		return nil, err
	}
	args := g.args("run", "--brokers="+c.address, "--topic="+edgeTopic, "--out="+out, "--keep=3", "--listen="+listen[0])
	p, err := startProcess(out+".log", b.binary, slices.Concat(args, flags)...)
	if err != nil {
		return nil, err
	}
	s := &stage{process: p, cluster: c, out: out, url: "http://" + listen[0]}
	err = waitFor("the stage to be ready", slowPoll, func() (bool, error) {
		_, err := s.get("/readyz")
		return err == nil, s.alive()
	})
	if err != nil {
		s.kill()
		return nil, err
	}
	return s, nil
}

// inSteps are the flags for one generation after each count events.
func inSteps(count int) []string { return []string{"--every=0", fmt.Sprint("--every-events=", count)} }

// step sends events, and times them from the broker's answer to the generation that has them all.
func (s *stage) step(events []event) (r *rebuild, err error) {
	if err := s.send(events); err != nil {
		return nil, err
	}
	began := time.Now()
	s.sent += int64(len(events))
	r, err = s.latest(nil)
	if err != nil {
		return nil, err
	}
	err = waitFor("a generation", quickPoll, func() (bool, error) {
		r, err = s.latest(r)
		return err == nil && r.eventsRead() == s.sent, errors.Join(err, s.alive())
	})
	if err != nil {
		return nil, err
	}
	r.seconds = time.Since(began).Seconds()
	r.megabytes, err = s.residentMegabytes()
	return r, err
}

// latest returns the latest generation, which may be the known one.
func (s *stage) latest(known *rebuild) (*rebuild, error) {
	var pointer struct {
		Generation int64
		Path       string
	}
	text, err := os.ReadFile(filepath.Join(s.out, "latest.json"))
	if err == nil {
		err = json.Unmarshal(text, &pointer)
	}
	if err != nil || known != nil && known.Generation == pointer.Generation {
		return known, err
	}
	text, err = os.ReadFile(filepath.Join(s.out, pointer.Path, "manifest.json"))
	if err != nil {
		return nil, err
	}
	r := &rebuild{out: s.out}
	return r, r.parse(text)
}

// eventsRead is how many of the topic's events the generation has.
func (r *rebuild) eventsRead() (count int64) {
	for _, o := range r.Offsets {
		count += o.Offset
	}
	return count
}

func (s *stage) get(path string) (string, error) {
	response, err := http.Get(s.url + path)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s", path, response.Status)
	}
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

func (s *stage) residentMegabytes() (float64, error) {
	metrics, err := s.get("/metrics")
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(metrics) {
		if value, found := strings.CutPrefix(line, "process_resident_memory_bytes "); found {
			bytes, err := strconv.ParseFloat(strings.TrimSpace(value), 64)
			return bytes / 1e6, err
		}
	}
	return 0, errors.New("/metrics does not give the resident memory")
}

// diskMegabytes adds up the files' sizes, leaving out any that are deleted meanwhile.
func (s *stage) diskMegabytes() (total float64) {
	_ = filepath.WalkDir(s.out, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			if info, err := os.Stat(path); err == nil {
				total += float64(info.Size()) / 1e6
			}
		}
		return nil
	})
	return total
}
