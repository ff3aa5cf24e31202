package audit

import (
	"math"

	"github.com/simrank/simrank/solver/internal/topk"
)

// Measurement is how well some lists agree with a Reference.
type Measurement struct {
	Sources    int     // those that have a neighbour
	Slots      int     // the places in their right lists
	Hits       int     // the places filled with a right node
	ScoreError float64 // mean relative error over the hits
	// ScoreDeviation is the standard error of ScoreError.
	ScoreDeviation float64

	// independent is the number of independent places that would give the same
	// variance. It is less than Slots, since misses cluster in some sources.
	independent float64
}

// Precision is the share of places filled with a right node. It needs Slots > 0.
func (m Measurement) Precision() float64 { return float64(m.Hits) / float64(m.Slots) }

// Deviation is the standard error of Precision.
func (m Measurement) Deviation() float64 {
	return math.Sqrt(m.Precision() * (1 - m.Precision()) / m.independent)
}

// Interval is Wilson's confidence interval on Precision, z standard deviations wide on each side.
func (m Measurement) Interval(z float64) (low, high float64) {
	p, n := m.Precision(), m.independent
	centre, spread := p+z*z/(2*n), z*math.Sqrt(p*(1-p)/n+z*z/(4*n*n))
	return min(p, max(0, (centre-spread)/(1+z*z/n))), max(p, min(1, (centre+spread)/(1+z*z/n)))
}

// Measure compares one list for each of r.Sources.
func (r *Reference) Measure(lists [][]topk.Entry) Measurement {
	var m Measurement
	hits, errors := make([]int, len(lists)), make([]float64, len(lists))
	scores := map[int32]float32{}
	for i, t := range r.truths {
		if len(t.best) == 0 {
			continue
		}
		clear(scores)
		for _, e := range t.best {
			scores[e.Node] = e.Score
		}
		for _, e := range lists[i][:min(len(lists[i]), len(t.best))] {
			right, hit := scores[e.Node]
			if !hit && t.ties != nil && t.ties[e.Node/64]>>(e.Node%64)&1 == 1 {
				right, hit = t.best[len(t.best)-1].Score, true
			}
			if hit {
				hits[i]++
				errors[i] += math.Abs(float64(e.Score/right) - 1)
			}
		}
		m.Sources, m.Slots, m.Hits = m.Sources+1, m.Slots+len(t.best), m.Hits+hits[i]
		m.ScoreError += errors[i]
	}
	if m.Slots == 0 {
		return m
	}
	m.ScoreError /= float64(max(m.Hits, 1))

	p, squares := m.Precision(), 0.0
	for i, t := range r.truths {
		squares += math.Pow(float64(hits[i])-p*float64(len(t.best)), 2)
		m.ScoreDeviation += math.Pow(errors[i]-m.ScoreError*float64(hits[i]), 2)
	}
	m.ScoreDeviation = math.Sqrt(m.ScoreDeviation) / float64(max(m.Hits, 1))
	m.independent = float64(m.Sources) // all that can be said when no source differs from another
	if slots := float64(m.Slots); squares > 1e-9 {
		m.independent = min(slots, p*(1-p)*slots*slots/squares)
	}
	return m
}
