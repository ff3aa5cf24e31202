package file

import (
	"cmp"
	"errors"
	"io"
	"iter"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/parquetrows"
	"github.com/simrank/simrank/sources/internal/arrowrows"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// typedTable is a Parquet file or an Arrow batch.
type typedTable interface {
	Names() []string
	Has(path string) bool
	Rows(paths []string) iter.Seq2[[]value.Cell, error]
}

func (in *input) bindTyped(w *writer, t typedTable, format string) (*rows, error) {
	names := t.Names()
	path := func(column int) string {
		if len(columns.Find(names, names[column])) > 1 || names[column] == "" {
			return strconv.Itoa(column + 1)
		}
		return names[column]
	}
	var damage error
	sample := func(column int) (cells []string) {
		if t.Has(path(column) + jsonpath.Every) {
			return []string{"[]"} // the schema says that they are lists
		}
		for row, err := range t.Rows([]string{path(column)}) {
			damage = cmp.Or(damage, err)
			if err != nil || len(cells) == sampleRows {
				break
			}
			cells = append(cells, sampled(row[0]))
		}
		return cells
	}
	r, err := w.bind(in, fields{Table: columns.Table{Names: names, Nested: true}, sample: sample, flat: true}, "format", format)
	err = cmp.Or(damage, err)
	if err != nil {
		return nil, err
	}
	r.unit = "row"
	for position, column := range r.Columns {
		if column >= 0 {
			r.Paths[position] = path(column)
		} else if flag := r.Paths[position]; flag != "" && !t.Has(flag) {
			return nil, columns.NotFound(position, flag, names)
		}
		// A column of text may stand for lists too, and is read as it is.
		if lists := r.Lists[position]; lists != "" && t.Has(r.Paths[position]+lists) {
			r.Paths[position] += lists
		} else if lists != "" && lists != jsonpath.Every {
			return nil, columns.NotFound(position, r.rules.Paths[position], names)
		}
	}
	return r, nil
}

// addAll adds the rows of t, and counts them in *number.
func (r *rows) addAll(t typedTable, number *int64) error {
	for cells, err := range t.Rows(r.Paths) {
		*number++
		if err == nil {
			err = r.add(cells, *number, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *input) readParquet(w *writer) error {
	stored := in.stored
	if stored == nil || in.stream.Compression != "" {
		spooled, err := spool(in.stream)
		if err != nil {
			return err
		}
		defer func() { _ = spooled.Close() }() // it is already deleted
		info, err := spooled.Stat()
		if err != nil {
			return err
		}
		stored = io.NewSectionReader(spooled, 0, info.Size())
	}
	t, err := parquetrows.Open(stored, stored.Size())
	if err != nil {
		return err
	}
	r, err := in.bindTyped(w, t, "parquet")
	if err != nil {
		return err
	}
	return r.addAll(t, new(int64))
}

// spool copies r to a file without a name, since Parquet is read from its end.
func spool(r io.Reader) (*os.File, error) {
	f, err := os.CreateTemp("", "simrank-input-")
	if err != nil {
		return nil, err
	}
	err = os.Remove(f.Name())
	if err == nil {
		_, err = io.Copy(f, r)
	}
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (in *input) readArrow(w *writer) error {
	var (
		r      *rows
		bound  *arrow.Schema // streams that were joined may differ
		number int64
	)
	for record, err := range arrowrows.Records(in.stream.Reader) {
		if err != nil {
			return err
		}
		if record.NumRows() == 0 {
			continue
		}
		if record.Schema() != bound {
			r, err = in.bindTyped(w, arrowBatch{record}, "arrow")
			if err != nil {
				return err
			}
			bound = record.Schema()
		}
		if err := r.addAll(arrowBatch{record}, &number); err != nil {
			return err
		}
	}
	return nil
}

type arrowBatch struct{ record arrow.Record }

func (b arrowBatch) Names() (names []string) {
	for _, field := range b.record.Schema().Fields() {
		names = append(names, field.Name)
	}
	return names
}

func (b arrowBatch) Has(path string) bool {
	return leadsInto(b.record.Schema().Fields(), strings.Join(jsonpath.Split(path), "."))
}

// leadsInto follows a path through structs. What a list or a map holds depends on the row.
func leadsInto(fields []arrow.Field, path string) bool {
	return slices.ContainsFunc(fields, func(field arrow.Field) bool {
		rest, inside := strings.CutPrefix(path, field.Name+".")
		if members, ok := field.Type.(*arrow.StructType); ok && inside {
			return leadsInto(members.Fields(), rest)
		}
		_, nested := field.Type.(arrow.NestedType)
		return path == field.Name || inside && nested
	})
}

func (b arrowBatch) Rows(paths []string) iter.Seq2[[]value.Cell, error] {
	return func(yield func([]value.Cell, error) bool) {
		bound, err := arrowrows.Bind(b.record, paths)
		if err != nil {
			yield(nil, err)
			return
		}
		for i := range int(b.record.NumRows()) {
			if cells, err := bound.Row(i); !yield(cells, err) || err != nil {
				return
			}
		}
	}
}
