package file

import (
	"bytes"
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/file/internal/table"
	"github.com/simrank/simrank/sources/internal/value"
)

func (in *input) detectTable(s *settings) error {
	head, err := in.stream.Head()
	if err == nil && s.Mapping.Src == "" && s.Mapping.Dst == "" {
		err = stream.CheckTabular(head)
	}
	if err != nil {
		return err
	}
	name := strings.ToLower(in.Path)
	if in.stream.Compression != "" {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	options := s.table
	options.Extension = filepath.Ext(name)
	lines := stream.NewLines(in.stream)
	layout, err := table.Sniff(lines, options)
	if err != nil {
		return err
	}
	in.graph = layout.Graph
	in.read = func(w *writer) error { return in.readTable(w, lines, layout) }
	return nil
}

func (in *input) readTable(w *writer, lines *stream.Lines, layout *table.Layout) error {
	r, err := in.bindTable(w, layout)
	if err != nil {
		return err
	}
	reader := table.NewReader(lines, layout, r.profiles, [2]int(r.Columns), &w.baskets, func(line int64, message string) {
		if !r.warned[message] {
			r.warn(message, "file", r.name, "line", line)
		}
	})
	weights := r.findCommaWeights()
	cells := make([]value.Cell, len(r.Columns))
	plain := reader.HasPlainRows() && r.onlyIDs()
	for {
		if plain {
			if err := r.addPlain(reader); err != nil {
				return err
			}
		}
		if !reader.Next() {
			return reader.Err()
		}
		fields, line, raw, err := reader.Row()
		pick(cells, fields, r.Columns)
		if weights != nil && err == nil {
			err = weights.convert(&cells[value.Weight])
		}
		if err != nil {
			err = r.reject(err, line, raw)
		} else {
			err = r.add(cells, line, raw)
		}
		if err != nil {
			return err
		}
	}
}

// onlyIDs reports whether an event is nothing but its two ids.
func (r *rows) onlyIDs() bool {
	return r.fanOut == nil && !slices.ContainsFunc(r.rules.Paths[value.Weight:], func(path string) bool { return path != "" })
}

// addPlain adds rows for as long as they need no checks.
func (r *rows) addPlain(reader *table.Reader) error {
	e := schema.Event{Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime}
	for {
		var ok bool
		e.Src, e.Dst, ok = reader.NextPlain()
		if !ok {
			return nil
		}
		if r.numbering != nil {
			r.numbering.Add(reader.Numbers[0], reader.Numbers[1])
		}
		if err := r.emit(&e); err != nil {
			return err
		}
	}
}

func pick(cells []value.Cell, fields [][]byte, columns []int) {
	for position, column := range columns {
		switch {
		case column < 0:
		case column >= len(fields), string(fields[column]) == `\N`: // NULL, to Hive, MySQL and PostgreSQL
			cells[position].Kind, cells[position].Text = value.Null, nil
		default:
			cells[position].Kind, cells[position].Text = value.Text, fields[column]
		}
	}
}

func (in *input) bindTable(w *writer, layout *table.Layout) (*rows, error) {
	t, header := tableColumns(layout), "none"
	if layout.HeaderLine > 0 {
		header = fmt.Sprint("line ", layout.HeaderLine)
	}
	r, err := w.bind(in, t, "format", layout.Format(), "encoding", cmp.Or(in.encoding.Name, "utf-8"),
		"separator", table.SeparatorName(layout.Separator), "header", header)
	if err != nil {
		return nil, err
	}
	r.checkText(in.encoding)
	for _, warning := range layout.Warnings {
		r.warn(warning, "file", r.name)
	}
	// split leaves the header in the first piece alone.
	switch guessed := w.Mapping.Src == "" && w.Mapping.Dst == ""; {
	case t.Headerless && guessed && w.reordered != "" && layout.Width > 0:
		return nil, schema.UsageErrorf("it has no header, and in %s the ids are not the first two columns; give --src and --dst as numbers", w.reordered)
	case t.Headerless:
	case slices.Equal(r.Columns[:2], []int{0, 1}):
		w.reordered = ""
	default:
		w.reordered = r.name
	}
	return r, nil
}

func tableColumns(layout *table.Layout) fields {
	t := fields{Table: columns.Table{Names: slices.Clone(layout.Names), Says: layout.Says, Spaced: layout.Separator == table.Spaces}, sample: layout.Sample}
	switch {
	case layout.Format() == "mtx":
		t.Says = setting.Directed
		t.Names = []string{"row", "column", "weight", "imaginary"}[:min(cmp.Or(layout.Width, 3), 4)]
	case layout.Names == nil:
		t.Names, t.Headerless = columns.Numbers(max(layout.Width, 2)), true
	}
	for i, name := range t.Names {
		if !utf8.ValidString(name) {
			decoded, _ := stream.Western(nil, []byte(name))
			t.Names[i] = string(decoded)
		}
	}
	return t
}

// commaWeights reads weights in a file that has a decimal comma.
type commaWeights struct{ text []byte }

// decimalComma matches what cannot be a number with thousands commas.
var decimalComma = regexp.MustCompile(`^-?(\d+,(\d{1,2}|\d{4,}|\d+[eE][-+]?\d+)|(0|\d{4,}),\d{3})$`)

func (r *rows) findCommaWeights() *commaWeights {
	if r.Lists[value.Weight] == "" && r.profiles.Profile(r.Columns[value.Weight]).Count(decimalComma.MatchString) > 0 {
		return &commaWeights{}
	}
	return nil
}

func (w *commaWeights) convert(c *value.Cell) error {
	if bytes.IndexByte(c.Text, '.') >= 0 {
		return fmt.Errorf("the weight %s has a point, but others have a decimal comma; write them alike, without thousands separators",
			value.Quote(c.Text))
	}
	if comma := bytes.IndexByte(c.Text, ','); comma >= 0 {
		w.text = append(w.text[:0], c.Text...)
		w.text[comma], c.Text = '.', w.text
	}
	return nil
}
