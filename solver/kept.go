package solver

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/diagonal"
	"github.com/simrank/simrank/solver/internal/sketch"
)

// Kept is the part of a plan that saves the next Update in the same process from making it
// again: d and the sketch. Update changes it in place, so it serves once, and its plan no longer.
type Kept struct {
	outer  []int32 // the caller's number of each inner node
	d      diagonal.Diagonal
	sketch *sketch.Sketch
	// turn is how far, from 0 to 1, the renewal of the sketch's columns has come. d is made anew each time it starts over.
	turn float64
}

const (
	// All that is kept is made anew once while the mean node moves by this many times the allowed misses.
	renewedAfter = 4
	// It may take this part of the room, since it is also held while the next graph is built and solved.
	keptShare = 0.25
)

// Kept is nil unless NeighborOptions.Keep was set, and the method has something to keep. With
// trails or a sweep, the steps that a stale sketch would get wrong weigh too much.
func (p *Plan) Kept() *Kept {
	if p.mended != nil {
		return p.mended.kept
	}
	return p.keptAt(0)
}

func (p *Plan) keptAt(turn float64) *Kept {
	if k := p.method.Sketch; k == nil || k.Across == 0 {
		return nil
	}
	return &Kept{p.series.W.Outer, p.finer, p.method.Sketch, turn}
}

// keeping returns shape with what lets a sketch be mended, if that is wanted and fits.
func (p *Plan) keeping(shape sketch.Shape) sketch.Shape {
	kept := shape
	kept.Across = p.series.W.After(shape.Span, 1).Len()
	if p.keep && shape.Coarse && shape.Rows == shape.Span.Len() && float64(kept.Bytes()) <= keptShare*float64(p.room()) {
		return kept
	}
	return shape
}

// takeOver gives the plan its d, and a sketch for t if k's can be mended. It returns the turn that they have reached.
func (p *Plan) takeOver(ctx context.Context, k *Kept, t Tuning, m *movement) (turn float64, err error) {
	if k == nil || k.sketch == nil || len(k.outer) != len(m.now) {
		return 0, p.estimateDiagonal(ctx)
	}
	earlier, w := *k, p.series.W
	*k = Kept{}
	c := sketch.Change{Was: slices.Repeat([]int32{gone}, w.Nodes()), Edited: m.edited, Moved: m.nodes, From: earlier.turn}
	c.To = c.From + m.share(renewedAfter*p.allowedMisses())
	for was, node := range earlier.outer {
		if m.now[node] != gone {
			c.Was[w.Inner[m.now[node]]] = int32(was)
		}
	}
	if c.To >= 1 {
		err = p.estimateDiagonal(ctx)
	} else {
		p.finer, err = earlier.d.Carry(ctx, p.series, c.Was, m.drift, p.diagonalTolerance(), p.workers)
		p.series.D = slices.Clone(p.finer.D)
	}
	if err != nil {
		return 0, err
	}
	if fits, err := earlier.sketch.Mend(ctx, &p.series, p.shape(t), c, p.workers); !fits {
		return 0, err
	}
	p.settings.Tuning, p.method.Sketch = t, earlier.sketch
	_, turn = math.Modf(c.To)
	return turn, ctx.Err()
}
