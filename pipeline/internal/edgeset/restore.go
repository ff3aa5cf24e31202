package edgeset

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/schema"
)

// ErrTimeless means that a window was asked of edges that have no time.
var ErrTimeless = errors.New("some edges have no time")

// Restore returns the set that a snapshot was taken of. Only the window may
// differ from the rules of that set. Any error but ErrTimeless means damage.
func Restore(rules Rules, from *schema.Snapshot) (*Set, error) {
	s := New(rules)
	r := &historyReader{data: from.History}
	switch version := r.unsigned(); version {
	case historyVersion:
	case historyWithRows:
		s.trackRows()
	default:
		return nil, fmt.Errorf("its history has version %d, and this build reads versions up to %d", version, historyWithRows)
	}
	s.restoreRemovals(r)
	var nodes errgroup.Group
	nodes.Go(func() error { return s.restoreNodes(from.Nodes) })
	edgesErr := s.restoreEdges(from.Edges, len(from.Nodes.Names), r)
	if err := cmp.Or(nodes.Wait(), edgesErr); err != nil {
		return nil, err
	}
	if s.rows != nil {
		s.restoreRows(r)
	}
	if r.damaged || len(r.data) > 0 {
		return nil, errors.New("its history does not match its edges")
	}
	for _, page := range s.entries.summary {
		if rules.Window > 0 && page.oldest == schema.NoTime {
			return nil, ErrTimeless
		}
	}
	s.adoptOrder(from)
	return s, nil
}

func (s *Set) restoreRemovals(r *historyReader) {
	s.untilPrune = r.signed()
	s.clock.time = r.signed()
	for range r.count(1) {
		s.clock.observe(r.signed())
	}
	s.cleared = r.stamp()
	list := make([]tombstone, r.count(keyBytes))
	for i := range list {
		list[i] = tombstone{r.key(), r.stamp()}
	}
	if !r.damaged {
		s.removals = newTombstones(list)
	}
}

func (s *Set) restoreNodes(nodes schema.Nodes) error {
	if s.rules.Bipartite && len(nodes.Sides) != len(nodes.Names) {
		return fmt.Errorf("it has %d nodes and %d sides", len(nodes.Names), len(nodes.Sides))
	}
	s.names = newNames(len(nodes.Names))
	for i, name := range nodes.Names {
		side := schema.SideSrc
		if s.rules.Bipartite {
			side = nodes.Sides[i]
		}
		s.names.text = append(append(s.names.text, byte(side)), name...)
		s.names.start = append(s.names.start, len(s.names.text))
	}
	if twice := s.names.reindex(); twice != none {
		return fmt.Errorf("it lists the node %q twice", nodes.Names[twice])
	}
	return nil
}

func (s *Set) restoreEdges(edges schema.Edges, nodes int, r *historyReader) error {
	if len(edges.Dst) != len(edges.Src) || s.rules.Weighted && len(edges.Weight) != len(edges.Src) {
		return fmt.Errorf("it has %d sources, %d destinations and %d weights", len(edges.Src), len(edges.Dst), len(edges.Weight))
	}
	for i := range edges.Src {
		src, dst := s.orient(uint32(edges.Src[i]), uint32(edges.Dst[i]))
		if max(src, dst) >= uint32(nodes) {
			return fmt.Errorf("its edge %d refers to a node that it does not list", i)
		}
		repeats, weight := 1, 1.0
		if s.entries.chained {
			repeats = r.count(2)
		}
		for range repeats {
			added := r.stamp()
			if s.entries.chained && s.rules.Weighted {
				weight = r.weight()
			} else if s.rules.Weighted {
				weight = edges.Weight[i]
			}
			if !(weight >= 0 && weight <= math.MaxFloat64) {
				return fmt.Errorf("its edge %d has the weight %v", i, weight)
			}
			s.entries.push(entry{src, dst, added}, weight, none)
		}
	}
	if !s.leaveUnindexed(nodes) {
		s.reindex(len(edges.Src))
	}
	r.require(s.knownEdges() == len(edges.Src))
	return nil
}
