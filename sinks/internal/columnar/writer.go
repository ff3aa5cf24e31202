// Package columnar writes and reads Parquet a column at a time, with settings
// that Spark, DuckDB and pyarrow all accept.
//
// The library's own writer takes rows, and copies each value several times. The
// one here makes pages straight from arrays, and uses the library for the
// metadata and the encodings.
package columnar

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"golang.org/x/sync/errgroup"
)

const (
	magic = "PAR1"
	// createdBy has the form that Spark parses before it trusts a file's statistics.
	createdBy = "simrank version 1.0.0 (build columnar)"
	// groupsPerSize is how many row groups have one size, before it doubles.
	// Some readers take only 32,767.
	groupsPerSize = 4096
)

// Writer writes one file. It has no page index: the row groups are small enough
// for their own statistics to serve.
type Writer struct {
	out      io.Writer
	name     string
	offset   int64
	metadata format.FileMetaData
	// One row group is encoded while the one before it is written.
	chunks, earlier []chunk
	writing         errgroup.Group
}

// NewWriter starts a file. Its name must be an identifier, since some readers make a type of it.
func NewWriter(out io.Writer, name string) *Writer {
	return &Writer{out: out, name: name, metadata: format.FileMetaData{Version: 1, CreatedBy: createdBy}}
}

// GroupRows is the size for the next row group: usual, unless the file is vast.
func (w *Writer) GroupRows(usual int) int {
	return usual << (len(w.metadata.RowGroups) / groupsPerSize)
}

// Group writes a row group. Every call must give the same columns, and a file
// needs one call at least, which may have no rows. Their arrays must not change
// until the next call, or Wait, has returned. That call also reports a failure to write them.
func (w *Writer) Group(rows int, columns ...Column) error {
	if w.chunks == nil {
		w.describe(columns)
		if err := w.write([]byte(magic)); err != nil {
			return err
		}
		w.offset = int64(len(magic))
	}
	if rows == 0 {
		return w.Wait()
	}
	var encoders errgroup.Group
	for i := range columns {
		encoders.Go(func() error { return w.chunks[i].encode(&columns[i], rows) })
	}
	if err := cmp.Or(encoders.Wait(), w.Wait()); err != nil {
		return err
	}
	var pieces [][]byte
	group := format.RowGroup{NumRows: int64(rows), FileOffset: w.offset, Ordinal: int16(len(w.metadata.RowGroups))}
	for i := range w.chunks {
		c := &w.chunks[i]
		c.metadata.DataPageOffset = w.offset
		group.Columns = append(group.Columns, format.ColumnChunk{MetaData: c.metadata})
		group.TotalByteSize += c.metadata.TotalUncompressedSize
		group.TotalCompressedSize += c.metadata.TotalCompressedSize
		w.offset += c.metadata.TotalCompressedSize
		pieces = append(pieces, c.pieces...)
	}
	w.writing.Go(func() error { return w.write(pieces...) })
	w.chunks, w.earlier = w.earlier, w.chunks
	w.metadata.RowGroups = append(w.metadata.RowGroups, group)
	w.metadata.NumRows += group.NumRows
	return nil
}

// Wait returns when the row groups are written. A caller that gives up without Close must call it.
func (w *Writer) Wait() error { return w.writing.Wait() }

func (w *Writer) describe(columns []Column) {
	w.chunks, w.earlier = make([]chunk, len(columns)), make([]chunk, len(columns))
	w.metadata.Schema = []format.SchemaElement{{Name: w.name, NumChildren: thrift.New(int32(len(columns)))}}
	for _, c := range columns {
		w.metadata.Schema = append(w.metadata.Schema, c.elements...)
		w.metadata.ColumnOrders = append(w.metadata.ColumnOrders, format.ColumnOrder{Value: &format.TypeDefinedOrder{}})
	}
}

func (w *Writer) write(pieces ...[]byte) error {
	for _, piece := range pieces {
		if _, err := w.out.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

// Close ends the file and returns its number of rows.
func (w *Writer) Close() (int64, error) {
	if err := w.Wait(); err != nil {
		return 0, err
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &w.metadata)
	if err != nil {
		return 0, err
	}
	footer = binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))
	return w.metadata.NumRows, w.write(append(footer, magic...))
}

// chunk is one column of a row group, ready to be written. A later group reuses its memory.
type chunk struct {
	metadata format.ColumnMetaData
	pieces   [][]byte
	store    []byte // the pieces that are not the caller's own arrays
	scratch  []byte
}

func (c *chunk) encode(column *Column, rows int) error {
	c.pieces, c.store = c.pieces[:0], c.store[:0]
	c.metadata = format.ColumnMetaData{
		Type:     column.elements[len(column.elements)-1].Type.V,
		Encoding: []format.Encoding{column.encoding, format.RLE},
		Codec:    column.codec,
	}
	for _, element := range column.elements {
		c.metadata.PathInSchema = append(c.metadata.PathInSchema, element.Name)
	}
	if column.bounds != nil {
		c.metadata.Statistics.MinValue, c.metadata.Statistics.MaxValue = column.bounds()
	}
	for row := 0; row < rows; {
		p, err := column.page(&c.scratch, row)
		if err == nil {
			err = c.add(p, column.encoding)
		}
		if err != nil {
			return err
		}
		row += p.rows
	}
	return nil
}

func (c *chunk) add(p page, encoding format.Encoding) error {
	size := len(p.levels) + len(p.data)
	if c.metadata.Codec == format.Snappy {
		c.store = slices.Grow(c.store, s2.MaxEncodedLen(size))
		p.data = s2.EncodeSnappy(c.store[len(c.store):cap(c.store)], p.data)
		c.store = c.store[:len(c.store)+len(p.data)]
	} else if !p.lasting {
		c.store = append(c.store, p.data...)
		p.data = c.store[len(c.store)-len(p.data):]
	}
	header, err := thrift.Marshal(new(thrift.CompactProtocol), &format.PageHeader{
		Type: format.DataPage, UncompressedPageSize: int32(size), CompressedPageSize: int32(len(p.levels) + len(p.data)),
		CRC: int32(crc32.Update(crc32.ChecksumIEEE(p.levels), crc32.IEEETable, p.data)),
		DataPageHeader: thrift.New(format.DataPageHeader{
			NumValues: int32(p.values), Encoding: encoding, DefinitionLevelEncoding: format.RLE, RepetitionLevelEncoding: format.RLE,
			Statistics: format.Statistics{NullCount: int64(p.nulls)},
		}),
	})
	c.pieces = append(c.pieces, slices.Concat(header, p.levels), p.data)
	c.metadata.NumValues += int64(p.values)
	c.metadata.Statistics.NullCount += int64(p.nulls)
	c.metadata.TotalUncompressedSize += int64(len(header) + size)
	c.metadata.TotalCompressedSize += int64(len(header) + len(p.levels) + len(p.data))
	return err
}
