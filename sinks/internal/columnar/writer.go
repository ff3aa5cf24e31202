// Package columnar writes and reads Parquet a column at a time, with settings
// that Spark, DuckDB and pyarrow all accept.
package columnar

import (
	"io"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/zstd"
)

var codec = &zstd.Codec{Level: zstd.SpeedFastest}

// batchRows is few enough to stay in the processor's cache.
const batchRows = 256

// Layout is how a struct type becomes a table.
type Layout struct {
	Without   []string // fields to leave out
	GroupRows int      // rows in a row group, which the writer holds in memory
	NoBounds  []string // the path of a column whose statistics would serve nobody
}

// Writer writes one file of rows. The library copies each field of a batch
// straight to its column, as long as the schema is the one that it derives from Row.
type Writer[Row any] struct {
	file      *parquet.GenericWriter[Row]
	footer    *footerEditor
	batch     []Row
	rows      int64
	groupRows int
	pending   int // rows in the open row group
	groups    int
}

// NewWriter starts a file.
func NewWriter[Row any](w io.Writer, layout Layout) *Writer[Row] {
	options := []parquet.WriterOption{
		parquet.DataPageVersion(1),
		parquet.DefaultEncoding(&parquet.Plain),
		parquet.Compression(codec),
		parquet.DataPageStatistics(false),
		parquet.SkipPageBounds(layout.NoBounds...),
	}
	for _, field := range layout.Without {
		options = append(options, parquet.StructTag(`parquet:"-"`, field))
	}
	footer := &footerEditor{out: w}
	return &Writer[Row]{
		file: parquet.NewGenericWriter[Row](footer, options...), footer: footer, batch: make([]Row, batchRows), groupRows: layout.GroupRows,
	}
}

// Append writes so many rows, calling fill to set every field of each in turn.
func (w *Writer[Row]) Append(rows int, fill func(row *Row, i int)) error {
	for done := 0; done < rows; {
		batch := w.batch[:min(rows-done, batchRows, w.groupRows-w.pending)]
		for i := range batch {
			fill(&batch[i], done+i)
		}
		if _, err := w.file.Write(batch); err != nil {
			return err
		}
		done += len(batch)
		w.rows += int64(len(batch))
		w.pending += len(batch)
		if w.pending == w.groupRows {
			if err := w.endGroup(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *Writer[Row]) endGroup() error {
	w.pending = 0
	// Row groups grow in a vast file, since Parquet allows only 32,767.
	w.groups++
	if w.groups%4096 == 0 {
		w.groupRows *= 2
	}
	return w.file.Flush()
}

// Close ends the file and returns its number of rows.
func (w *Writer[Row]) Close() (int64, error) {
	if err := w.file.Flush(); err != nil {
		return 0, err
	}
	w.footer.holding = true
	if err := w.file.Close(); err != nil {
		return 0, err
	}
	return w.rows, w.footer.release(w.file.File().Metadata())
}
