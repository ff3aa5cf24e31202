package e2e

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is generous, since a loaded machine is no failure.
const Patience = 5 * time.Minute

// Command is a way to start the binary. It inherits no SIMRANK_ variable.
type Command struct {
	Path  string // empty for Binary
	Args  []string
	Env   []string // NAME=value
	Dir   string   // empty for a new, empty folder
	Stdin string
}

// Result is how a process ended.
type Result struct {
	Code           int // -1 when a signal killed it
	Stdout, Stderr string
}

// Run runs the binary to its end.
func Run(t testing.TB, args ...string) Result {
	t.Helper()
	return Start(t, args...).Wait()
}

// OK runs the binary, and fails the test unless it exits with 0.
func OK(t testing.TB, args ...string) Result {
	t.Helper()
	return Run(t, args...).Expect(t, 0)
}

// Start starts the binary. It is killed when the test ends.
func Start(t testing.TB, args ...string) *Process {
	t.Helper()
	return Command{Args: args}.Start(t)
}

// Expect fails the test unless the exit code is code and stderr has each text.
func (r Result) Expect(t testing.TB, code int, texts ...string) Result {
	t.Helper()
	if r.Code != code {
		t.Fatalf("exit code %d, want %d\n%s%s", r.Code, code, r.Stdout, r.Stderr)
	}
	for _, text := range texts {
		if !strings.Contains(r.Stderr, text) {
			t.Fatalf("stderr lacks %q:\n%s", text, r.Stderr)
		}
	}
	return r
}

// Process is a running binary.
type Process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr transcript
	ended          chan struct{}
}

// Start starts the command. It is killed when the test ends.
func (c Command) Start(t testing.TB) *Process {
	t.Helper()
	if c.Path == "" {
		c.Path = Binary(t)
	}
	if c.Dir == "" {
		c.Dir = t.TempDir()
	}
	p := &Process{t: t, cmd: exec.Command(c.Path, c.Args...), ended: make(chan struct{})}
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SIMRANK_") })
	p.cmd.Env, p.cmd.Dir = slices.Concat(inherited, c.Env), c.Dir
	p.cmd.Stdin, p.cmd.Stdout, p.cmd.Stderr = strings.NewReader(c.Stdin), &p.stdout, &p.stderr
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait() // Wait reports the exit code
		close(p.ended)
	}()
	t.Cleanup(func() { p.Stop(os.Kill) })
	return p
}

// Wait waits for the process to end.
func (p *Process) Wait() Result {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(Patience):
		p.t.Fatalf("%v has not ended\n%s", p.cmd.Args, p.Stderr())
	}
	return Result{p.cmd.ProcessState.ExitCode(), p.stdout.String(), p.Stderr()}
}

// Stop sends a signal, unless the process has ended, and waits for the end.
func (p *Process) Stop(signal os.Signal) Result {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Fatal(err)
	}
	return p.Wait()
}

// Ended reports whether the process has ended.
func (p *Process) Ended() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// Stderr is what the process has logged so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Until waits for a condition, and fails the test if the process ends first.
func (p *Process) Until(what string, holds func() bool) {
	p.t.Helper()
	for start := time.Now(); ; time.Sleep(10 * time.Millisecond) {
		ended := p.Ended()
		if holds() {
			return
		}
		if ended || time.Since(start) > Patience {
			p.t.Fatalf("waited in vain for %s (process ended: %v)\n%s", what, ended, p.Stderr())
		}
	}
}

// UntilLogged waits for text to appear on stderr.
func (p *Process) UntilLogged(text string) {
	p.t.Helper()
	p.Until(text, func() bool { return strings.Contains(p.Stderr(), text) })
}

type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
