package inspect

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/simrank/simrank/cmd/simrank/internal/tune"
)

type tuningView struct {
	Split   string `json:"split"`
	HeldOut int    `json:"held_out_edges"`
	At      int    `json:"at"`
	TopK    int    `json:"top_k"`
	tune.Group
	Settings map[string]json.Number `json:"settings"`
	Saved    string                 `json:"saved,omitempty"`

	chosen []tune.Setting
}

// Tuning prints what tune found. saved is the file that it wrote, if any.
func Tuning(w io.Writer, t *tune.Tuning, at int, saved string, opts Options) error {
	v := tuningView{
		Split: t.Split, HeldOut: t.HeldOut, At: at, TopK: t.TopK, Group: tune.Group{Users: t.Users, Figures: t.Figures},
		Settings: map[string]json.Number{}, Saved: saved, chosen: t.Settings(),
	}
	for _, s := range v.chosen {
		v.Settings[s.Flag] = json.Number(s.Values[0])
	}
	return opts.print(w, v)
}

func (v tuningView) text(p *page) {
	held := plural(v.HeldOut, "edge") + " at random"
	switch v.Split {
	case tune.SplitNewest:
		held = "the newest " + plural(v.HeldOut, "edge")
	case tune.SplitLast:
		held = plural(v.HeldOut, "edge") + ", the last of each src node in the files"
	}
	p.line("Held out %s, and graded the lists of %s.\n", held, plural(v.Users, "src node"))
	figuresTable(p, v.Figures, v.At, v.TopK)
	var flags []string
	for _, s := range v.chosen {
		flags = append(flags, "--"+s.Flag+" "+s.Values[0])
	}
	p.line("\nThe settings: %s", strings.Join(flags, " "))
	if v.Saved != "" {
		p.line("Saved. Give --config %s to `simrank compute` or `run`.", Printable(v.Saved))
	}
}

type evaluationView struct {
	Generation int64 `json:"generation"`
	TestEdges  int   `json:"test_edges"`
	Repeated   int   `json:"already_in_graph"`
	At         int   `json:"at"`
	TopK       int   `json:"top_k"`
	tune.Group
	Newcomers tune.Group `json:"newcomers"`
}

// Evaluation prints what evaluate found.
func Evaluation(w io.Writer, generation int64, e *tune.Evaluation, at int, opts Options) error {
	return opts.print(w, evaluationView{generation, e.TestEdges, e.Repeated, at, e.TopK, e.Known, e.Newcomers})
}

func (v evaluationView) text(p *page) {
	p.line("Generation %d against %s.", v.Generation, plural(v.TestEdges, "test edge"))
	if v.Repeated > 0 {
		p.line("It has %s of them already, which are left out.", Count(v.Repeated))
	}
	if v.Users > 0 {
		p.line("\n%s that it knows:\n", plural(v.Users, "src node"))
		figuresTable(p, v.Figures, v.At, v.TopK)
	}
	if v.Newcomers.Users > 0 {
		p.line("\n%s that it does not know, each with one edge hidden and the others given:\n", plural(v.Newcomers.Users, "src node"))
		figuresTable(p, v.Newcomers.Figures, v.At, v.TopK)
	}
}

func figuresTable(p *page, figures []tune.Figures, at, topK int) {
	top := fmt.Sprintf(", top %d", topK)
	names := map[string]string{
		tune.Recommendations: "recommendations", tune.Neighbors: "neighbors" + top,
		tune.MostPopular: "most popular", tune.Cosine: "cosine" + top, tune.PlainSimRank: "plain SimRank" + top,
	}
	rows := [][]string{{"METHOD", fmt.Sprint("RECALL@", at), fmt.Sprint("NDCG@", at), "COVERAGE", "POPULARITY"}}
	for _, f := range figures {
		rows = append(rows, []string{names[f.Method], fmt.Sprintf("%.4f", f.Recall), fmt.Sprintf("%.4f", f.NDCG), percent(f.Coverage), fmt.Sprintf("%.1f", f.Popularity)})
	}
	p.table("lrrrr", rows)
	p.line("\nCoverage is the share of the dst nodes that are listed, and popularity their mean number of edges.")
}
