package plot

import (
	"fmt"
	"html"
	"html/template"
	"strings"
)

// Style is the CSS that charts need. A page sets --soft for text and --rule for the
// grid. The class cN gives any element the Nth colour of a legend, as --c.
const Style = `.c0 { --c: #3574d4; } .c1 { --c: #f0a93b; } .c2 { --c: #2ba58a; } .c3 { --c: #d95f59; }
.c4 { --c: #8d6bd1; } .c5 { --c: #6fc0e8; } .c6 { --c: #8a93a3; } .c7 { --c: #a9784a; } .c8 { --c: #e08fc0; }
svg text { fill: var(--soft); font-size: 11px; }
svg rect, svg circle { fill: var(--c); }
svg line { stroke: var(--rule); }
svg polyline, svg .interval { fill: none; stroke: var(--c); stroke-width: 1.6; stroke-linejoin: round; }
svg .interval { stroke-width: 5; opacity: .3; }
svg .target { stroke: var(--soft); stroke-dasharray: 4 4; }
polyline.c1 { stroke-dasharray: 8 3; } polyline.c2 { stroke-dasharray: 4 3; } polyline.c3 { stroke-dasharray: 1 3; }`

// shapes is what a chart has drawn, in the coordinates of its view box.
type shapes struct {
	xTicks, yTicks []tick
	bars           []bar
	dots           []dot
	lines          []string // the points of each colour's polyline
	target         *tick
}

type tick struct {
	at    float64
	label string
}

type bar struct {
	x, y, width, height float64
	colour              int
	tip                 string
}

type dot struct {
	x, y, low, high, radius float64
	tip                     string
}

// canvas is SVG being written.
type canvas struct{ strings.Builder }

// tag writes a line, and escapes every string among the values.
func (c *canvas) tag(format string, values ...any) {
	escaped := make([]any, len(values))
	for i, v := range values {
		escaped[i] = v
		if text, ok := v.(string); ok {
			escaped[i] = html.EscapeString(text)
		}
	}
	fmt.Fprintf(c, format+"\n", escaped...)
}

func (c *canvas) text(x, y float64, anchor, text string) {
	c.tag(`<text x="%.1f" y="%.1f" text-anchor="%s">%s</text>`, x, y, anchor, text)
}

func (c *canvas) rule(class string, y float64) {
	c.tag(`<line class="%s" x1="%g" x2="%g" y1="%.1f" y2="%.1[4]f"/>`, class, left, right, y)
}

// Drawn reports whether the chart has anything to show.
func (c *Chart) Drawn() bool { return len(c.yTicks) > 0 }

// SVG is the chart without its title and legend, for a page that has Style.
func (c *Chart) SVG() template.HTML {
	var out canvas
	out.tag(`<svg class="c0" viewBox="0 0 %g %g" role="img" aria-label="%s">`, width, height, c.Title)
	c.draw(&out)
	out.tag(`</svg>`)
	return template.HTML(out.String())
}

// Document is an SVG file of charts of curves, side by side above the first one's legend.
func Document(charts ...*Chart) []byte {
	const margin = 28.0 // for the titles above, the legend below, and the last label to the right
	var out canvas
	whole := (width + margin) * float64(len(charts))
	out.tag(`<svg xmlns="http://www.w3.org/2000/svg" width="%g" height="%g" font-family="sans-serif" style="--soft: #333; --rule: #ddd">`,
		whole, height+2*margin)
	out.WriteString("<style>\n" + Style + "\n</style>\n")
	out.tag(`<rect width="100%%" height="100%%" style="fill: white"/>`)
	for i, c := range charts {
		out.tag(`<g transform="translate(%g %g)">`, float64(i)*(width+margin), margin)
		out.text((left+right)/2, -4, "middle", c.Title)
		c.draw(&out)
		out.tag(`</g>`)
	}
	for colour, name := range charts[0].Legend {
		x, y := left+float64(colour)*(whole-left)/float64(len(charts[0].Legend)), height+1.5*margin
		out.tag(`<polyline class="c%d" points="%g,%g %g,%[3]g"/>`, colour, x, y, x+30)
		out.text(x+36, y+4, "start", name)
	}
	out.tag(`</svg>`)
	return []byte(out.String())
}

func (c *Chart) draw(out *canvas) {
	for _, t := range c.yTicks {
		out.rule("grid", t.at)
		out.text(left-8, t.at+4, "end", t.label)
	}
	for _, t := range c.xTicks {
		out.text(t.at, bottom+16, "middle", t.label)
	}
	out.text((left+right)/2, bottom+32, "middle", c.XTitle)
	if t := c.target; t != nil {
		out.rule("target", t.at)
		out.text(right, t.at+13, "end", t.label)
	}
	for _, b := range c.bars {
		out.tag(`<rect class="c%d" x="%.1f" y="%.1f" width="%.1f" height="%.1f"><title>%s</title></rect>`, b.colour, b.x, b.y, b.width, b.height, b.tip)
	}
	for colour, points := range c.lines {
		out.tag(`<polyline class="c%d" points="%s"/>`, colour, points)
	}
	for _, d := range c.dots {
		if d.low != d.high {
			out.tag(`<line class="interval" x1="%.1f" x2="%.1[1]f" y1="%.1f" y2="%.1f"/>`, d.x, d.low, d.high)
		}
		out.tag(`<circle cx="%.1f" cy="%.1f" r="%.1f"><title>%s</title></circle>`, d.x, d.y, d.radius, d.tip)
	}
}
