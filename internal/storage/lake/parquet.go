package lake

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Column is a column of numbers or of text, or of lists of one of those.
type Column struct {
	Name string
	Type format.Type // ByteArray is text
	List bool
}

// FieldID is how Iceberg finds a column in a file.
type FieldID struct{ Column, Element int }

// File is a Parquet file of a generation.
type File struct {
	schema.File // its Path is from the top of the output
	output      Place
}

const (
	magic = "PAR1"
	// A file ends with the footer, the footer's length, and the magic.
	tailBytes = 4 + len(magic)
	// copyBytes is enough that a system call for each costs nothing.
	copyBytes = 1 << 20
)

// Copy writes the file to w, checks its checksum, and returns the copy's size.
// With ids, one for each column, the copy's footer has them.
func (f File) Copy(ctx context.Context, w io.Writer, ids []FieldID) (size int64, err error) {
	err = f.use(ctx, func(stored store.File, footer *format.FileMetaData, footerAt int64) error {
		kept, end := f.Bytes, []byte(nil)
		if ids != nil {
			kept = footerAt
			end, err = endWithIDs(footer, ids)
			if err != nil {
				return err
			}
		}
		sum := sha256.New()
		in := io.TeeReader(store.InOrder(stored), sum)
		if _, err := io.CopyBuffer(struct{ io.Writer }{w}, io.LimitReader(in, kept), make([]byte, min(kept, copyBytes))); err != nil {
			return err
		}
		if _, err := io.Copy(io.Discard, in); err != nil {
			return err
		}
		if hex.EncodeToString(sum.Sum(nil)) != f.SHA256 {
			return f.damaged("does not match its checksum")
		}
		size = kept + int64(len(end))
		_, err := w.Write(end)
		return err
	})
	return size, err
}

func (f File) columns(ctx context.Context) (columns []Column, err error) {
	err = f.use(ctx, func(_ store.File, footer *format.FileMetaData, _ int64) error {
		return eachColumn(footer, func(column, leaf *format.SchemaElement) {
			columns = append(columns, Column{Name: column.Name, Type: leaf.Type.V, List: column != leaf})
		})
	})
	return columns, err
}

func (f File) use(ctx context.Context, work func(stored store.File, footer *format.FileMetaData, footerAt int64) error) (err error) {
	stored, err := f.output.Store.Open(ctx, f.Path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, stored.Close()) }()
	tailAt := stored.Size() - int64(tailBytes)
	if stored.Size() != f.Bytes || tailAt < 0 {
		return f.damaged(fmt.Sprintf("has %d bytes, and should have %d", stored.Size(), f.Bytes))
	}
	var length [4]byte
	if _, err := stored.ReadAt(length[:], tailAt); err != nil {
		return err
	}
	footerAt := tailAt - int64(binary.LittleEndian.Uint32(length[:]))
	if footerAt < int64(len(magic)) {
		return f.damaged("has a damaged footer")
	}
	encoded := make([]byte, tailAt-footerAt)
	if _, err := stored.ReadAt(encoded, footerAt); err != nil {
		return err
	}
	var footer format.FileMetaData
	if thrift.Unmarshal(new(thrift.CompactProtocol), encoded, &footer) != nil || len(footer.Schema) == 0 {
		return f.damaged("has a damaged footer")
	}
	return work(stored, &footer, footerAt)
}

func (f File) damaged(fault string) error {
	return schema.DataErrorf("%s %s", f.output.Locate(f.Path), fault)
}

// eachColumn walks the flattened schema, in which a list is three elements.
func eachColumn(footer *format.FileMetaData, visit func(column, leaf *format.SchemaElement)) error {
	for rest := footer.Schema[1:]; len(rest) > 0; {
		leaf := 0
		if rest[0].NumChildren.V == 1 && len(rest) >= 3 && rest[1].RepetitionType.V == format.Repeated {
			leaf = 2
		}
		if rest[leaf].NumChildren.V != 0 || TypeNames[rest[leaf].Type.V] == "" {
			return schema.DataErrorf("the column %q has a type that this simrank cannot put in a table", rest[0].Name)
		}
		visit(&rest[0], &rest[leaf])
		rest = rest[leaf+1:]
	}
	return nil
}

// TypeNames has the types that a Column can have, as Delta spells them.
var TypeNames = map[format.Type]string{
	format.Int32: "integer", format.Int64: "long", format.Float: "float", format.Double: "double", format.ByteArray: "string",
}

func endWithIDs(footer *format.FileMetaData, ids []FieldID) ([]byte, error) {
	columns := 0
	err := eachColumn(footer, func(column, leaf *format.SchemaElement) {
		if columns < len(ids) {
			leaf.FieldID = int32(ids[columns].Element)
			column.FieldID = int32(ids[columns].Column)
		}
		columns++
	})
	if err != nil {
		return nil, err
	}
	if columns != len(ids) {
		return nil, schema.DataErrorf("the files of one table have %d and %d columns", len(ids), columns)
	}
	end, err := thrift.Marshal(new(thrift.CompactProtocol), footer)
	return append(binary.LittleEndian.AppendUint32(end, uint32(len(end))), magic...), err
}
