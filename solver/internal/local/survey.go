package local

import (
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Example is a source and its right list, best first, with inner numbers and without the boost.
type Example struct {
	Source int32
	List   []topk.Entry
}

// Survey says how much noise a sketch will add to some lists. That is in proportion to a pair's
// *concentration*: the product of the lengths of its two walks, here at step 2 and for the last places.
type Survey struct {
	Concentration float64 // the mean
	Exposure      float64 // the median, as a multiple of the pair's score
}

// NewSurvey measures the examples.
func NewSurvey(w *sparse.Transition, examples []Example) (s Survey) {
	// Only heavy masses count, and a hub passes on none.
	const hub = 1024
	var masses []series.Mass
	second := series.Vector{Value: make([]float32, w.Nodes())}
	length := func(u int32) (square float64) {
		ins, shares := w.In.Row(u)
		for k, a := range ins {
			if cols, vals := w.In.Row(a); len(cols) < hub || w.Weighted {
				second.Add(cols, vals, shares[k])
			}
		}
		masses = second.Drain(masses[:0])
		for _, e := range masses {
			square += float64(e.Value * e.Value)
		}
		return math.Sqrt(square)
	}
	var exposures []float64
	for _, e := range examples {
		last := e.List[len(e.List)-1]
		concentration := length(e.Source) * length(last.Node)
		s.Concentration += concentration / float64(len(examples))
		exposures = append(exposures, concentration/float64(last.Score))
	}
	if len(exposures) > 0 {
		slices.Sort(exposures)
		s.Exposure = exposures[len(exposures)/2]
	}
	return s
}

// ExpectedWork is about what a query without trails counts, on average over the examples.
func ExpectedWork(w *sparse.Transition, examples []Example, effort Effort) (work float64) {
	const (
		scoredPerListed = 1.5
		probes          = 8 // in-neighbours that stand for all of a listed node's
	)
	sampled := func(a int32) float64 {
		if effort.Depth < ExactSteps {
			return 0
		}
		return float64(min(w.In.Len(a), effort.Sample))
	}
	for _, e := range examples {
		ins, _ := w.In.Row(e.Source)
		for _, a := range ins {
			work += (2.5*sampled(a) + 2*float64(min(w.Out.Len(a), effort.Budget)) + 3*rowWork) * min(1, wideSource/float64(len(ins)))
		}
		for _, v := range e.List {
			ins, _ := w.In.Row(v.Node)
			work += shortlistedPerPlace * (4*rowWork + float64(len(ins))/2)
			for probe := range probes {
				work += scoredPerListed * sampled(v.Node) / probes * (rowWork + sampled(ins[probe*len(ins)/probes])/2)
			}
		}
	}
	return work / float64(max(1, len(examples)))
}
