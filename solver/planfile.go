package solver

import (
	"io"

	"github.com/simrank/simrank/solver/internal/flat"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/walk"
)

// ErrDamagedPlan is matched by ReadPlan's error when its input is not a whole plan of this version.
var ErrDamagedPlan = flat.ErrDamaged

// planFormat changes whenever the same bytes would give other lists.
const planFormat = "simrank plan 1"

// WriteTo writes the plan, with its graph and options, for ReadPlan in another
// process. It is a hand-over between equal versions, not a format for keeping.
func (p *Plan) WriteTo(w io.Writer) (int64, error) {
	c := &flat.Stream{W: w}
	p.transfer(c)
	return c.Bytes, c.Err
}

// ReadPlan reads what WriteTo wrote. The plan will use so many workers, or with 0 every core.
func ReadPlan(r io.Reader, workers int) (*Plan, error) {
	p := &Plan{g: &walk.Graph{Transition: &sparse.Transition{}}, workers: workers}
	c := &flat.Stream{R: r}
	if p.transfer(c); c.Err != nil {
		return nil, c.Err
	}
	return p, nil
}

func (p *Plan) transfer(c *flat.Stream) {
	format := planFormat
	if flat.Small(c, &format); c.Err == nil && format != planFormat {
		c.Err = ErrDamagedPlan
	}
	g, rule, s, x := p.g, &p.rule, &p.series, &p.index
	flat.Small(c, &[]any{
		&p.settings, &g.Weighted, &rule.K, &rule.MinScore, &rule.Evidence, &rule.First,
		&s.Decay, &s.Depth, &s.TailAlone, &x.Decay, &x.Steps, &x.Walkers, &x.Seed,
	})
	flat.Array(c, &p.skip)
	flat.Array(c, &rule.Group)
	flat.Array(c, &g.Outer)
	flat.Array(c, &g.Inner)
	for _, m := range []*sparse.Matrix{&g.In, &g.Out, &x.Trails, &x.Outlines, &x.Falling, &x.Listable} {
		flat.Array(c, &m.Start)
		flat.Array(c, &m.Col)
		flat.Array(c, &m.Val)
	}
	for _, values := range []*[]float32{
		&g.Cumulative, &s.Diagonal, &s.First, &s.Last, &s.Tail.P, &s.Tail.D, &x.Self, &x.Own, &x.Gain, &x.Tail.P, &x.Tail.D,
	} {
		flat.Array(c, values)
	}
}
