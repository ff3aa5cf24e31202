package parquetrows

import (
	"errors"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/sources/internal/value"
)

// leaf reads a column chunk a row at a time.
type leaf struct {
	row  []parquet.Value // one value, unless the column is repeated
	cell convert

	repeated bool
	pages    parquet.Pages
	page     parquet.Page
	values   parquet.ValueReader
	buffer   [512]parquet.Value
	ahead    []parquet.Value
}

func newLeaf(c *parquet.Column, chunk parquet.ColumnChunk, cell convert) *leaf {
	return &leaf{cell: cell, repeated: c.MaxRepetitionLevel() > 0, pages: chunk.Pages()}
}

func (l *leaf) next() error {
	if len(l.ahead) == 0 {
		if err := l.fill(); err != nil {
			return err
		}
	}
	if !l.repeated {
		l.row, l.ahead = l.ahead[:1], l.ahead[1:]
		return nil
	}
	for l.row = l.row[:0]; len(l.row) == 0 || l.ahead[0].RepetitionLevel() > 0; {
		if len(l.row) == value.MaxLine {
			return errors.New("a list is too long")
		}
		// A row may go on in the next page, which reuses this one's memory.
		l.row, l.ahead = append(l.row, l.ahead[0].Clone()), l.ahead[1:]
		if len(l.ahead) == 0 {
			if err := l.fill(); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *leaf) fill() (err error) {
	for {
		if l.page != nil {
			n, err := l.values.ReadValues(l.buffer[:])
			l.ahead = l.buffer[:n]
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if n > 0 {
				return nil
			}
			parquet.Release(l.page)
		}
		l.page, err = l.pages.ReadPage()
		if err != nil {
			l.page = nil
			return err
		}
		l.values = l.page.Values()
	}
}
