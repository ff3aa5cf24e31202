package inspect

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
)

// previewRows is the length of each list in a preview: enough to see a mistake, on one screen.
const previewRows = 5

// Preview gathers how a file source understands its input: from its batches,
// and as the handler of its log. A node or an edge counts if any event adds it.
type Preview struct {
	mutex    sync.Mutex // the source logs from its own goroutine
	view     previewView
	weighted bool
	numbers  [2]map[string]uint32 // by end; one map twice unless the graph is bipartite
	names    []string
	edges    []uint64
}

type previewView struct {
	Files       []previewFile `json:"files"` // one for each that is read unlike the one before
	Graph       string        `json:"graph"`
	Complete    bool          `json:"complete"` // false when an error stopped the reading
	Additions   int64         `json:"additions"`
	Removals    int64         `json:"removals"`
	Filtered    int64         `json:"filtered"`
	Rejected    int64         `json:"rejected"`
	Nodes       int           `json:"nodes"`
	Edges       int           `json:"edges"`
	FirstEvents [][]string    `json:"first_events"`
	Src         previewEnd    `json:"src"`
	Dst         previewEnd    `json:"dst"`
	Warnings    []string      `json:"warnings"`
}

type previewFile struct {
	Name    string              `json:"name"`
	Reading string              `json:"reading"`
	Columns []map[string]string `json:"columns"`
}

type previewEnd struct {
	Nodes   int           `json:"nodes"`
	Busiest []previewNode `json:"busiest"`
}

type previewNode struct {
	Node  string `json:"node"`
	Edges int    `json:"edges"`
}

// Enabled takes every level, since the columns are logged for debugging.
func (*Preview) Enabled(context.Context, slog.Level) bool { return true }

// WithAttrs is for slog.Handler. The source does not use it.
func (p *Preview) WithAttrs([]slog.Attr) slog.Handler { return p }

// WithGroup is for slog.Handler. The source does not use it.
func (p *Preview) WithGroup(string) slog.Handler { return p }

// Handle keeps what the source says about its files.
func (p *Preview) Handle(_ context.Context, r slog.Record) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	v, attrs, words := &p.view, map[string]string{}, []string{}
	for a := range r.Attrs {
		attrs[a.Key] = a.Value.String()
		if a.Key != "other_columns" {
			words = append(words, a.Key+"="+a.Value.String())
		}
		if a.Key == "left_out" {
			v.Filtered = a.Value.Int64()
		}
	}
	switch {
	case r.Level >= slog.LevelWarn && len(words) > 0:
		v.Warnings = append(v.Warnings, fmt.Sprintf("%s (%s)", r.Message, strings.Join(words, " ")))
	case r.Level >= slog.LevelWarn:
		v.Warnings = append(v.Warnings, r.Message)
	case r.Message == "reading" && r.Level == slog.LevelInfo:
		v.Files = append(v.Files, previewFile{Name: attrs["file"], Reading: strings.Join(words[1:], " ")})
	case r.Message == "column":
		last := &v.Files[len(v.Files)-1]
		last.Columns = append(last.Columns, attrs)
	}
	return nil
}

// Start comes before the first Add.
func (p *Preview) Start(graph string, weighted bool) {
	p.view.Graph, p.weighted, p.numbers = graph, weighted, [2]map[string]uint32{{}, {}}
	if graph != setting.Bipartite {
		p.numbers[1] = p.numbers[0]
	}
}

// Add counts a batch.
func (p *Preview) Add(batch schema.Batch) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	v := &p.view
	for _, row := range batch.Rejected {
		v.Rejected++
		if v.Rejected <= previewRows {
			v.Warnings = append(v.Warnings, fmt.Sprintf("set aside row %d of %s: %s", row.Offset, row.Source, row.Reason))
		}
	}
	for e := range batch.All {
		if len(v.FirstEvents) < previewRows {
			v.FirstEvents = append(v.FirstEvents, p.describe(e))
		}
		if e.Op != schema.OpAdd {
			v.Removals++
			continue
		}
		v.Additions++
		src, dst := p.number(0, e.Src), p.number(1, e.Dst)
		if v.Graph == setting.Undirected && src > dst {
			src, dst = dst, src
		}
		p.edges = append(p.edges, uint64(src)<<32|uint64(dst))
	}
	return nil
}

func (p *Preview) number(end int, id []byte) uint32 {
	n, known := p.numbers[end][string(id)]
	if !known {
		n, p.names = uint32(len(p.names)), append(p.names, string(id))
		p.numbers[end][p.names[n]] = n
	}
	return n
}

// describe returns the operation, the two ids, the weight and the time, each empty if the event has none.
func (p *Preview) describe(e *schema.Event) []string {
	parts := []string{[]string{"add", "remove", "remove_node", "clear"}[e.Op], string(e.Src), string(e.Dst), "", ""}
	if p.weighted && e.Op == schema.OpAdd {
		parts[3] = fmt.Sprint(e.Weight)
	}
	if e.Time != schema.NoTime {
		parts[4] = time.UnixMicro(e.Time).UTC().Format(time.RFC3339Nano)
	}
	return parts
}

// Print writes the preview. complete says that the input was read to its end.
func (p *Preview) Print(w io.Writer, complete bool, opts Options) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	slices.Sort(p.edges)
	p.edges = slices.Compact(p.edges)
	out := make([]int, len(p.names))
	in := out
	if p.view.Graph != setting.Undirected {
		in = make([]int, len(p.names))
	}
	for _, edge := range p.edges {
		out[edge>>32]++
		in[uint32(edge)]++
	}
	v := p.view
	v.Complete, v.Nodes, v.Edges, v.Src, v.Dst = complete, len(p.names), len(p.edges), p.end(out), p.end(in)
	return opts.print(w, v)
}

func (p *Preview) end(degrees []int) (end previewEnd) {
	for n, edges := range degrees {
		if edges > 0 {
			end.Nodes++
			end.Busiest = append(end.Busiest, previewNode{p.names[n], edges})
			slices.SortStableFunc(end.Busiest, func(a, b previewNode) int { return b.Edges - a.Edges })
			end.Busiest = end.Busiest[:min(len(end.Busiest), previewRows)]
		}
	}
	return end
}

func (v previewView) text(p *page) {
	for _, f := range v.Files[:min(len(v.Files), previewRows)] {
		p.line("%s\n  %s", Printable(f.Name), Printable(f.Reading))
		rows := [][]string{{"", "COLUMN", "HOLDS", "USED AS"}}
		for _, c := range f.Columns {
			rows = append(rows, []string{"", Printable(c["name"]), c["holds"], c["used_as"]})
		}
		p.table("llll", rows)
		p.line("")
	}
	if v.Complete {
		v.counts(p)
	}
	for _, warning := range v.Warnings {
		p.line("Warning: %s", Printable(warning))
	}
	if v.Complete {
		p.line("This was a dry run with %s. Nothing was written.", plural(len(v.Warnings), "warning"))
	}
}

func (v previewView) counts(p *page) {
	var events [][]string
	for _, e := range v.FirstEvents {
		events = append(events, []string{"", e[0], Printable(e[1]), "->", Printable(e[2]), e[3], e[4]})
	}
	p.line("First events")
	p.table("lllllrl", events)
	graph := fmt.Sprintf("%s, %s; %s", plural(v.Nodes, "node"), plural(v.Edges, "edge"), v.Graph)
	if v.Removals > 0 {
		graph += "; before the removals"
	}
	rows := [][]string{
		{"Events", fmt.Sprintf("%s, %s, %s filtered out, %s rejected",
			plural(v.Additions, "addition"), plural(v.Removals, "removal"), Count(v.Filtered), Count(v.Rejected))},
		{"Graph", graph},
		{"Nodes", v.Src.describe()},
	}
	if v.Graph != setting.Undirected {
		rows[2][0] = "Src"
		rows = append(rows, []string{"Dst", v.Dst.describe()})
	}
	p.line("")
	p.table("ll", rows)
	p.line("")
}

func (e previewEnd) describe() string {
	var nodes []string
	for _, n := range e.Busiest {
		nodes = append(nodes, fmt.Sprintf("%s (%s)", Printable(n.Node), Count(n.Edges)))
	}
	if len(nodes) == 0 {
		return "none"
	}
	return fmt.Sprintf("%s; most edges: %s", plural(e.Nodes, "node"), strings.Join(nodes, ", "))
}
