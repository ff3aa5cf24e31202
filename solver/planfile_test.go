package solver

import (
	"bytes"
	"errors"
	"reflect"
	"testing"
)

func TestListsDoNotDependOnWorkersShardsOrProcess(t *testing.T) {
	const n = 300
	damped := basketEdges(5, n-120, 120, 3*n, false)
	damped.Damping = 0.5
	for graph, edges := range map[string]Edges{"directed": clusteredEdges(5, n, 5*n, false, true), "bipartite": damped} {
		s := newSpecimen(t, n, edges, 0.6).solved(t)
		opts := s.options()
		opts.MinDegree, opts.Skip, opts.Group = 2, make([]bool, n), make([]uint8, n)
		if edges.Undirected {
			opts.Popularity, opts.Evidence, opts.Skip = 0.5, true, onlyFirst(120, n)
		}
		opts.Skip[7], opts.Group[9] = true, 1
		forced := func(tuning Tuning) func(NeighborOptions) *Plan {
			return func(o NeighborOptions) *Plan { return s.forced(t, o, tuning) }
		}
		plain := func(scoring Scoring) func(NeighborOptions) *Plan {
			return func(o NeighborOptions) *Plan {
				o.Scoring = scoring
				return s.plan(t, o)
			}
		}
		for method, build := range map[string]func(NeighborOptions) *Plan{
			"closed sweep":   forced(Tuning{Method: methodSweep, Depth: 9}),
			"sketched sweep": forced(Tuning{Method: methodSweep, Depth: 2, Width: 64}),
			"local":          forced(Tuning{Method: methodLocal, Depth: 2, Walkers: 16, Budget: 32, Width: 64}),
			"trails":         forced(Tuning{Method: methodLocal, Depth: 6, Walkers: 32, Budget: 128, Width: 64}),
			"one step":       plain(ScoringOneStep),
			"factors":        plain(ScoringFactors),
			"mended":         func(o NeighborOptions) *Plan { return s.mendedAfterLastEdge(t, o) },
		} {
			t.Run(graph+" "+method, func(t *testing.T) {
				opts.Precision, opts.Workers = 0.95, 1 // which is quick, and lets Update mend so small a graph
				first := build(opts)
				opts.Workers = 3
				file := planFile(t, build(opts))
				second, err := ReadPlan(bytes.NewReader(file), 5)
				if err != nil {
					t.Fatal(err)
				}
				if lists := collect(t, first, 1); len(lists) != n || !reflect.DeepEqual(lists, collect(t, second, 7)) {
					t.Error("the lists differ")
				}
				if first.Tuning() != second.Tuning() || first.Mending() != second.Mending() {
					t.Errorf("%+v and %+v became %+v and %+v", first.Tuning(), first.Mending(), second.Tuning(), second.Mending())
				}
				one, _ := first.Audit(t.Context())
				if other, err := second.Audit(t.Context()); err != nil || one != other || one.SampledNodes == 0 {
					t.Errorf("audits %+v and %+v, %v", one, other, err)
				}
				checkDamageIsFound(t, file)
			})
		}
	}
}

func checkDamageIsFound(t *testing.T, file []byte) {
	t.Helper()
	for at := 0; at < len(file); at += 1 + at/3 {
		flipped := bytes.Clone(file)
		flipped[at] ^= 0x40
		for _, damaged := range [][]byte{flipped, file[:at]} {
			if _, err := ReadPlan(bytes.NewReader(damaged), 1); !errors.Is(err, ErrDamagedPlan) {
				t.Fatalf("damage at byte %d: %v", at, err)
			}
		}
	}
}

// mendedAfterLastEdge is Update's plan for s, from the lists of s without its last edge.
func (s specimen) mendedAfterLastEdge(t *testing.T, opts NeighborOptions) *Plan {
	t.Helper()
	fewer, last := s.edges, len(s.edges.Src)-1
	fewer.Src, fewer.Dst = fewer.Src[:last], fewer.Dst[:last]
	if fewer.Weight != nil {
		fewer.Weight = fewer.Weight[:last]
	}
	now := make([]int32, s.g.Nodes())
	for v := range now {
		now[v] = int32(v)
	}
	before := newSpecimen(t, len(now), fewer, s.decay)
	p := s.updated(t, before, before.forced(t, opts, usualSweep), now, opts)
	if p.Mending().Carried == 0 {
		t.Fatalf("nothing was carried: %+v", p.Mending())
	}
	return p
}
