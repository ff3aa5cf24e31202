package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// The plotting area within a chart's view box, which page.html declares.
const left, right, top, bottom = 52.0, 512.0, 10.0, 176.0

// chart is the shapes of one SVG. Its x axis is a row of labelled slots.
type chart struct {
	Title, Caption, XTitle string
	Empty                  string // shown in place of a chart that has no shapes
	XTicks, YTicks         []tick
	Legend                 []series
	Bars                   []bar
	Dots                   []dot
	Line                   string
	Target                 *tick

	labels []string
	lo, hi float64
}

type tick struct {
	At    float64
	Label string
}

type series struct {
	Name   string
	Colour int
	values []float64
}

type bar struct {
	X, Y, Width, Height float64
	Colour              int
	Tip                 string
}

type dot struct {
	X, Y, Low, High, Radius float64
	Tip                     string
}

// point is a slot's value, and the interval around it.
type point struct {
	slot             int
	value, low, high float64
}

func (c *chart) slotWidth() float64  { return (right - left) / float64(len(c.labels)) }
func (c *chart) x(slot int) float64  { return left + (float64(slot)+0.5)*c.slotWidth() }
func (c *chart) y(v float64) float64 { return bottom - (v-c.lo)/(c.hi-c.lo)*(bottom-top) }

// axes makes room for the values from lo to hi, with ticks at least so far apart.
func (c *chart) axes(lo, hi, leastStep float64) {
	if hi <= lo {
		hi = lo + 1
	}
	step := roundStep(max((hi-lo)/5, leastStep))
	const slack = 1e-9 // keeps rounding from adding a tick
	first, last := math.Floor(lo/step+slack), math.Ceil(hi/step-slack)
	c.lo, c.hi = first*step, last*step
	for i := range int(last-first) + 1 {
		v := (first + float64(i)) * step
		c.YTicks = append(c.YTicks, tick{c.y(v), short(v)})
	}
	const characterWidth, gap = 6.0, 10.0
	longest := len(slices.MaxFunc(c.labels, func(a, b string) int { return len(a) - len(b) }))
	every := int(roundStep(max(1, (float64(longest)*characterWidth+gap)/c.slotWidth())))
	for slot := 0; slot < len(c.labels); slot += every {
		c.XTicks = append(c.XTicks, tick{c.x(slot), c.labels[slot]})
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

func (c *chart) tip(slot int, name string, v float64) string {
	value := strconv.FormatFloat(v, 'g', 5, 64)
	if v == math.Trunc(v) {
		value = strconv.FormatFloat(v, 'f', 0, 64)
	}
	return fmt.Sprintf("%s %s: %s %s", c.XTitle, c.labels[slot], value, name)
}

// stack draws the series as stacked bars.
func (c *chart) stack(leastStep float64, all ...series) *chart {
	totals := make([]float64, len(c.labels))
	for _, s := range all {
		for slot, v := range s.values {
			totals[slot] += v
		}
	}
	if len(totals) == 0 || slices.Max(totals) == 0 {
		return c
	}
	c.axes(0, slices.Max(totals), leastStep)
	clear(totals)
	width := min(44, 0.74*c.slotWidth())
	for colour, s := range all {
		s.Colour = colour
		if len(all) > 1 {
			c.Legend = append(c.Legend, s)
		}
		for slot, v := range s.values {
			if v <= 0 {
				continue
			}
			base := c.y(totals[slot])
			totals[slot] += v
			height := max(0.7, base-c.y(totals[slot])) // a lone hub must still show
			c.Bars = append(c.Bars, bar{c.x(slot) - width/2, base - height, width, height, colour, c.tip(slot, s.Name, v)})
		}
	}
	return c
}

// line joins the points, on an axis that also covers the given values.
func (c *chart) line(name string, points []point, leastStep float64, covered ...float64) *chart {
	if len(points) == 0 {
		return c
	}
	for _, p := range points {
		covered = append(covered, p.low, p.high)
	}
	c.axes(slices.Min(covered), slices.Max(covered), leastStep)
	var path []string
	for _, p := range points {
		x, y := c.x(p.slot), c.y(p.value)
		path = append(path, fmt.Sprintf("%.1f,%.1f", x, y))
		c.Dots = append(c.Dots, dot{x, y, c.y(p.low), c.y(p.high), min(3.5, c.slotWidth()/3), c.tip(p.slot, name, p.value)})
	}
	c.Line = strings.Join(path, " ")
	return c
}

func exact(values []float64) []point {
	points := make([]point, len(values))
	for slot, v := range values {
		points[slot] = point{slot, v, v, v}
	}
	return points
}
