package columnar

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
)

// ErrMalformed marks a file that could be read but not understood.
var ErrMalformed = errors.New("not the Parquet table that was written")

// Group is a row group. Its methods append a column's values to dst. After
// one fails they do nothing, and Err tells why.
type Group struct {
	group parquet.RowGroup
	err   error
}

// Read calls visit for each row group of a file that a Writer made, until it
// returns false or one of the group's methods has failed.
func Read(r io.ReaderAt, size int64, visit func(*Group) bool) error {
	source := &watchedReader{r: r}
	var file *parquet.File
	err := guarded(func() (err error) {
		file, err = parquet.OpenFile(source, size,
			parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(int(min(size+1, 1<<20))))
		return err
	})
	for i := 0; err == nil && i < len(file.RowGroups()); i++ {
		g := Group{group: file.RowGroups()[i]}
		more := visit(&g)
		err = g.err
		if !more {
			break
		}
	}
	switch {
	case err == nil:
		return nil
	case source.err != nil:
		return source.err
	default:
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
}

// watchedReader tells a failure of the store from a fault in the contents.
type watchedReader struct {
	r   io.ReaderAt
	err error
}

func (w *watchedReader) ReadAt(p []byte, at int64) (int, error) {
	n, err := w.r.ReadAt(p, at)
	if err != nil && !errors.Is(err, io.EOF) && at >= 0 {
		w.err = err
	}
	return n, err
}

// guarded turns the panics that the library has for bad input into errors.
func guarded(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%v", p)
		}
	}()
	return f()
}

// Err is the first failure of the group's methods.
func (g *Group) Err() error { return g.err }

// Has reports whether there is such a column.
func (g *Group) Has(name string) bool { return g.index(name) >= 0 }

func (g *Group) index(name string) int {
	return slices.IndexFunc(g.group.Schema().Columns(), func(path []string) bool { return path[0] == name })
}

func (g *Group) chunk(name string, use func(parquet.ColumnChunk) error) {
	if g.err != nil {
		return
	}
	g.err = guarded(func() error {
		i := g.index(name)
		if i < 0 {
			return fmt.Errorf("no column %s", name)
		}
		return use(g.group.ColumnChunks()[i])
	})
}

func (g *Group) pages(name string, use func(*encoding.Values)) {
	g.chunk(name, func(chunk parquet.ColumnChunk) error {
		pages := chunk.Pages()
		for rows := int64(0); ; {
			page, err := pages.ReadPage()
			if errors.Is(err, io.EOF) && rows == g.group.NumRows() {
				return pages.Close()
			} else if err != nil {
				return errors.Join(fmt.Errorf("column %s: %w", name, err), pages.Close())
			}
			rows += page.NumRows()
			values := page.Data()
			if _, offsets := values.Data(); values.Kind() == encoding.ByteArray && int64(len(offsets)) != page.NumValues()+1 {
				return errors.Join(fmt.Errorf("column %s: a page has the wrong count", name), pages.Close())
			}
			use(&values)
			parquet.Release(page)
		}
	})
}

// MayHold reports whether v is within the column's statistics.
func (g *Group) MayHold(name string, v parquet.Value) (within bool) {
	g.chunk(name, func(chunk parquet.ColumnChunk) error {
		lo, hi, known := chunk.(*parquet.FileColumnChunk).Bounds()
		within = !known || chunk.Type().Compare(lo, v) <= 0 && chunk.Type().Compare(v, hi) <= 0
		return nil
	})
	return within
}

// Int32s reads an int32 column.
func (g *Group) Int32s(dst []int32, name string) []int32 {
	g.pages(name, func(v *encoding.Values) { dst = append(dst, v.Int32()...) })
	return dst
}

// Floats reads a float column, or the elements of a column of lists of them.
func (g *Group) Floats(dst []float32, name string) []float32 {
	g.pages(name, func(v *encoding.Values) { dst = append(dst, v.Float()...) })
	return dst
}

// Doubles reads a double column.
func (g *Group) Doubles(dst []float64, name string) []float64 {
	g.pages(name, func(v *encoding.Values) { dst = append(dst, v.Double()...) })
	return dst
}

// Strings reads a string column, or an int64 column in decimal. The strings of
// a page share one allocation.
func (g *Group) Strings(dst []string, name string) []string {
	g.pages(name, func(v *encoding.Values) {
		var data []byte
		offsets := []uint32{0}
		if v.Kind() == encoding.Int64 {
			for _, id := range v.Int64() {
				data = strconv.AppendInt(data, id, 10)
				offsets = append(offsets, uint32(len(data)))
			}
		} else {
			data, offsets = v.ByteArray()
		}
		text := string(data)
		for i := 1; i < len(offsets); i++ {
			dst = append(dst, text[offsets[i-1]:offsets[i]])
		}
	})
	return dst
}
