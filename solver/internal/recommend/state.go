package recommend

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// state is what one generation hands to the next, in the form in which it is stored.
// It names no node, but goes by their numbers.
type state struct {
	header stateHeader
	coded
	staleness []float32 // for each node
	nodes     []int32   // for each row of V, its item's
}

type stateHeader struct {
	Format              [8]byte
	Nodes, Items, Width uint32
	SinceFit            float32 // the share of the edges that has changed since the factors were fitted
}

// stateFormat changes with the layout, and with the meaning of the factors.
var stateFormat = [8]byte([]byte("simrec01"))

// ErrState is the error for a state that is of another version or another graph.
var ErrState = errors.New("the recommender's state is of another version, or does not match its graph")

func (s *state) arrays() []any { return []any{s.values, s.staleness, s.nodes, s.scales} }

func (s *state) encode() ([]byte, error) {
	s.header.Format = stateFormat
	s.header.Nodes, s.header.Items, s.header.Width = uint32(len(s.staleness)), uint32(len(s.nodes)), uint32(len(s.values))
	data, err := binary.Append(make([]byte, 0, s.header.size()), binary.LittleEndian, s.header)
	for _, array := range s.arrays() {
		if err == nil {
			data, err = binary.Append(data, binary.LittleEndian, array)
		}
	}
	return append(data, s.codes...), err
}

func (h stateHeader) size() uint64 {
	nodes, items, width := uint64(h.Nodes), uint64(h.Items), uint64(h.Width)
	return uint64(binary.Size(h)) + 4*(width+nodes+2*items) + items*width
}

// decodeState reads the state of a graph of so many nodes. The result shares data's memory.
func decodeState(data []byte, nodes int) (*state, error) {
	var s state
	r, h := bytes.NewReader(data), &s.header
	if binary.Read(r, binary.LittleEndian, h) != nil || h.Format != stateFormat || int(h.Nodes) != nodes ||
		h.Items > h.Nodes || h.Width%kernel.Lanes != 0 || h.size() != uint64(len(data)) {
		return nil, ErrState
	}
	s.values, s.staleness = make([]float32, h.Width), make([]float32, h.Nodes)
	s.nodes, s.scales = make([]int32, h.Items), make([]float32, h.Items)
	for _, array := range s.arrays() {
		if binary.Read(r, binary.LittleEndian, array) != nil {
			return nil, ErrState
		}
	}
	for _, node := range s.nodes {
		if node < 0 || int(node) >= nodes {
			return nil, ErrState
		}
	}
	s.codes = data[len(data)-r.Len():]
	return &s, nil
}

// byItem returns the stored rows in the order of g's items. A new item's row is zero.
func (s *state) byItem(g *Graph) coded {
	c := newCoded(s.values, g.items())
	for at, node := range s.nodes {
		if item := g.item[node]; item != absent {
			c.scales[item] = s.scales[at]
			copy(c.row(item), s.row(int32(at)))
		}
	}
	return c
}

// renumbered returns the state for a later graph of so many nodes, without those that left.
func (s *state) renumbered(now []int32, nodes int) *state {
	next := &state{header: s.header, coded: coded{values: s.values, codes: make([]byte, 0, len(s.codes))}, staleness: make([]float32, nodes)}
	for was, node := range now {
		if node != absent {
			next.staleness[node] = s.staleness[was]
		}
	}
	for at, was := range s.nodes {
		if node := now[was]; node != absent {
			next.nodes, next.scales, next.codes = append(next.nodes, node), append(next.scales, s.scales[at]), append(next.codes, s.row(int32(at))...)
		}
	}
	return next
}
