package solver

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/simrank/simrank/solver/internal/diagonal"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Explanation is the SimRank of a pair of nodes, and where it comes from.
type Explanation struct {
	Score                float64
	InDegreeA, InDegreeB int
	Common               int            // in-neighbours that both have
	FromCommon           float64        // the part of Score that those give; the rest comes from further away
	Pairs                []Contribution // by falling Share
}

// Contribution is one pair of in-neighbours. The shares of all pairs add up to the score.
type Contribution struct {
	A, B       int32
	Similarity float64 // s(A,B)
	Share      float64 // c·W[A,a]·W[B,b]·s(A,B)
}

// explainedNodes bounds the in-neighbours whose pairs are ranked, since every 32 take a sweep.
const explainedNodes = 4 * sweep.Lanes

// Explain scores one pair as deeply as the audit does, and returns up to so many
// pairs of in-neighbours that add most. When both nodes have more than 128
// in-neighbours, it looks at the common ones and the heaviest others.
func Explain(ctx context.Context, g *Graph, decay float64, a, b int32, pairs int) (Explanation, error) {
	if min(a, b) < 0 || int(max(a, b)) >= g.Nodes() || !(decay > 0 && decay < 1) {
		return Explanation{}, fmt.Errorf("solver: nodes %d and %d with decay %v, want nodes from 0 to %d and a decay between 0 and 1", a, b, decay, g.Nodes()-1)
	}
	w := g.w
	u, v := w.Inner[a], w.Inner[b]
	e := Explanation{InDegreeA: w.In.Len(u), InDegreeB: w.In.Len(v)}
	if a == b {
		e.Score, e.FromCommon, e.Common = 1, 1, e.InDegreeA
		return e, nil
	}
	swapped := e.InDegreeB < e.InDegreeA
	if swapped {
		u, v = v, u
	}
	if w.In.Len(u) == 0 {
		return e, nil
	}
	sweeper, err := deepSweeper(ctx, g, decay, []int32{u, v})
	if err != nil {
		return e, err
	}
	x := explainer{g: g, decay: decay, sweeper: sweeper, most: max(pairs, 0)}
	x.others, x.otherShares = w.In.Row(v)
	err = x.sweeper.Sweep(ctx, []int32{u})
	if err != nil {
		return e, err
	}
	e.Score = float64(x.sweeper.Near(0, v))
	e.Common, err = x.rankPairs(ctx, u)
	e.FromCommon = min(x.fromCommon, e.Score)
	e.Pairs = x.best
	if swapped {
		for i, pair := range e.Pairs {
			e.Pairs[i].A, e.Pairs[i].B = pair.B, pair.A
		}
	}
	return e, err
}

// deepSweeper scores some nodes, and their in-neighbours, to about four digits.
func deepSweeper(ctx context.Context, g *Graph, decay float64, nodes []int32) (*sweep.Sweeper, error) {
	const misses, nearTolerance = 0.01, 1e-4
	p := &Plan{
		settings: planSettings{Precision: 1 - misses, Span: g.w.All()},
		series:   series.Series{W: g.w, Decay: decay, Keys: g.keys(nil, 0)},
	}
	if err := p.estimateDiagonal(ctx); err != nil {
		return nil, err
	}
	p.series.D = p.finer.D
	if err := p.finer.Refine(ctx, p.series, diagonal.Near(g.w, nodes), diagonal.Walks{Tolerance: min(nearTolerance, p.diagonalTolerance())}); err != nil {
		return nil, err
	}
	method := sweep.Method{Series: &p.series, Depth: p.deepened(p.closedDepth(), explainedNodes), Closed: true}
	return sweep.New(method, &topk.Rule{}, sweep.Room{Steps: mostKeptSteps}), nil
}

type explainer struct {
	g           *Graph
	decay       float64
	sweeper     *sweep.Sweeper
	others      []int32 // the in-neighbours of the node that has more
	otherShares []float32
	most        int
	best        []Contribution
	fromCommon  float64
}

// rankPairs fills x.best from the in-neighbours of u, and counts the common ones.
func (x *explainer) rankPairs(ctx context.Context, u int32) (common int, err error) {
	var heaviest topk.Heap
	heaviest.Reset(explainedNodes, 0)
	ins, shares := x.g.w.In.Row(u)
	for k, a := range ins {
		heaviest.Offer(a, shares[k])
		if at, found := slices.BinarySearch(x.others, a); found {
			common++
			x.fromCommon += x.decay * float64(shares[k]) * float64(x.otherShares[at])
			x.offer(a, shares[k], at, 1)
		}
	}
	for block := range slices.Chunk(heaviest.Sorted(), sweep.Lanes) {
		var sources []int32
		for _, e := range block {
			sources = append(sources, e.Node)
		}
		err = x.sweeper.Sweep(ctx, sources)
		if err != nil {
			return common, err
		}
		for at, b := range x.others {
			for lane, e := range block {
				if e.Node != b {
					x.offer(e.Node, e.Score, at, x.sweeper.Near(lane, b))
				}
			}
		}
	}
	return common, nil
}

func (x *explainer) offer(a int32, share float32, other int, similarity float32) {
	pair := Contribution{A: x.g.w.Outer[a], B: x.g.w.Outer[x.others[other]], Similarity: float64(similarity)}
	pair.Share = x.decay * float64(share) * float64(x.otherShares[other]) * pair.Similarity
	at, _ := slices.BinarySearchFunc(x.best, pair, func(p, q Contribution) int {
		return cmp.Or(cmp.Compare(q.Share, p.Share), cmp.Compare(p.A, q.A), cmp.Compare(p.B, q.B))
	})
	if pair.Share > 0 && at < x.most {
		x.best = slices.Insert(x.best[:min(len(x.best), x.most-1)], at, pair)
	}
}
