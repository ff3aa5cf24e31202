package solver

import (
	"context"
	"io"

	"github.com/simrank/simrank/solver/internal/flat"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/sweep"
)

// ErrDamagedPlan is matched by ReadPlan's error when its input is not a whole plan of this version.
var ErrDamagedPlan = flat.ErrDamaged

// planFormat changes whenever the layout does, or the same bytes would give other lists.
const planFormat = "simrank plan 4"

// WriteTo writes the plan, with its graph and options, for ReadPlan in another
// process. It is a hand-over between equal versions, not a format for keeping.
func (p *Plan) WriteTo(w io.Writer) (int64, error) {
	c := &flat.Stream{W: w}
	p.transfer(c)
	return c.Bytes, c.Err
}

// ReadPlan reads what WriteTo wrote. The plan will use so many workers, or with 0 every core.
func ReadPlan(r io.Reader, workers int) (*Plan, error) {
	p := &Plan{workers: workers}
	p.series.W = &sparse.Transition{}
	p.rule.W, p.method = p.series.W, sweep.Method{Series: &p.series}
	c := &flat.Stream{R: r}
	p.transfer(c)
	switch {
	case c.Err != nil:
		return nil, c.Err
	case p.mended != nil:
	case p.settings.Scoring != ScoringRefined:
		p.method.Series = p.identitySeries()
	default:
		if err := p.makeFold(context.Background()); err != nil {
			return nil, err
		}
		return p, p.derive(context.Background())
	}
	return p, nil
}

func (p *Plan) transfer(c *flat.Stream) {
	format, isMended := planFormat, p.mended != nil
	flat.Small(c, &format)
	if c.Err == nil && format != planFormat {
		c.Err = ErrDamagedPlan
	}
	flat.Small(c, &[]any{&p.settings, &isMended})
	if !isMended {
		p.transferGraph(c)
		p.transferMethod(c)
		return
	}
	if p.mended == nil {
		p.mended = &mended{}
	}
	m := p.mended
	flat.Small(c, &[]any{&m.quality, &m.report})
	flat.Array(c, &m.lists.Start)
	flat.Array(c, &m.lists.Neighbors)
	flat.Array(c, &m.lists.Scores)
}

func (p *Plan) transferGraph(c *flat.Stream) {
	w, rule := p.series.W, &p.rule
	shared := w.Symmetric()
	flat.Small(c, &[]any{&shared, &w.Weighted, &w.Split, &p.series.Decay, &rule.K, &rule.MinScore, &rule.Evidence, &rule.Uniform})
	flat.Array(c, &p.skip)
	flat.Array(c, &rule.Group)
	flat.Array(c, &p.series.Keys)
	flat.Array(c, &w.In.Start)
	for _, nodes := range []*[]int32{&w.Outer, &w.Inner, &w.In.Col, &rule.Lead, &rule.Next} {
		flat.Array(c, nodes)
	}
	for _, values := range []*[]float32{&w.In.Val, &w.Out.Val, &p.series.D, &p.finer.D, &p.finer.Cross, &p.finer.Noise, &rule.Boost} {
		flat.Array(c, values)
	}
	if !shared {
		flat.Array(c, &w.Out.Start)
		flat.Array(c, &w.Out.Col)
	} else if c.R != nil {
		w.Out.Start, w.Out.Col = w.In.Start, w.In.Col
	}
}

func (p *Plan) transferMethod(c *flat.Stream) {
	m := &p.method
	sketched := m.Sketch != nil
	flat.Small(c, &[]any{&sketched, &m.Depth, &m.Closed, &m.Fallback, &m.Tail.First, &m.Minor.First, &m.Tail.Alone})
	for _, values := range []*[]float32{&m.Tail.P, &m.Tail.D, &m.Minor.P, &m.Minor.D} {
		flat.Array(c, values)
	}
	if !sketched {
		return
	}
	if m.Sketch == nil {
		m.Sketch = &sketch.Sketch{}
	}
	flat.Small(c, &m.Sketch.Shape)
	flat.Array(c, &m.Sketch.Values)
	flat.Array(c, &m.Sketch.Minis)
	flat.Array(c, &m.Sketch.Slots)
	flat.Array(c, &m.Sketch.Before)
}
