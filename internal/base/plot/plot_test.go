package plot

import (
	"encoding/xml"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestAxesHoldEveryPoint(t *testing.T) {
	for _, values := range [][]float64{{0}, {7}, {-3, -1}, {1e-12, 3e-12}, {-0.2, 5e9}, {0.1, 0.2, 0.30000000000000004}} {
		c := (&Chart{Labels: make([]string, len(values))}).Line("", Exact(values), 0, 0)
		for _, d := range c.dots {
			if !(math.Round(d.y) >= top && math.Round(d.y) <= bottom) || len(c.yTicks) < 2 || len(c.yTicks) > 8 {
				t.Errorf("%v: a dot at %v, with ticks %v", values, d.y, c.yTicks)
			}
		}
	}
}

func TestCurvesSpanTheAxes(t *testing.T) {
	c := (&Chart{Title: "a < b"}).Curves([]float64{0, 40}, Series{"one", []float64{0, 0.5}}, Series{"two", []float64{0, 0.25}})
	type curve struct {
		Points string `xml:"points,attr"`
	}
	var svg struct {
		Curves []curve `xml:"g>polyline"`
	}
	if err := xml.Unmarshal(Document(c), &svg); err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(svg.Curves, []curve{{"52.0,176.0 512.0,10.0"}, {"52.0,176.0 512.0,93.0"}}) {
		t.Errorf("got curves %v", svg.Curves)
	}
}

func TestTextStaysText(t *testing.T) {
	const text = `"><b>`
	chart := func() *Chart { return &Chart{Title: text, XTitle: text, Labels: []string{text}} }
	line := chart().Line(text, []Point{{0, 2, 1, 3}}, 0)
	line.Mark(2, text)
	for _, c := range []*Chart{line, chart().Stack(1, Series{text, []float64{1}})} {
		svg := string(c.SVG())
		if err := xml.Unmarshal([]byte(svg), new(struct{})); err != nil || strings.Contains(svg, "<b>") || strings.Contains(svg, "%!") {
			t.Errorf("%v in\n%s", err, svg)
		}
	}
}
