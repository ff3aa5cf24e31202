package lowrank

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// largeNodes is enough for a part's panels to be packed at rank 64.
const largeNodes = packedValues/64 + 1

// starry gives most nodes one edge, from hubs of very different sizes. Their equal entries all round the same way.
func starry(kind string) *sparse.Transition {
	r := rand.New(rand.NewPCG(1, 2))
	var src, dst []int32
	for v := range int32(largeNodes) {
		for range 1 + r.IntN(8)/6*r.IntN(4) {
			hub := int32(math.Pow(largeNodes, r.Float64()))
			if kind == "bipartite" {
				hub += largeNodes
			}
			src, dst = append(src, hub), append(dst, v)
		}
	}
	return sparse.NewTransition(2*largeNodes, src, dst, nil, kind != "directed")
}

func TestPackedPanelsGiveTheSpectrumOfFloat32(t *testing.T) {
	if !kernel.CanPack() {
		t.Skip("this kernel has no packed matrices")
	}
	for _, kind := range []string{"directed", "undirected", "bipartite"} {
		w := starry(kind)
		solve := func(tolerance float64, iterations int, warm Factors) Result {
			cfg := Config{Decay: 0.6, Rank: 64, Oversample: 10, Tolerance: tolerance, Iterations: iterations, Warm: warm, SmallChange: warm.D != nil}
			result, err := Solve(t.Context(), w, cfg)
			if err != nil {
				t.Fatal(err)
			}
			return result
		}
		packed := solve(0.001, 30, Factors{})
		full := solve(1e-12, len(packed.Energy), Factors{})
		if off := changeOf(full.D, packed.D) / floats.Dot(full.D, full.D); !packed.Converged || !(off > 0 && off < 4*kernel.PackedError) {
			t.Errorf("%s: converged %v, and off by %v", kind, packed.Converged, off)
		}
		if again := solve(0.001, 30, packed.Factors); len(again.Energy) != 1 {
			t.Errorf("%s: the same graph took %d warm iterations", kind, len(again.Energy))
		}
	}
}

func TestPackedPanelsFindNothingInACycle(t *testing.T) {
	src, dst := make([]int32, largeNodes), make([]int32, largeNodes)
	for v := range int32(largeNodes) {
		src[v], dst[v] = v, (v+1)%largeNodes
	}
	result, err := Solve(t.Context(), sparse.NewTransition(largeNodes, src, dst, nil, false),
		Config{Decay: 0.6, Rank: 64, Oversample: 10, Tolerance: 0.001, Iterations: 30})
	if err != nil || !result.Converged || slices.ContainsFunc(result.D, func(d float64) bool { return d != 0 }) {
		t.Errorf("converged %v with %v: %v", result.Converged, result.D, err)
	}
}
