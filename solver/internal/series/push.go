package series

// Pusher sums the series for a secluded source: one whose walk stays on a few nodes, as in a cycle
// that no edge enters. It follows the walk exactly, and pushes its terms back along the edges. Each
// step of that takes means, so dropping the values below x moves no score by more than x for each step.
type Pusher struct {
	// Sum is working memory with a value for each node. It is zero between calls.
	Sum *Vector
	// Widest is the most in-edges that a step of a secluded walk follows.
	Widest int
	// Edges is how many the pushes may still follow. It is negative once they were too few.
	Edges int

	terms  []Mass // of every step, one after another
	ends   []int  // where each step ends in terms
	values []Mass
}

// Scores is u's similarities, without what steps and values below least add. They are valid until the
// next call. It reports false if u is not secluded, or the edges ran out.
func (p *Pusher) Scores(s *Series, u int32, least float32) (scores []Mass, ok bool) {
	ok = p.walk(s, u, least) && p.push(s, least)
	return p.values, ok
}

func (p *Pusher) walk(s *Series, u int32, least float32) bool {
	p.terms, p.ends, p.values = p.terms[:0], append(p.ends[:0], 0), append(p.values[:0], Mass{u, 1})
	for weight := float32(s.Decay); weight >= least && len(p.values) > 0; weight *= float32(s.Decay) {
		edges := 0
		for _, e := range p.values {
			edges += s.W.In.Len(e.Node)
		}
		if edges > p.Widest {
			return false
		}
		for _, e := range p.values {
			cols, vals := s.W.In.Row(e.Node)
			p.Sum.Add(cols, vals, e.Value)
		}
		p.values = p.Sum.Drain(p.values[:0])
		for _, e := range p.values {
			p.terms = append(p.terms, Mass{e.Node, weight * s.D[e.Node] * e.Value})
		}
		p.ends = append(p.ends, len(p.terms))
	}
	return true
}

// push is Horner's rule.
func (p *Pusher) push(s *Series, least float32) bool {
	p.values = p.values[:0]
	for step := len(p.ends) - 1; step >= 1; step-- {
		p.values = append(p.values, p.terms[p.ends[step-1]:p.ends[step]]...)
		for _, e := range p.values {
			if e.Value < least {
				continue
			}
			cols, vals := s.W.Out.Row(e.Node)
			p.Edges -= len(cols) + 1
			if p.Edges < 0 {
				p.Sum.Clear()
				return false
			}
			p.Sum.Add(cols, vals, e.Value)
		}
		p.values = p.Sum.Drain(p.values[:0])
	}
	return true
}
