package columnar

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const magic = "PAR1"

// footerEditor holds back the end of a file, so that its footer can be replaced.
type footerEditor struct {
	out     io.Writer
	holding bool
	held    []byte
}

func (f *footerEditor) Write(p []byte) (int, error) {
	if !f.holding {
		return f.out.Write(p)
	}
	f.held = append(f.held, p...)
	return len(p), nil
}

// release writes the file's end without the type_length that the library gives
// to numbers. Spark pushes no filter down to a number that has one, and so would
// read every row group to find one int64 id.
func (f *footerEditor) release(metadata *format.FileMetaData) error {
	for i := range metadata.Schema {
		if column := &metadata.Schema[i]; column.Type.V != format.FixedLenByteArray {
			column.TypeLength.Reset()
		}
	}
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), metadata)
	if err != nil {
		return err
	}
	lengthAt := len(f.held) - len(magic) - 4
	end := slices.Concat(f.held[:lengthAt-int(binary.LittleEndian.Uint32(f.held[lengthAt:]))], footer)
	end = binary.LittleEndian.AppendUint32(end, uint32(len(footer)))
	_, err = f.out.Write(append(end, magic...))
	return err
}
