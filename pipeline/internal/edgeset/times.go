package edgeset

import "github.com/simrank/simrank/schema"

// Times returns, for each edge of a snapshot, the latest time that an event stated for it, or schema.NoTime.
func Times(rules Rules, of *schema.Snapshot) ([]int64, error) {
	s, err := Restore(rules, of)
	if err != nil {
		return nil, err
	}
	// A restored set has the snapshot's order, with an edge's repeats together.
	times := make([]int64, 0, len(of.Edges.Src))
	for i := range uint32(s.entries.len()) {
		e := s.entries.at(i)
		if i == 0 || e.src != s.entries.at(i-1).src || e.dst != s.entries.at(i-1).dst {
			times = append(times, schema.NoTime)
		}
		if e.basis == stated {
			times[len(times)-1] = max(times[len(times)-1], e.time)
		}
	}
	return times, nil
}
