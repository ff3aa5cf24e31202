package columnar

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
	"golang.org/x/sync/errgroup"
)

// ErrMalformed marks a file that could be read but not understood.
var ErrMalformed = errors.New("not the Parquet table that was written")

// Group is a row group. Its methods append a column's values to dst. After
// one fails they do nothing, and Err tells why.
type Group struct {
	group parquet.RowGroup
	first int64
	err   error
}

// Read calls visit for each row group of a file that a Writer made, until it
// returns false or one of the group's methods has failed.
func Read(r io.ReaderAt, size int64, visit func(*Group) bool) error {
	return withGroups(r, size, func(groups []Group) error {
		for i := range groups {
			more := visit(&groups[i])
			if err := groups[i].err; err != nil || !more {
				return err
			}
		}
		return nil
	})
}

// ReadAll visits the row groups of a file that must have so many rows, several at a time.
func ReadAll(r io.ReaderAt, size, rows int64, visit func(*Group)) error {
	return withGroups(r, size, func(groups []Group) error {
		var found int64
		for i := range groups {
			if groups[i].Rows() < 0 || groups[i].Rows() > rows {
				return fmt.Errorf("a row group has %d rows", groups[i].Rows())
			}
			found += groups[i].Rows()
		}
		if found != rows {
			return fmt.Errorf("it has %d rows, and should have %d", found, rows)
		}
		var workers errgroup.Group
		workers.SetLimit(runtime.GOMAXPROCS(0))
		for i := range groups {
			workers.Go(func() error {
				visit(&groups[i])
				return groups[i].err
			})
		}
		return workers.Wait()
	})
}

func withGroups(r io.ReaderAt, size int64, use func([]Group) error) error {
	source := &watchedReader{r: r}
	var groups []Group
	err := guarded(func() error {
		file, err := parquet.OpenFile(source, size,
			parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true), parquet.ReadBufferSize(int(min(size+1, 1<<20))))
		if err != nil {
			return err
		}
		var first int64
		for _, group := range file.RowGroups() {
			groups = append(groups, Group{group: group, first: first})
			first += group.NumRows()
		}
		return nil
	})
	if err == nil {
		err = use(groups)
	}
	switch failure := source.failure.Load(); {
	case err == nil:
		return nil
	case failure != nil:
		return *failure
	default:
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
}

// watchedReader tells a failure of the store from a fault in the contents.
type watchedReader struct {
	r       io.ReaderAt
	failure atomic.Pointer[error]
}

func (w *watchedReader) ReadAt(p []byte, at int64) (int, error) {
	n, err := w.r.ReadAt(p, at)
	if err != nil && !errors.Is(err, io.EOF) && at >= 0 {
		w.failure.Store(&err)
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

// First is the number of rows in the file before the group.
func (g *Group) First() int64 { return g.first }

// Rows is the number of rows in the group.
func (g *Group) Rows() int64 { return g.group.NumRows() }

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

// Numbering gives ids their numbers.
type Numbering interface {
	OfText(id []byte) int32
	OfInteger(id int64) int32
}

// Numbers reads a string or int64 column as the numbers of its values.
func (g *Group) Numbers(dst []int32, name string, number Numbering) []int32 {
	g.pages(name, func(v *encoding.Values) { dst = appendNumbers(dst, v, number) })
	return dst
}

func appendNumbers(dst []int32, v *encoding.Values, number Numbering) []int32 {
	if v.Kind() == encoding.Int64 {
		for _, id := range v.Int64() {
			dst = append(dst, number.OfInteger(id))
		}
		return dst
	}
	data, offsets := v.ByteArray()
	for i := 1; i < len(offsets); i++ {
		dst = append(dst, number.OfText(data[offsets[i-1]:offsets[i]]))
	}
	return dst
}
