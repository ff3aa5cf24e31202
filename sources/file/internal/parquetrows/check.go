package parquetrows

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"

	"github.com/simrank/simrank/sources/internal/value"
)

// checkChunk goes through a column chunk's pages before the library does, which
// allocates whatever their headers claim.
func (f *File) checkChunk(chunk *format.ColumnMetaData) error {
	at := chunk.DataPageOffset
	if chunk.DictionaryPageOffset != 0 {
		at = chunk.DictionaryPageOffset
	}
	if at < 0 || chunk.TotalCompressedSize < 0 || chunk.TotalCompressedSize > f.file.Size()-at {
		return errors.New("a column lies outside the file")
	}
	if chunk.Codec == format.Lz4 || chunk.Codec == format.LZO {
		return fmt.Errorf("its codec is Hadoop's %s; write it with snappy or zstd", chunk.Codec)
	}
	for end := at + chunk.TotalCompressedSize; at < end; {
		page, length, err := f.pageHeader(at, end)
		if err != nil {
			return err
		}
		stored, expanded := int64(page.CompressedPageSize), int64(page.UncompressedPageSize)
		values := int64(max(page.DataPageHeader.V.NumValues, page.DataPageHeaderV2.V.NumValues))
		at += length
		switch {
		case stored < 0 || stored > end-at || expanded < 0 || values > chunk.NumValues,
			int64(page.DictionaryPageHeader.V.NumValues) > 8*expanded+1:
			return errors.New("a page does not fit its column")
		case max(stored, expanded, 8*values) > value.MaxDecoded:
			return fmt.Errorf("a page is larger than the limit of %d MiB", value.MaxDecoded>>20)
		case chunk.Codec == format.Lz4Raw:
			if err := f.checkLZ4(page, at); err != nil {
				return err
			}
		}
		at += stored
	}
	return nil
}

// pageHeader returns the header that starts at a position, and its length.
func (f *File) pageHeader(at, end int64) (*format.PageHeader, int64, error) {
	for size := int64(1 << 10); ; size *= 16 { // its statistics may be long strings
		data := make([]byte, min(size, end-at))
		if _, err := f.file.ReadAt(data, at); err != nil {
			return nil, 0, err
		}
		r, page := new(thrift.CompactProtocol).NewReaderFromBytes(data), new(format.PageHeader)
		if err := thrift.NewDecoder(r).Decode(page); err == nil || size >= min(end-at, value.MaxLine) {
			return page, int64(r.BytesRead()), err
		}
	}
}

// checkLZ4 expands a page. Given a damaged one, the library doubles its buffer until memory runs out.
func (f *File) checkLZ4(page *format.PageHeader, at int64) error {
	data := make([]byte, page.CompressedPageSize)
	if _, err := f.file.ReadAt(data, at); err != nil {
		return err
	}
	if v2 := page.DataPageHeaderV2; v2.Valid {
		if v2.V.IsCompressed.Valid && !v2.V.IsCompressed.V {
			return nil
		}
		data = data[v2.V.RepetitionLevelsByteLength+v2.V.DefinitionLevelsByteLength:]
	}
	_, err := lz4.UncompressBlock(data, make([]byte, page.UncompressedPageSize))
	return err
}
