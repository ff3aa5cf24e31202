package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
)

// panel is one chart, with a y for each of curveNames at each x.
type panel struct {
	title, axis string
	x           []float64
	y           [][]float64
}

func (p *panel) add(x float64, y []float64) { p.x, p.y = append(p.x, x), append(p.y, y) }

const (
	panelWidth, figureHeight = 420, 330
	left, right, top, bottom = 60, 400, 34, 250 // the edges of a panel's axes
)

// The dashes keep the curves apart without colour.
var curveStyles = []string{
	`stroke="#0072b2" stroke-width="2.5"`,
	`stroke="#d55e00" stroke-width="2" stroke-dasharray="8 3"`,
	`stroke="#009e73" stroke-width="2" stroke-dasharray="4 3"`,
	`stroke="#666" stroke-width="2" stroke-dasharray="1 3"`,
}

// canvas is an SVG document being written.
type canvas struct{ bytes.Buffer }

func (c *canvas) tag(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, anchor, text string) {
	c.tag(`<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`, x, y, anchor, html.EscapeString(text))
}

// drawSVG puts the panels side by side, above one legend.
func drawSVG(panels []panel) []byte {
	var c canvas
	width := panelWidth * len(panels)
	c.tag(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="13">`, width, figureHeight)
	c.tag(`<rect width="100%%" height="100%%" fill="white"/>`)
	for i, p := range panels {
		c.tag(`<g transform="translate(%d)">`, i*panelWidth)
		p.draw(&c)
		c.tag(`</g>`)
	}
	for i, name := range curveNames {
		x := left + i*(width-left)/len(curveNames)
		c.tag(`<path d="M%d %dh30" %s/>`, x, figureHeight-18, curveStyles[i])
		c.text(float64(x+36), figureHeight-14, "start", name)
	}
	c.tag(`</svg>`)
	return c.Bytes()
}

func (p *panel) draw(c *canvas) {
	xTicks, yTicks := ticks(slices.Max(p.x)), ticks(slices.Max(slices.Concat(p.y...)))
	toX := func(x float64) float64 { return left + (right-left)*x/slices.Max(xTicks) }
	toY := func(y float64) float64 { return bottom - (bottom-top)*y/slices.Max(yTicks) }
	for _, x := range xTicks {
		c.text(toX(x), bottom+18, "middle", fmt.Sprintf("%.3g", x))
	}
	for _, y := range yTicks {
		c.tag(`<path d="M%d %.1fH%d" stroke="#ddd"/>`, left, toY(y), right)
		c.text(left-6, toY(y)+4, "end", fmt.Sprintf("%.3g", y))
	}
	c.text((left+right)/2, top-14, "middle", p.title)
	c.text((left+right)/2, bottom+38, "middle", p.axis)
	c.text(left-6, top-14, "end", "err")
	for curve, style := range curveStyles {
		var points []byte
		for i, x := range p.x {
			points = fmt.Appendf(points, "%.1f,%.1f ", toX(x), toY(p.y[i][curve]))
		}
		c.tag(`<polyline points="%s" fill="none" %s/>`, bytes.TrimSpace(points), style)
	}
}

// ticks returns a few round numbers, from zero to at least limit.
func ticks(limit float64) []float64 {
	step := math.Pow(10, math.Floor(math.Log10(limit))-1)
	for _, factor := range []float64{2, 2.5, 2, 2} {
		if limit/step > 6 {
			step *= factor
		}
	}
	values := []float64{0}
	for i := 1.0; values[len(values)-1] < limit; i++ {
		values = append(values, i*step)
	}
	return values
}
