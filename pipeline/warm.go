package pipeline

import (
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// warmStart is the last generation's factors, with the nodes that their rows belong to.
type warmStart struct {
	nodes   schema.Nodes
	factors schema.Factors
}

// carryOver moves the rows to the nodes of the same name and side. It is nil
// when there are none.
func (w *warmStart) carryOver(nodes schema.Nodes, c schema.Config) *solver.Factors {
	if w == nil || len(w.factors.D) == 0 {
		return nil
	}
	rank, shared := len(w.factors.D), false
	u := make([]float32, len(nodes.Names)*rank)
	rulesOf(c).Match(w.nodes, nodes, func(from, to int) {
		copy(u[to*rank:], w.factors.U[from*rank:(from+1)*rank])
		shared = true
	})
	if !shared {
		return nil
	}
	return &solver.Factors{U: u, D: w.factors.D}
}

// warmBytes is the memory that a warm start of so many nodes takes. A
// continuous run also keeps the old rows, in case the rebuild is refused.
func (b *builder) warmBytes(nodes int64) int64 {
	if b.warm == nil {
		return 0
	}
	values := nodes * int64(len(b.warm.factors.D))
	if b.opts.Mode == ModeFollow {
		values += int64(len(b.warm.factors.U))
	}
	return 4 * values
}
