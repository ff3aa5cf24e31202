package sparse

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTransitionEqualsItsDefinition(t *testing.T) {
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 1))
		n, undirected, weighted, repeats, scale := 1+r.IntN(30), seed&1 != 0, seed&2 != 0, seed&4 != 0, []float64{1, 1e-300, 1e308}[seed%3]
		if seed < 8 {
			n = worthHalving // so that both halves run at once
		}
		var src, dst []int32
		var weight []float64
		want, totals := map[[2]int32]float64{}, make([]float64, n)
		for range r.IntN(4 * n) {
			a, v, w := r.Int32N(int32(n)), r.Int32N(int32(n)), 1.0
			if want[[2]int32{a, v}] > 0 && !repeats {
				continue
			}
			if weighted {
				w = float64(r.IntN(4)) / 2
				weight = append(weight, w*scale)
			}
			src, dst = append(src, a), append(dst, v)
			if w > 0 {
				want[[2]int32{a, v}] += w
				totals[v] += w
			}
			if w > 0 && undirected && a != v {
				want[[2]int32{v, a}] += w
				totals[a] += w
			}
		}
		w := NewTransition(n, src, dst, weight, undirected)
		if len(w.In.Col) != len(want) || len(w.Out.Col) != len(want) {
			t.Fatalf("seed %d: %d and %d entries, want %d", seed, len(w.In.Col), len(w.Out.Col), len(want))
		}
		unequal := false
		for i := range int32(n) {
			if w.Inner[w.Outer[i]] != i || i > 0 && i != w.Split && w.In.Len(i-1)*n+int(w.Outer[i-1]) >= w.In.Len(i)*n+int(w.Outer[i]) {
				t.Fatalf("seed %d: node %d is out of order", seed, i)
			}
			if ins, _ := w.In.Row(i); w.Split > 0 && slices.ContainsFunc(ins, w.SideOf(i).Has) {
				t.Fatalf("seed %d: node %d has an edge within its side", seed, i)
			}
			for _, m := range []*Matrix{&w.In, &w.Out} {
				cols, vals := m.Row(i)
				for k, j := range cols {
					edge := [2]int32{w.Outer[i], w.Outer[j]}
					if m == &w.In {
						slices.Reverse(edge[:])
						unequal = unequal || vals[k] != vals[0]
					}
					if share := want[edge] / totals[edge[1]]; !(math.Abs(float64(vals[k])-share) <= 2e-7*share) || k > 0 && cols[k-1] >= j {
						t.Fatalf("seed %d: edge %v has %v, want %v, in the row %v", seed, edge, vals[k], share, cols)
					}
				}
			}
		}
		if w.Weighted != unequal {
			t.Fatalf("seed %d: Weighted is %v", seed, w.Weighted)
		}
	}
}
