package main

import (
	"fmt"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/pipeline"
)

func (f *flags) recommendFlags() cli.Group {
	s, usual := &f.stage.Config.RecommendSettings, pipeline.DefaultRecommendSettings()
	weight := func(p *float64) cli.Value {
		return cli.Float(p, "from 0 to 10", func(x float64) bool { return x >= 0 && x <= 10 })
	}
	return cli.Group{Title: "Recommendations (for bipartite graphs; simrank tune finds the settings)", Flags: []cli.Flag{
		{Name: "recommend", Arg: "N", Default: "0", Value: cli.Int(&f.stage.Config.Recommend, 0, 1000),
			Help: "add a table of each src node's N best dst nodes that it has no edge to"},
		{Name: "recommend-popularity", Arg: "B", Default: fmt.Sprint(usual.Popularity),
			Value: cli.Float(&s.Popularity, "above 0 and at most 2", func(x float64) bool { return x > 0 && x <= 2 }),
			Help:  "more favours dst nodes with many edges, and less the long tail"},
		{Name: "recommend-damping", Arg: "G", Default: fmt.Sprint(usual.Damping), Value: share(&s.Damping),
			Help: "more lets a very active src node say less"},
		{Name: "recommend-rank", Arg: "N", Default: fmt.Sprint(usual.Rank), Value: cli.Int(&s.Rank, 0, 2048),
			Help: "columns of the low-rank term, capped at an eighth of the smaller side; 0 leaves it out"},
		{Name: "recommend-smoothing", Arg: "X", Default: fmt.Sprint(usual.Smoothing), Value: weight(&s.Smoothing),
			Help: "how much the low-rank term adds for shared tastes"},
		{Name: "recommend-sharpening", Arg: "X", Default: fmt.Sprint(usual.Sharpening), Value: weight(&s.Sharpening),
			Help: "how much it takes away for the broadest of them"},
	}}
}
