// Package plot draws small charts as SVG, for the report and for the docs.
package plot

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The size of a chart, and the edges of the plotting area within it.
const (
	width, height            = 520.0, 212.0
	left, right, top, bottom = 52.0, 512.0, 10.0, 176.0
)

// Chart is one picture. Set its texts, and then call one of Stack, Line and Curves.
type Chart struct {
	Title, XTitle string
	Caption       string
	Empty         string   // to show in place of a chart that has no shapes
	Labels        []string // of the slots along the x axis, for Stack and Line
	Legend        []string // the names of the colours, when there are several

	shapes
	lo, hi float64 // the ends of the y axis
}

// Series is a value for each slot, or for each x.
type Series struct {
	Name   string
	Values []float64
}

// Point is a slot's value, and the interval around it.
type Point struct {
	Slot             int
	Value, Low, High float64
}

func (c *Chart) slotWidth() float64  { return (right - left) / float64(len(c.Labels)) }
func (c *Chart) x(slot int) float64  { return left + (float64(slot)+0.5)*c.slotWidth() }
func (c *Chart) y(v float64) float64 { return bottom - (v-c.lo)/(c.hi-c.lo)*(bottom-top) }

// roundValues returns a few evenly spaced values that reach from lo to hi, at least so far apart.
func roundValues(lo, hi, leastStep float64) []float64 {
	if hi <= lo {
		hi = lo + 1
	}
	step := roundStep(max((hi-lo)/5, leastStep))
	const slack = 1e-9 // keeps rounding from adding a tick
	first, last := math.Floor(lo/step+slack), math.Ceil(hi/step-slack)
	values := make([]float64, int(last-first)+1)
	for i := range values {
		values[i] = (first + float64(i)) * step
	}
	return values
}

func (c *Chart) yAxis(lo, hi, leastStep float64) {
	values := roundValues(lo, hi, leastStep)
	c.lo, c.hi = values[0], values[len(values)-1]
	for _, v := range values {
		c.yTicks = append(c.yTicks, tick{c.y(v), short(v)})
	}
}

// slotAxis shows as many of the labels as fit.
func (c *Chart) slotAxis() {
	const characterWidth, gap = 6.0, 10.0
	longest := len(slices.MaxFunc(c.Labels, func(a, b string) int { return len(a) - len(b) }))
	every := int(roundStep(max(1, (float64(longest)*characterWidth+gap)/c.slotWidth())))
	for slot := 0; slot < len(c.Labels); slot += every {
		c.xTicks = append(c.xTicks, tick{c.x(slot), c.Labels[slot]})
	}
}

// roundStep is the least of 1, 2 or 5 times a power of ten that reaches step.
func roundStep(step float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	for _, multiple := range []float64{1, 2, 5} {
		if multiple*unit >= step*(1-1e-9) {
			return multiple * unit
		}
	}
	return 10 * unit
}

// short formats a number for an axis.
func short(v float64) string {
	suffix := ""
	for _, next := range []string{"k", "M", "G"} {
		if math.Abs(v) >= 1000 {
			v, suffix = v/1000, next
		}
	}
	return strconv.FormatFloat(v, 'g', 4, 64) + suffix
}

func (c *Chart) tip(slot int, name string, v float64) string {
	value := strconv.FormatFloat(v, 'g', 5, 64)
	if v == math.Trunc(v) {
		value = strconv.FormatFloat(v, 'f', 0, 64)
	}
	return fmt.Sprintf("%s %s: %s %s", c.XTitle, c.Labels[slot], value, name)
}

// Stack draws the series as stacked bars.
func (c *Chart) Stack(leastStep float64, all ...Series) *Chart {
	totals := make([]float64, len(c.Labels))
	for _, s := range all {
		for slot, v := range s.Values {
			totals[slot] += v
		}
	}
	if len(totals) == 0 || slices.Max(totals) == 0 {
		return c
	}
	c.slotAxis()
	c.yAxis(0, slices.Max(totals), leastStep)
	clear(totals)
	thickness := min(44, 0.74*c.slotWidth())
	for colour, s := range all {
		if len(all) > 1 {
			c.Legend = append(c.Legend, s.Name)
		}
		for slot, v := range s.Values {
			if v <= 0 {
				continue
			}
			base := c.y(totals[slot])
			totals[slot] += v
			length := max(0.7, base-c.y(totals[slot])) // a lone hub must still show
			c.bars = append(c.bars, bar{c.x(slot) - thickness/2, base - length, thickness, length, colour, c.tip(slot, s.Name, v)})
		}
	}
	return c
}

// Line joins the points, on an axis that also covers the given values.
func (c *Chart) Line(name string, points []Point, leastStep float64, covered ...float64) *Chart {
	if len(points) == 0 {
		return c
	}
	for _, p := range points {
		covered = append(covered, p.Low, p.High)
	}
	c.slotAxis()
	c.yAxis(slices.Min(covered), slices.Max(covered), leastStep)
	var path []string
	for _, p := range points {
		x, y := c.x(p.Slot), c.y(p.Value)
		path = append(path, fmt.Sprintf("%.1f,%.1f", x, y))
		c.dots = append(c.dots, dot{x, y, c.y(p.Low), c.y(p.High), min(3.5, c.slotWidth()/3), c.tip(p.Slot, name, p.Value)})
	}
	c.lines = []string{strings.Join(path, " ")}
	return c
}

// Curves draws each series against x, on axes that include zero.
func (c *Chart) Curves(x []float64, all ...Series) *Chart {
	marks := roundValues(min(0, slices.Min(x)), slices.Max(x), 0)
	first, last := marks[0], marks[len(marks)-1]
	at := func(x float64) float64 { return left + (x-first)/(last-first)*(right-left) }
	for _, mark := range marks {
		c.xTicks = append(c.xTicks, tick{at(mark), short(mark)})
	}
	covered := []float64{0}
	for _, s := range all {
		covered = append(covered, s.Values...)
	}
	c.yAxis(slices.Min(covered), slices.Max(covered), 0)
	for _, s := range all {
		var path []string
		for i, v := range s.Values {
			path = append(path, fmt.Sprintf("%.1f,%.1f", at(x[i]), c.y(v)))
		}
		c.Legend, c.lines = append(c.Legend, s.Name), append(c.lines, strings.Join(path, " "))
	}
	return c
}

// Mark rules a labelled line across a chart that has been drawn.
func (c *Chart) Mark(value float64, label string) { c.target = &tick{c.y(value), label} }

// Exact makes a point without an interval of each value.
func Exact(values []float64) []Point {
	points := make([]Point, len(values))
	for slot, v := range values {
		points[slot] = Point{slot, v, v, v}
	}
	return points
}
