package solver

import "slices"

// These are multiples of the allowed misses.
const (
	// A node has moved when so much of its walk goes another way. Most of that is in steps
	// beyond the first, which are a small part of most scores.
	movedDrift = 2
	// A node that gains in-edges has moved unless they are less than this part of its in-weight.
	movedGain = 0.5
)

// movement is what a Change means to a plan.
type movement struct {
	*Change
	drift  []float32
	edited []int32 // the nodes whose own in-edges changed notably
	nodes  []int32 // those on the sides that get lists whose scores with others may have changed notably
	mean   float64 // the share of its in-weight that a node moved, on average
}

func (p *Plan) movementOf(c *Change) *movement {
	misses := float32(p.allowedMisses())
	m := &movement{Change: c, drift: p.drift(c, float64(movedDrift*misses))}
	for v := range int32(len(c.moved)) {
		m.mean += float64(c.moved[v]) / float64(len(c.moved))
		edited := c.edit[v] == reshaped || c.edit[v] == gained && c.moved[v] >= movedGain*misses
		if edited {
			m.edited = append(m.edited, v)
		}
		restated := float32(p.settings.Popularity)*c.restated[v] >= movedGain*misses
		admitted := p.rule.Boost[v] > 0 && int(c.degree[v]) < p.settings.MinDegree
		if p.settings.Span.Has(v) && p.series.W.In.Len(v) > 0 && (edited || restated || m.drift[v] >= movedDrift*misses || admitted) {
			m.nodes = append(m.nodes, v)
		}
	}
	return m
}

// share is the part that is due now of some work, which is all done once while the mean node moves by period.
func (m *movement) share(period float64) float64 {
	const least = 1.0 / 2048 // however little changed, so that rounding errors too have an end
	return min(m.mean/period+least, 1)
}

// drift bounds the share of each node's walk that now goes another way, each step weighted by c.
func (p *Plan) drift(c *Change, least float64) []float32 {
	w, drift := p.series.W, slices.Clone(c.moved)
	step, next := slices.Clone(c.moved), make([]float32, len(drift))
	// Steps go on while any node could still get the least that matters.
	for len(step) > 0 && p.series.Decay*float64(slices.Max(step)) >= least {
		clear(next)
		for a, moved := range step {
			if float64(moved) < negligibleDrift*least {
				continue
			}
			cols, vals := w.Out.Row(int32(a))
			for k, v := range cols {
				next[v] += float32(p.series.Decay) * moved * vals[k]
			}
		}
		for v, moved := range next {
			drift[v] += moved
		}
		step, next = next, step
	}
	return drift
}

// negligibleDrift, as a part of the least that matters, is not passed on.
const negligibleDrift = 0.1
