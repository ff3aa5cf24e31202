package commands

import (
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/tools/synthetic"
)

// SOAK_KILLS=200 makes these the full soaks, and SOAK_SEED gives them other events.

// The graph changes too much for its lists to be mended.
func TestSoakWithSIGKILL(t *testing.T) {
	s := newSoak(t)
	s.run(func() []event { return randomEvents(s.random, 1+s.random.IntN(200), 120) },
		func() []event { return randomEvents(s.random, 1+s.random.IntN(20), 120) },
		func() {})
}

// The changes are small, and each generation that a kill leaves is held to exact SimRank.
func TestSoakWithSIGKILLWhileMending(t *testing.T) {
	s, w := newSoak(t), newWeb(t)
	w.random = s.random
	s.send(w.all())
	e2e.OK(t, s.cluster.run(s.out, "--once")...)
	graded, mended, last := 0, 0, int64(1)
	// The changes of many lives that published nothing would add up to a large one.
	const mostWaiting = 4
	change := func() []event {
		if int64(len(s.all()))-latest(t, s.out).Manifest.Events.Applied >= mostWaiting {
			return []event{eventOf(w.edges[0], false)}
		}
		return w.change()
	}
	s.run(change, change, func() {
		g := latest(t, s.out)
		if g.Manifest.Generation == last {
			return
		}
		stored := &web{t: t}
		for e := range edgesOf(t, g) {
			stored.edges = append(stored.edges, synthetic.Edge{Src: int32(integer(t, e.src)), Dst: int32(integer(t, e.dst))})
		}
		graded, last = graded+1, g.Manifest.Generation
		if n := stored.expectRight("generation "+strconv.FormatInt(last, 10), s.out); n.Carried > 0 {
			mended++
		}
	})
	t.Logf("%d generations graded, %d of them mended", graded, mended)
	if 2*mended <= graded {
		t.Error("want most generations mended")
	}
}

type soak struct {
	*cluster
	t      *testing.T
	out    string
	random *rand.Rand
}

func newSoak(t *testing.T) *soak {
	return &soak{newCluster(t), t, t.TempDir(), seeded(uint64(number(t, "SOAK_SEED", 1)))}
}

// run starts and kills the stage many times, with events before and during each life. It
// checks the graph that each kill leaves, and the last one, and then calls inspect.
func (s *soak) run(before, during func() []event, inspect func()) {
	t, kills, midRebuild := s.t, number(s.t, "SOAK_KILLS", 12), 0
	args := s.cluster.run(s.out, "--every", "10ms", "--keep", "3")
	for range kills {
		s.send(before())
		p := e2e.Start(t, args...)
		// Waiting for a milestone spreads the kills over all phases, on a machine of any speed.
		p.UntilLogged([]string{"", "msg=rebuilding", "msg=rebuilding", "msg=published"}[s.random.IntN(4)])
		for range s.random.IntN(4) {
			s.send(during())
			time.Sleep(time.Duration(s.random.Int64N(int64(25 * time.Millisecond))))
		}
		log := p.Stop(os.Kill).Expect(t, -1).Stderr
		if strings.Count(log, "msg=rebuilding") > strings.Count(log, "msg=published") {
			midRebuild++
		}
		if published(s.out) {
			s.expectExact(s.out)
			inspect()
		}
	}
	e2e.OK(t, s.cluster.run(s.out, "--once", "--keep", "3")...)
	m := s.expectComplete(s.out)
	inspect()
	e2e.OK(t, "verify", s.out)
	t.Logf("%d kills, %d of them in a rebuild; %d generations, %d events, %d edges", kills, midRebuild, m.Generation, m.Events.Applied, m.Edges)
}

func number(t *testing.T, variable string, fallback int) int {
	t.Helper()
	if os.Getenv(variable) == "" {
		return fallback
	}
	return integer(t, os.Getenv(variable))
}

func integer(t *testing.T, text string) int {
	t.Helper()
	n, err := strconv.Atoi(text)
	check(t, err)
	return n
}
