package audit

import (
	"math"
	"math/rand/v2"
	"testing"
)

// tallyOf is for sources with so many places each, and these misses.
func tallyOf(places int, misses ...int) (t Tally) {
	for _, m := range misses {
		t = t.Plus(Tally{Sources: 1, Places: float64(places), Misses: float64(m), Clustered: float64(m * m)})
	}
	return t
}

func TestIntervalOfIndependentPlacesIsWilsons(t *testing.T) {
	for _, c := range []struct{ hits, places, low, high float64 }{
		{81, 263, 0.2553, 0.3662},
		{15, 148, 0.0624, 0.1605},
		{0, 20, 0, 0.1611},
		{1, 29, 0.0061, 0.1718},
		{20, 20, 0.8389, 1},
		{50, 100, 0.4038, 0.5962},
	} {
		misses := c.places - c.hits
		low, high := Tally{Sources: c.places, Places: c.places, Misses: misses, Clustered: misses}.Interval(1.96)
		if !(math.Abs(low-c.low) < 1e-4 && math.Abs(high-c.high) < 1e-4) {
			t.Errorf("%v of %v: %.4f to %.4f, want %v to %v", c.hits, c.places, low, high, c.low, c.high)
		}
	}
}

func TestIntervalCoversTheTruthHoweverMissesCluster(t *testing.T) {
	const samples, sources, places = 1000, 256, 10
	r := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct {
		precision float64
		together  int
	}{{0.99, 1}, {0.99, 3}, {0.9, 1}, {0.9, 3}, {0.9, places}} {
		covered, width, chance := 0, 0.0, (1-c.precision)*places/float64(c.together)
		misses := make([]int, sources)
		for range samples {
			clear(misses)
			for i := range misses {
				const tries = 3 // a source may have several clusters
				for range tries {
					if r.Float64() < chance/tries {
						misses[i] = min(misses[i]+c.together, places)
					}
				}
			}
			low, high := tallyOf(places, misses...).Interval(1.96)
			width += (high - low) / samples
			if low <= c.precision && c.precision <= high {
				covered++
			}
		}
		deviation := math.Sqrt(chance) * float64(c.together) / places / math.Sqrt(sources)
		if covered < 0.92*samples || width > 1.25*2*1.96*deviation {
			t.Errorf("%+v: %d of %d intervals cover it, with a width of %.1f standard errors", c, covered, samples, width/deviation)
		}
	}
}

func TestTalliesPool(t *testing.T) {
	a, b := Tally{1, 10, 2, 4, 0.08, 0.0064}, Tally{3, 30, 2, 2, 0.28, 0.03}
	if both := a.Plus(b); both.Precision() != 0.9 || math.Abs(both.ScoreError()-0.01) > 1e-12 || a.Plus(a) != a.Times(2) {
		t.Errorf("pooled to %+v", both)
	}
	whole := tallyOf(10, 0, 0, 1, 0, 3, 0, 0, 2).Times(16)
	low, high := whole.Interval(1.96)
	aged := whole.Times(0.25)
	if agedLow, agedHigh := aged.Interval(1.96); aged.Precision() != whole.Precision() || math.Abs((agedHigh-agedLow)/(high-low)-2) > 0.1 {
		t.Errorf("a quarter of the weight turns %.4f to %.4f into %.4f to %.4f", low, high, agedLow, agedHigh)
	}
}
