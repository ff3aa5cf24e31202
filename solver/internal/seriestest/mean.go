package seriestest

import (
	"fmt"
	"math"
)

// Mean gathers independent estimates of one value.
type Mean struct{ count, sum, squares float64 }

// Add takes one more estimate.
func (m *Mean) Add(x float64) { m.count, m.sum, m.squares = m.count+1, m.sum+x, m.squares+x*x }

// Value is the mean of the estimates.
func (m Mean) Value() float64 { return m.sum / m.count }

// Variance is that of one estimate.
func (m Mean) Variance() float64 { return max(m.squares-m.sum*m.Value(), 0) / (m.count - 1) }

// Fits reports whether chance, and slack besides, can explain the mean's distance from want.
func (m Mean) Fits(want, slack float64) bool {
	const standardErrors = 5.5 // a test asks this of thousands of means
	return math.Abs(m.Value()-want) <= standardErrors*math.Sqrt(m.Variance()/m.count)+slack
}

func (m Mean) String() string {
	return fmt.Sprintf("%.5g ± %.2g", m.Value(), math.Sqrt(m.Variance()/m.count))
}
