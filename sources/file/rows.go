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
	"github.com/simrank/simrank/sources/file/internal/table"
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
	profiles       columns.Table
	constants      map[int]value.Cell // by position
	mirror         bool
	text           *textChecks // nil for typed formats
	numeric, coded [2]bool     // whether each end's ids are numbers, and whether they at least have digits
	fanOut         *jsonpath.FanOut
	textLists      []textList
	event          schema.Event
}

// bind chooses among the file's columns and the partition folders, and logs the choice after details.
func (w *writer) bind(in *input, own fields, details ...any) (*rows, error) {
	t, folders := own.profiled(in)
	choice, err := columns.Choose(t, w.flags, w.NeedTime)
	if err != nil {
		return nil, err
	}
	r := &rows{writer: w, Choice: choice, name: in.name, unit: "line", constants: map[int]value.Cell{}}
	r.mirror = in.graph == setting.Undirected && w.graph != setting.Undirected
	if in.stream.Compression != "" {
		details = append(details, "compression", in.stream.Compression)
	}
	if in.graph != "" {
		details = append(details, "declares", in.graph, "both_directions", r.mirror)
	}
	r.logChoice(t, details)
	r.checkKind(t, in.graph)
	r.rules, err = newRules(w.Mapping, choice)
	if err != nil {
		return nil, err
	}
	r.fanOut, err = jsonpath.NewFanOut(r.rules, own.flat)
	if err != nil {
		return nil, err
	}
	r.profiles = t
	r.noteEnds()
	for position, column := range choice.Columns {
		if choice.Lists[position] != "" {
			r.textLists = append(r.textLists, newTextList(position, t.Profile(column)))
		}
		if column >= len(own.Names) {
			r.constants[position] = value.Cell{Kind: value.Text, Text: []byte(folders[column-len(own.Names)])}
			r.Columns[position], r.Paths[position] = -1, ""
		}
	}
	return r, nil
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
		for position, path := range c.Paths {
			rules.Paths[position] = path + c.Lists[position]
		}
	}
	return rules, err
}

// logChoice is quiet when a file is read like the one before it.
func (r *rows) logChoice(t columns.Table, details []any) {
	for position, path := range r.Paths[:value.FirstFilter] {
		if path != "" && (!t.Open || r.Columns[position] >= 0 || r.table.Wanted[position] != "") {
			details = append(details, value.Flag(position)[len("--"):], path+r.Lists[position])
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
	if level == slog.LevelInfo && r.Logger.Enabled(r.ctx, slog.LevelDebug) {
		for column, name := range t.Names[:min(len(t.Names), maxLoggedColumns)] {
			r.Logger.Debug("column", "name", name, "holds", string(t.Profile(column).Kind), "used_as", r.use(column))
		}
	}
	for _, warning := range r.Warnings {
		r.warn(warning, "file", r.name)
	}
}

const maxLoggedColumns = 40

// use names the flag that a column stands for, if any.
func (r *rows) use(column int) string {
	if position := slices.Index(r.Columns, column); position >= 0 {
		return value.Flag(position)
	}
	return ""
}

var errNoTime = table.Incomplete{Cause: errors.New("it has no time, which --window needs")}

// add takes a cell for each position. raw is the row as written, if it is text.
func (r *rows) add(cells []value.Cell, at int64, raw []byte) error {
	if len(r.constants) > 0 {
		for position, cell := range r.constants {
			cells[position] = cell
		}
	}
	if r.fanOut != nil {
		return r.addElements(cells, at, raw)
	}
	return r.addRow(cells, at, raw)
}

func (r *rows) addRow(cells []value.Cell, at int64, raw []byte) error {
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
	if err != nil || keep && (r.coded[0] && mayBeMissing(e.Src) || r.coded[1] && mayBeMissing(e.Dst)) {
		err = r.checkPresent(cells, err)
	}
	switch {
	case err != nil || keep && unreadable != nil:
		return r.reject(cmp.Or(unreadable, err), at, r.written(cells, raw))
	case !keep:
		r.filtered++
		return r.count(0)
	case r.NeedTime && e.Op == schema.OpAdd && e.Time == schema.NoTime:
		return r.reject(errNoTime, at, r.written(cells, raw))
	}
	if r.numbering != nil {
		r.number(e)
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

// reject stops at a bad row, or sets it aside. Skipping is advised only for a row
// that lacks a value: any other may be the first of many that a flag would read.
func (r *rows) reject(cause error, at int64, raw []byte) error {
	if !r.SkipBad && !errors.As(cause, new(table.Incomplete)) {
		return schema.DataErrorf("%s %d: %w", r.unit, at, cause)
	}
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
