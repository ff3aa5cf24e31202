package trails

import (
	"context"

	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const rowsPerTask = 64

// rowMaker adds a node's row to rows. It belongs to one worker, and may keep scratch memory.
type rowMaker func(node int32, rows *sparse.Matrix)

// appendRows adds to m the rows of the nodes 0 to n-1, in order.
func appendRows(ctx context.Context, m *sparse.Matrix, n, workers int, newMaker func() rowMaker) error {
	makers := make([]rowMaker, parallel.Workers(workers))
	chunks := parallel.Ordered(ctx, workers, (n+rowsPerTask-1)/rowsPerTask, func(ctx context.Context, worker, task int, rows *sparse.Matrix) error {
		if makers[worker] == nil {
			makers[worker] = newMaker()
		}
		rows.Reset()
		for node := task * rowsPerTask; node < min(n, (task+1)*rowsPerTask) && ctx.Err() == nil; node++ {
			makers[worker](int32(node), rows)
		}
		return ctx.Err()
	})
	for rows, err := range chunks {
		if err != nil {
			return err
		}
		m.AppendRows(rows)
	}
	return nil
}
