package commands

import (
	"maps"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/simrank/simrank/internal/testutil/e2e"
)

func TestRestartsEndWithTheGraphOfCompute(t *testing.T) {
	c, out, random := newCluster(t), t.TempDir(), seeded(1)
	for wave, signal := range []os.Signal{syscall.SIGTERM, os.Interrupt, os.Kill, syscall.SIGTERM} {
		c.send(randomEvents(random, 400, 150))
		p := e2e.Start(t, c.run(out, "--every", "50ms")...)
		c.untilCaughtUp(p, out)
		c.send(randomEvents(random, 100, 150)) // may or may not be read before the signal
		if result := p.Stop(signal); signal != os.Kill {
			result.Expect(t, 0)
		}
		if m := c.expectExact(out); wave > 0 && !m.Solver.WarmStart {
			t.Errorf("wave %d started cold", wave)
		}
	}
	e2e.OK(t, c.run(out, "--once")...)
	last := c.expectComplete(out)

	computed := t.TempDir()
	e2e.OK(t, "compute", edgeSet{}.apply(c.all()).file(t), "--out", computed, "--rank", "8")
	if want := latest(t, computed); !maps.Equal(edgesOf(t, latest(t, out)), edgesOf(t, want)) || last.Nodes != want.Manifest.Nodes {
		t.Error("run and compute end with different graphs")
	}

	expectText(t, e2e.OK(t, c.run(out, "--once")...).Stdout, "Nothing new")
	if again := latest(t, out).Manifest.Generation; again != last.Generation {
		t.Errorf("generation %d was published with nothing new", again)
	}
}

func TestSignalMidSolve(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	c.send(randomEvents(seeded(2), 3000, 1000))
	e2e.OK(t, c.run(out, "--once")...)
	c.send(randomEvents(seeded(3), 500, 1000))
	endless := []string{"--tolerance", "0", "--iterations", "1000000000"}
	for name, test := range map[string]struct {
		args []string
		code int
	}{
		"continuous": {c.run(out, "--every", "10ms"), 0},
		"once":       {c.run(out, "--once"), 1},
		"compute":    {[]string{"compute", randomGraph(t, 4, 1000), "--out", out, "--append"}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			p := e2e.Start(t, append(test.args, endless...)...)
			p.UntilLogged("msg=rebuilding")
			time.Sleep(100 * time.Millisecond)
			signalled := time.Now()
			result := p.Stop(syscall.SIGTERM).Expect(t, test.code)
			if took := time.Since(signalled); took > 10*time.Second {
				t.Errorf("it took %v to stop", took)
			}
			if strings.Contains(result.Stderr, "without waiting") {
				t.Errorf("the solve did not notice the signal:\n%s", result.Stderr)
			}
			if g := latest(t, out).Manifest.Generation; g != 1 {
				t.Errorf("the latest generation is %d", g)
			}
		})
	}
	e2e.OK(t, c.run(out, "--once")...)
	c.expectComplete(out)
}

func TestTwoWritersCannotBothCommit(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	c.send(randomEvents(seeded(5), 300, 100))
	e2e.OK(t, c.run(out, "--once")...)
	args := c.run(out, "--every", "0", "--every-events", "1")
	first, second := e2e.Start(t, args...), e2e.Start(t, args...)
	first.UntilLogged("msg=resuming")
	second.UntilLogged("msg=resuming")
	c.send([]event{{edge: edge{"a", "b"}}})
	for start := time.Now(); !first.Ended() && !second.Ended(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > e2e.Patience {
			t.Fatalf("both writers go on:\n%s\n%s", first.Stderr(), second.Stderr())
		}
	}
	loser, winner := first, second
	if second.Ended() {
		loser, winner = second, first
	}
	if log := loser.Wait().Expect(t, 1, "another writer").Stderr; strings.Contains(log, "msg=published") {
		t.Errorf("the loser published:\n%s", log)
	}
	c.untilCaughtUp(winner, out)
	winner.Stop(syscall.SIGTERM).Expect(t, 0)
	if m := c.expectComplete(out); m.Generation != 2 {
		t.Errorf("one event led to generation %d", m.Generation)
	}
	e2e.OK(t, "verify", out)
}
