package file

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// sampleRows is how many rows are looked at to tell what a column holds.
const sampleRows = 1000

// rows turns one file's rows into events, whatever its format.
type rows struct {
	*writer
	columns.Choice // without the partition folders, which are in constants
	name           string
	unit           string // line or row
	rules          *value.Rules
	constants      map[int]value.Cell // by position
	mirror         bool
	text           *textChecks // nil for typed formats
	event          schema.Event
}

// bind chooses among t's columns and the partition folders, and logs the choice after details.
func (w *writer) bind(in *input, t columns.Table, details ...any) (*rows, error) {
	t = withFolders(t, in)
	choice, err := columns.Choose(t, w.Mapping, w.NeedTime)
	if err != nil {
		return nil, err
	}
	r := &rows{writer: w, Choice: choice, name: displayName(in.File), unit: "line", constants: map[int]value.Cell{}}
	r.mirror = in.graph == setting.Undirected && w.graph != setting.Undirected
	if in.stream.Compression != "" {
		details = append(details, "compression", in.stream.Compression)
	}
	if in.graph != "" {
		details = append(details, "declares", in.graph, "both_directions", r.mirror)
	}
	r.logChoice(t, details)
	if (choice.Bipartite || in.graph == setting.Bipartite) && w.graph != setting.Bipartite {
		r.warn("the two ends seem to be of different kinds, but an id in both is one node; --graph bipartite keeps them apart", "file", r.name)
	}
	r.rules, err = newRules(w.Mapping, choice)
	if err != nil {
		return nil, err
	}
	for position, column := range choice.Columns {
		if column >= len(t.Names)-t.Folders {
			r.constants[position], r.Columns[position], r.Paths[position] = t.Sample(column)[0], -1, ""
		}
	}
	return r, nil
}

func withFolders(t columns.Table, in *input) columns.Table {
	own, sample := len(t.Names), t.Sample
	var values []string
	for _, p := range slices.Backward(in.Partitions) {
		if len(columns.Find(t.Names, p.Name)) == 0 {
			t.Names, values, t.Folders = append(slices.Clip(t.Names), p.Name), append(values, p.Value), t.Folders+1
		}
	}
	t.Sample = func(column int) []value.Cell {
		if column < own {
			return sample(column)
		}
		return []value.Cell{{Kind: value.Text, Text: []byte(values[column-own])}}
	}
	return t
}

func newRules(m schema.Mapping, c columns.Choice) (*value.Rules, error) {
	if c.Paths[value.Time] == "" {
		m.Time = ""
	}
	if c.Paths[value.Op] == "" {
		m.Op = ""
	}
	rules, err := value.NewRules(m)
	if err == nil {
		copy(rules.Paths, c.Paths)
	}
	return rules, err
}

// logChoice is quiet when a file is read like the one before it.
func (r *rows) logChoice(t columns.Table, details []any) {
	for position, path := range r.Paths[:value.FirstFilter] {
		if path != "" && (!t.Open || r.Columns[position] >= 0 || r.table.Wanted[position] != "") {
			details = append(details, value.Flag(position)[len("--"):], path)
		}
	}
	var unused []string
	for column, name := range t.Names {
		if !slices.Contains(r.Columns, column) && name != "" && len(unused) < 10 {
			unused = append(unused, name)
		}
	}
	if unused != nil {
		details = append(details, "other_columns", unused)
	}
	level := slog.LevelDebug
	if choice := fmt.Sprint(details); choice != r.lastChoice {
		level, r.lastChoice = slog.LevelInfo, choice
	}
	r.Logger.Log(r.ctx, level, "reading", append([]any{"file", r.name}, details...)...)
	for _, warning := range r.Warnings {
		r.warn(warning, "file", r.name)
	}
}

var errNoTime = errors.New("it has no time, which --window needs")

// add takes a cell for each position. raw is the row as written, if it is text.
func (r *rows) add(cells []value.Cell, at int64, raw []byte) error {
	if len(r.constants) > 0 {
		for position, cell := range r.constants {
			cells[position] = cell
		}
	}
	var unreadable error
	if r.text != nil {
		var inFilter bool
		inFilter, unreadable = r.text.check(cells, at)
		if inFilter {
			return r.reject(unreadable, at, raw)
		}
	}
	e := &r.event
	keep, err := r.rules.Event(cells, e)
	switch {
	case err != nil || keep && unreadable != nil:
		return r.reject(cmp.Or(unreadable, err), at, r.written(cells, raw))
	case !keep:
		r.filtered++
		return r.count(0)
	case r.NeedTime && e.Op == schema.OpAdd && e.Time == schema.NoTime:
		return r.reject(errNoTime, at, r.written(cells, raw))
	}
	return r.emit(e)
}

func (r *rows) emit(e *schema.Event) error {
	r.kept++
	r.events.Append(e)
	if r.mirror && e.Op <= schema.OpRemove && !bytes.Equal(e.Src, e.Dst) {
		e.Src, e.Dst = e.Dst, e.Src
		r.events.Append(e)
	}
	return r.count(len(e.Src) + len(e.Dst))
}

// reject stops at a bad row, or sets it aside.
func (r *rows) reject(cause error, at int64, raw []byte) error {
	if !r.SkipBad {
		return schema.DataErrorf("%s %d: %w (--on-bad-event skip sets bad rows aside)", r.unit, at, cause)
	}
	r.rejected = append(r.rejected, schema.Rejected{Source: r.name, Partition: -1, Offset: at, Value: bytes.Clone(raw), Reason: cause.Error()})
	return r.count(len(raw))
}

// written is raw or, for a typed format, the columns in use as a JSON object.
func (r *rows) written(cells []value.Cell, raw []byte) []byte {
	if raw != nil {
		return raw
	}
	doc := []byte{'{'}
	for position, path := range r.rules.Paths {
		if path == "" {
			continue
		}
		doc = append(jsonpath.AppendString(doc, path), ':')
		switch c := cells[position]; c.Kind {
		case value.Instant:
			doc = strconv.AppendQuote(doc, time.UnixMicro(c.Micros).UTC().Format(time.RFC3339Nano))
		case value.Text, value.Number, value.Bool:
			doc = jsonpath.AppendString(doc, c.Text)
		default:
			doc = append(doc, "null"...)
		}
		doc = append(doc, ',')
	}
	doc[len(doc)-1] = '}'
	return doc
}
