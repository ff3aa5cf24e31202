// Package parquetrows reads Parquet as rows for value.Rules. It reads values
// against the schema, since the library's struct reader turns NULL into 0 and
// loses the date of an INT96 time.
package parquetrows

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// Sniff reports whether data starts like a Parquet file. Text may start with
// the same four letters, but has no control characters after them.
func Sniff(data []byte) bool {
	return len(data) > 4 && (string(data[:4]) == "PAR1" || string(data[:4]) == "PARE") &&
		bytes.ContainsFunc(data[4:min(len(data), 64)], func(r rune) bool { return r == 0 || r == 0x15 })
}

// File is an open Parquet file.
type File struct{ file *parquet.File }

// Open reads the footer. Here and below, an error is r's own or it matches schema.ErrData.
func Open(r io.ReaderAt, size int64) (f *File, err error) {
	defer catch(&err)
	tail := make([]byte, 4)
	if _, err := r.ReadAt(tail, max(0, size-4)); err != nil {
		return nil, damaged(err)
	}
	switch string(tail) {
	case "PAR1":
	case "PARE":
		return nil, schema.DataErrorf("the Parquet file is encrypted; write it without encryption")
	default:
		return nil, schema.DataErrorf("it does not end with a Parquet footer, so it is cut short, still being written or not Parquet")
	}
	file, err := parquet.OpenFile(r, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(64<<10))
	if err != nil {
		return nil, damaged(err)
	}
	rows := file.NumRows()
	for _, group := range file.RowGroups() {
		rows -= group.NumRows()
	}
	if rows != 0 {
		return nil, damaged(errors.New("its row groups do not add up to its rows"))
	}
	return &File{file}, nil
}

// Names returns the top-level columns.
func (f *File) Names() (names []string) {
	for _, c := range f.file.Root().Columns() {
		names = append(names, c.Name())
	}
	return names
}

// Has reports whether a path leads to a column.
func (f *File) Has(path string) bool {
	_, found := f.resolve(path)
	return found
}

// Rows yields a cell for each path: a column's name, its number from 1, or a
// dotted path. The cells of an empty or unknown path are Missing. They are valid
// until the next row. An error ends the sequence.
func (f *File) Rows(paths []string) iter.Seq2[[]value.Cell, error] {
	return func(yield func([]value.Cell, error) bool) {
		for index := range f.file.RowGroups() {
			if !f.readGroup(index, paths, yield) {
				return
			}
		}
	}
}

func (f *File) readGroup(index int, paths []string, yield func([]value.Cell, error) bool) bool {
	g := &group{cells: make([]value.Cell, len(paths))}
	defer g.close()
	err := g.open(f, index, paths)
	for row := f.file.RowGroups()[index].NumRows(); err == nil && row > 0 && len(g.leaves) > 0; row-- {
		err = g.next()
		if err == nil && !yield(g.cells, nil) {
			return false
		}
	}
	if err == nil {
		err = g.checkEnd()
	}
	if err != nil {
		yield(nil, err)
	}
	return err == nil
}

// group reads one row group.
type group struct {
	leaves  []*leaf
	readers []func() value.Cell // nil where there is no column
	cells   []value.Cell
}

func (g *group) open(f *File, index int, paths []string) (err error) {
	defer catch(&err)
	open := func(c *parquet.Column) *leaf {
		if fault := f.checkChunk(&f.file.Metadata().RowGroups[index].Columns[c.Index()].MetaData); fault != nil {
			err = damaged(fault)
		}
		l := newLeaf(c, f.file.RowGroups()[index].ColumnChunks()[c.Index()], f.converter(c))
		g.leaves = append(g.leaves, l)
		return l
	}
	g.readers = make([]func() value.Cell, len(paths))
	for i, path := range paths {
		if r, found := f.resolve(path); found {
			g.readers[i] = r.reader(open)
		}
	}
	return err
}

func (g *group) next() (err error) {
	defer catch(&err)
	for _, l := range g.leaves {
		if err := l.next(); errors.Is(err, io.EOF) {
			return damaged(errors.New("a column has fewer values than its row group has rows"))
		} else if err != nil {
			return damaged(err)
		}
	}
	for i, read := range g.readers {
		g.cells[i] = (value.Cell{})
		if read != nil {
			g.cells[i] = read()
		}
	}
	return nil
}

func (g *group) checkEnd() (err error) {
	defer catch(&err)
	for _, l := range g.leaves {
		if l.next() == nil {
			return damaged(errors.New("a column has more values than its row group has rows"))
		}
	}
	return nil
}

func (g *group) close() {
	for _, l := range g.leaves {
		_ = l.pages.Close() // only returns buffers
	}
}

// catch turns the library's panics into errors. It must be deferred directly.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

func damaged(cause error) error {
	if disk := (*fs.PathError)(nil); errors.As(cause, &disk) {
		return cause
	}
	return schema.DataErrorf("the Parquet data is damaged, or of a kind that cannot be read: %q", cause.Error())
}
