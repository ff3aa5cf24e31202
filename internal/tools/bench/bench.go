package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/simrank/simrank/schema"
)

// releasedCommit is the release that this checkout is compared with.
const releasedCommit = "4501a83"

// repeatSeconds is how long a measurement goes on starting new rounds.
const repeatSeconds = 20

// options holds the flags.
type options struct {
	data, graphNames, limits   string
	binary, released, baseline string
	rounds, generations        int
	duration                   time.Duration
}

// bench holds the programs, the graphs, and the runs that several sections need.
type bench struct {
	options
	work     string
	catalog  map[string]graph
	chosen   []graph // by -graphs
	computed map[string]*rebuild
}

func newBench(o options, work string) (*bench, error) {
	b := &bench{options: o, work: work, computed: map[string]*rebuild{}}
	if err := b.findGraphs(); err != nil {
		return nil, err
	}
	if b.binary != "" {
		return b, nil
	}
	b.binary = filepath.Join(work, "simrank")
	return b, build(".", b.binary)
}

func build(checkout, binary string) error {
	_, err := measure("go", "build", "-C", checkout, "-buildvcs=false", "-o", binary, "./cmd/simrank")
	return err
}

// buildRelease makes sure that there is a released binary.
func (b *bench) buildRelease() error {
	if b.released != "" {
		return nil
	}
	source, binary := filepath.Join(b.work, "release"), filepath.Join(b.work, "released")
	if _, err := measure("scripts/unpack-commit.sh", releasedCommit, source); err != nil {
		return err
	}
	if err := build(source, binary); err != nil {
		return err
	}
	b.released = binary
	return nil
}

// rebuild is one generation, and what making it took.
type rebuild struct {
	usage
	schema.Manifest
	lists struct{ Recomputed, Mended, Carried int64 } // zero from the release, which recomputes all
	out   string
}

func (r *rebuild) parse(manifest []byte) error {
	if err := json.Unmarshal(manifest, &r.Manifest); err != nil {
		return err
	}
	return json.Unmarshal(manifest, &struct{ Neighbors any }{&r.lists})
}

// recomputedPercent is the share of the lists that were searched afresh.
func (r *rebuild) recomputedPercent() float64 {
	if r.lists.Mended+r.lists.Carried == 0 {
		return 100
	}
	return 100 * float64(r.lists.Recomputed) / float64(r.lists.Recomputed+r.lists.Mended+r.lists.Carried)
}

func bySeconds(r *rebuild) float64 { return r.seconds }

// publish runs a command that takes --out. An empty out stands for a new folder.
func (b *bench) publish(out string, args ...string) (*rebuild, error) {
	return b.publishWith(b.binary, out, args...)
}

func (b *bench) publishWith(binary, out string, args ...string) (r *rebuild, err error) {
	if out == "" {
		out, err = os.MkdirTemp(b.work, "out")
		if err != nil {
			return nil, err
		}
	}
	r = &rebuild{out: out}
	r.usage, err = measure(binary, slices.Concat(args, []string{"--json", "--out", out})...)
	if err != nil {
		return nil, err
	}
	return r, r.parse(r.stdout)
}

// compute is the median of this checkout's cold runs.
func (b *bench) compute(g graph, flags ...string) (*rebuild, error) {
	if r := b.computed[label(g.Name, flags)]; r != nil {
		return r, nil
	}
	medians, err := b.computeInTurn(g, flags, b.binary)
	if err != nil {
		return nil, err
	}
	return medians[0], nil
}

// computeInTurn alternates the binaries' cold runs, and returns each one's median.
// The first binary is this checkout's.
func (b *bench) computeInTurn(g graph, flags []string, binaries ...string) (medians []*rebuild, err error) {
	file, err := b.file(g)
	if err != nil {
		return nil, err
	}
	runs := make([][]*rebuild, len(binaries))
	for spent := 0.0; len(runs[0]) < b.rounds && spent < repeatSeconds; {
		for i, binary := range binaries {
			r, err := b.publishWith(binary, "", append(g.args("compute", file), flags...)...)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", g.Name, err)
			}
			runs[i], spent = append(runs[i], r), spent+r.seconds
		}
	}
	for _, repeats := range runs {
		medians = append(medians, medianBy(repeats, bySeconds))
	}
	b.computed[label(g.Name, flags)] = medians[0]
	return medians, nil
}
