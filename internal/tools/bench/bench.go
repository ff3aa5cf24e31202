package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
)

// bench holds the programs, the graphs, and the runs that several sections need.
type bench struct {
	data, work     string
	binary, python string
	computed       map[string]*rebuild
}

func newBench(data, work string) (*bench, error) {
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	b := &bench{
		data: data, work: work, computed: map[string]*rebuild{},
		binary: filepath.Join(work, "simrank"), python: filepath.Join(cache, "simrank/python/bin/python"),
	}
	if _, err := os.Stat(b.python); err != nil {
		return nil, fmt.Errorf("%w: run scripts/install-python.sh", err)
	}
	if _, err := os.Stat(filepath.Join(data, "truth")); err != nil {
		return nil, fmt.Errorf("%w: docs/performance.md says what DATA holds", err)
	}
	_, err := measure("go", "build", "-o", b.binary, "./cmd/simrank")
	return b, err
}

// size is that of a generated, undirected graph.
type size struct{ nodes, edges int }

var (
	wikiSize = size{150_495, 2_227_012}
	wikiX10  = size{10 * wikiSize.nodes, 10 * wikiSize.edges}
)

const undirected = "--graph=undirected"

// generate returns the path of a graph, which it writes the first time.
func (b *bench) generate(s size) (string, error) {
	path := filepath.Join(b.work, fmt.Sprintf("%d-%d.csv", s.nodes, s.edges))
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if os.IsExist(err) {
		return path, nil
	} else if err != nil {
		return "", err
	}
	defer func() { _ = file.Close() }() // only the generator writes
	cmd := exec.Command("go", "run", filepath.Join(b.data, "tools/gengraph.go"), strconv.Itoa(s.nodes), strconv.Itoa(s.edges), "1")
	cmd.Stdout, cmd.Stderr = file, os.Stderr
	return path, cmd.Run()
}

// rebuild is one run of a command that writes a generation.
type rebuild struct {
	usage
	schema.Manifest
	out string
}

// publish runs a command that takes --out. An empty out stands for a new folder.
func (b *bench) publish(out string, args ...string) (r *rebuild, err error) {
	if out == "" {
		out, err = os.MkdirTemp(b.work, "out")
		if err != nil {
			return nil, err
		}
	}
	r = &rebuild{out: out}
	r.usage, err = measure(b.binary, slices.Concat(args, []string{"--json", "--out", out})...)
	if err != nil {
		return nil, err
	}
	return r, json.Unmarshal(r.stdout, &r.Manifest)
}

// compute is the median of up to five cold runs: as many as start within half a minute.
func (b *bench) compute(file string, flags ...string) (*rebuild, error) {
	args := append([]string{"compute", file}, flags...)
	key := strings.Join(args, "\n")
	if b.computed[key] == nil {
		var runs []*rebuild
		for spent := 0.0; len(runs) < 5 && spent < 30; {
			r, err := b.publish("", args...)
			if err != nil {
				return nil, err
			}
			runs, spent = append(runs, r), spent+r.seconds
		}
		b.computed[key] = medianBy(runs, func(r *rebuild) float64 { return r.seconds })
	}
	return b.computed[key], nil
}

func (b *bench) computeGenerated(s size, flags ...string) (*rebuild, error) {
	file, err := b.generate(s)
	if err != nil {
		return nil, err
	}
	return b.compute(file, append([]string{undirected}, flags...)...)
}
