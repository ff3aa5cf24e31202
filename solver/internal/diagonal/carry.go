package diagonal

import (
	"context"

	"github.com/simrank/simrank/solver/internal/series"
)

// Carry makes d for a graph that has changed a little. was is each node's earlier number, or less than 0,
// and drift the share of its walk that now goes another way. It ignores s.D.
func (d Diagonal) Carry(ctx context.Context, s series.Series, was []int32, drift []float32, tolerance float64, workers int) (Diagonal, error) {
	const (
		// A node's cross term is taken to change by no more than its walk does, up to this share. Beyond it, walks measure it.
		smallDrift = 0.05
		// Their number starts from this guess.
		usualCross = 0.01
	)
	n := len(was)
	now := Diagonal{make([]float32, n), make([]float32, n), make([]float32, n)}
	var unknown []int32
	for a, earlier := range was {
		if earlier >= 0 {
			now.D[a], now.Cross[a], now.Noise[a] = d.D[earlier], d.Cross[earlier], d.Noise[earlier]+drift[a]*d.Cross[earlier]
		}
		if earlier >= 0 && drift[a] == 0 {
			continue
		}
		if s.W.In.Len(int32(a)) < 2 {
			now.Cross[a], now.Noise[a] = 0, 0
		} else if drift[a] > smallDrift {
			unknown, now.Noise[a] = append(unknown, int32(a)), max(now.Noise[a], usualCross)
		}
		now.D[a] = max(withoutCross(&s, int32(a))-now.Cross[a], float32(1-s.Decay))
	}
	return now, now.Refine(ctx, s, unknown, Walks{Tolerance: tolerance, Workers: workers})
}
