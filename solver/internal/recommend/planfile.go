package recommend

import (
	"encoding/binary"
	"io"

	"github.com/simrank/simrank/solver/internal/flat"
)

// handover is a plan on its way to the process of a shard.
type handover struct {
	settings       Settings
	edges          Edges
	weights, state []byte
	due            []bool
	carried        Lists
}

func (h *handover) transfer(c *flat.Stream) {
	flat.Small(c, &[]any{&h.settings, &h.edges.Nodes})
	for _, numbers := range []*[]int32{&h.edges.Src, &h.edges.Dst, &h.carried.Start, &h.carried.Neighbors} {
		flat.Array(c, numbers)
	}
	flat.Array(c, &h.carried.Scores)
	flat.Array(c, &h.weights)
	flat.Array(c, &h.state)
	flat.Array(c, &h.due)
}

// WriteTo writes the plan for ReadPlan.
func (p *Plan) WriteTo(w io.Writer) (int64, error) {
	state, err := p.State()
	if err != nil {
		return 0, err
	}
	weights, err := binary.Append(nil, binary.LittleEndian, p.edges.Weight)
	if err != nil {
		return 0, err
	}
	c := &flat.Stream{W: w}
	(&handover{p.Settings, p.edges, weights, state, p.due, p.carried}).transfer(c)
	return c.Bytes, c.Err
}

// ReadPlan reads what WriteTo wrote.
func ReadPlan(r io.Reader, workers int) (*Plan, error) {
	var h handover
	c := &flat.Stream{R: r}
	h.transfer(c)
	if c.Err != nil {
		return nil, c.Err
	}
	if len(h.weights) > 0 {
		h.edges.Weight = make([]float64, len(h.edges.Src))
		if _, err := binary.Decode(h.weights, binary.LittleEndian, h.edges.Weight); err != nil {
			return nil, flat.ErrDamaged
		}
	}
	p, err := Restore(NewGraph(h.edges), h.settings, h.state, workers)
	if err != nil {
		return nil, flat.ErrDamaged
	}
	p.due, p.carried = h.due, h.carried
	return p, nil
}
