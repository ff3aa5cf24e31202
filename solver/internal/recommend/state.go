package recommend

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// state is what one generation hands to the next, in the form in which it is stored.
// It names no node, but goes by their numbers.
type state struct {
	header    stateHeader
	values    []float32 // Λ
	staleness []float32 // for each node
	nodes     []int32   // for each row of V, its item's
	scales    []float32 // for each row, what a code of 1 stands for
	codes     []byte    // V, as signed bytes: a quarter of the size, and no loss in recall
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

func (s *state) codesOf(row int) []byte { return s.codes[row*len(s.values):][:len(s.values)] }

// setFactors stores f, and rounds f to what is stored, so that every process scores alike.
func (s *state) setFactors(g *Graph, f factors) {
	s.values, s.nodes = f.values, g.node
	s.scales, s.codes = make([]float32, g.items()), make([]byte, len(f.vectors))
	for item := range g.items() {
		row, codes, largest := f.row(int32(item)), s.codesOf(item), uint32(0)
		for _, v := range row {
			largest = max(largest, math.Float32bits(v)<<1) // without its sign
		}
		scale := max(math.Float32frombits(largest>>1), negligible) / math.MaxInt8
		s.scales[item] = scale
		for j, v := range row {
			code := int8(math.RoundToEven(float64(v / scale)))
			codes[j], row[j] = byte(code), scale*float32(code)
		}
	}
}

// factors returns the stored rows for g's items. A new item's row is zero.
func (s *state) factors(g *Graph) factors {
	f := factors{s.values, kernel.Alloc(g.items() * len(s.values))}
	for at, node := range s.nodes {
		if item := g.item[node]; item != absent {
			row, scale := f.row(item), s.scales[at]
			for j, code := range s.codesOf(at) {
				row[j] = scale * float32(int8(code))
			}
		}
	}
	return f
}

// renumbered returns the state for a later graph of so many nodes, without those that left.
func (s *state) renumbered(now []int32, nodes int) *state {
	next := &state{header: s.header, values: s.values, staleness: make([]float32, nodes), codes: make([]byte, 0, len(s.codes))}
	for was, node := range now {
		if node != absent {
			next.staleness[node] = s.staleness[was]
		}
	}
	for at, was := range s.nodes {
		if node := now[was]; node != absent {
			next.nodes, next.scales, next.codes = append(next.nodes, node), append(next.scales, s.scales[at]), append(next.codes, s.codesOf(at)...)
		}
	}
	return next
}
