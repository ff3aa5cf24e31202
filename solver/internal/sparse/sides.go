package sparse

// Span is the nodes from Lo up to Hi. On a bipartite graph a walk is on one
// side at each step, so a product need only cover that side's rows.
type Span struct{ Lo, Hi int }

// Len is the number of nodes.
func (s Span) Len() int { return s.Hi - s.Lo }

// Has reports whether v is among the nodes.
func (s Span) Has(v int32) bool { return int(v) >= s.Lo && int(v) < s.Hi }

// All is every node.
func (t *Transition) All() Span { return Span{0, t.Nodes()} }

// SideOf is the nodes that can be similar to v.
func (t *Transition) SideOf(v int32) Span {
	if v < t.Split {
		return Span{0, int(t.Split)}
	}
	return Span{int(t.Split), t.Nodes()}
}

// After is where walks that start in s are after so many steps.
func (t *Transition) After(s Span, steps int) Span {
	switch {
	case steps%2 == 0 || s == t.All():
		return s
	case s.Lo == 0:
		return Span{s.Hi, t.Nodes()}
	}
	return Span{0, s.Lo}
}

// Arcs is the number of entries in the rows s.
func (m *Matrix) Arcs(s Span) int64 { return m.Start[s.Hi] - m.Start[s.Lo] }

// separateSides moves the destinations to the end of Outer, if the graph is
// undirected and no node is both a source and a destination.
func (t *Transition) separateSides(e *edges) {
	if !e.undirected || len(e.dst) == 0 {
		return
	}
	isDst := make([]bool, len(t.Outer))
	for _, v := range e.dst {
		isDst[v] = true
	}
	for _, a := range e.src {
		if isDst[a] {
			return
		}
	}
	var destinations []int32
	others := t.Outer[:0]
	for _, v := range t.Outer {
		if isDst[v] {
			destinations = append(destinations, v)
		} else {
			others = append(others, v)
		}
	}
	t.Split = int32(len(others))
	copy(t.Outer[t.Split:], destinations)
}

// Symmetric reports whether In and Out share their rows' columns, as in an undirected graph.
func (t *Transition) Symmetric() bool { return t.In.sharesColumns(&t.Out) }
