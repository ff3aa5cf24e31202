package columnar

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

func write(t *testing.T, rows int, columns ...Column) *bytes.Reader {
	t.Helper()
	var file bytes.Buffer
	w := NewWriter(&file, "table")
	for range 2 { // the second group reuses the first's memory
		if err := w.Group(rows, columns...); err != nil {
			t.Fatal(err)
		}
	}
	if written, err := w.Close(); err != nil || written != int64(2*rows) {
		t.Fatalf("wrote %d rows of %d: %v", written, 2*rows, err)
	}
	return bytes.NewReader(file.Bytes())
}

type row struct {
	Picked  string    `parquet:"picked"`
	Ranged  string    `parquet:"ranged"`
	Integer int64     `parquet:"integer"`
	Rising  int32     `parquet:"rising"`
	Double  float64   `parquet:"double"`
	Vector  []float32 `parquet:"vector,list"`
	Blob    []byte    `parquet:"blob,optional"`
}

func TestTheLibraryReadsWhatIsWritten(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct{ rows, width, longest int }{{0, 3, 1}, {1, 0, 1}, {9, 1, 3 * pageBytes / 2}, {70_000, 5, 30}, {3, pageBytes, 13}} {
		var (
			texts    []string
			integers []int64
			picks    []int32
			rising   []int32
			doubles  []float64
			floats   []float32
			blobs    [][]byte
		)
		for i := range c.rows {
			texts = append(texts, strings.Repeat(string(rune('a'+random.IntN(26))), random.IntN(c.longest)))
			integers, picks = append(integers, int64(random.Uint64())), append(picks, random.Int32N(int32(c.rows)))
			rising, doubles = append(rising, random.Int32()>>(i/300%32)), append(doubles, random.NormFloat64())
			blobs = append(blobs, [][]byte{nil, []byte(texts[i] + "\xff")}[random.IntN(2)])
			for range c.width {
				floats = append(floats, random.Float32())
			}
		}
		file := write(t, c.rows, Texts(texts).Pick("picked", picks), Texts(texts).Range("ranged", 0, c.rows), Integers(integers).Pick("integer", picks),
			Rising("rising", rising), Repetitive("double", doubles), Vectors("vector", floats, c.rows, c.width), Blobs("blob", blobs))
		read, err := parquet.Read[row](file, file.Size())
		if err != nil || len(read) != 2*c.rows {
			t.Fatalf("%+v: read %d rows: %v", c, len(read), err)
		}
		for at, got := range read {
			i := at % c.rows
			want := row{texts[picks[i]], texts[i], integers[picks[i]], rising[i], doubles[i], got.Vector, got.Blob}
			if !reflect.DeepEqual(got, want) || !slices.Equal(got.Vector, floats[i*c.width:][:c.width]) || !bytes.Equal(got.Blob, blobs[i]) {
				t.Fatalf("%+v: row %d differs", c, at)
			}
		}
	}
}

func TestBoundsAreTrueOrAbsent(t *testing.T) {
	sorted := Texts([]string{"a", "b", "c", "d"})
	for want, column := range map[string]Column{
		"b d":    sorted.Pick("x", []int32{2, 3, 1}),
		"a c":    sorted.Range("x", 0, 3),
		"-5 9":   Integers([]int64{-5, 2, 9}).Range("x", 0, 3),
		"-1 7":   Rising("x", []int32{7, -1, 3}),
		"-0 0.5": Numbers("x", []float32{0, 0.5, 0.25}),
		"none 1": Numbers("x", []float64{1, math.NaN(), 2}),
		"none 2": Texts([]string{"b", "a", "c"}).Range("x", 0, 3),
		"none 3": Blobs("x", [][]byte{{1}, nil, {2}}),
		"none 4": Vectors("x", []float32{1, 2, 3}, 3, 1),
		"-2 0":   Numbers("x", []float64{-2, math.Copysign(0, -1), -1}),
	} {
		data := write(t, 3, column)
		file, err := parquet.OpenFile(data, data.Size())
		if err != nil {
			t.Fatal(err)
		}
		got := "none"
		if least, greatest, known := file.RowGroups()[0].ColumnChunks()[0].(*parquet.FileColumnChunk).Bounds(); known {
			got = least.String() + " " + greatest.String()
		}
		if !strings.HasPrefix(want+" ", got+" ") {
			t.Errorf("got the bounds %s, want %s", got, want)
		}
		if chunk := file.Metadata().RowGroups[0].Columns[0]; chunk.ColumnIndexOffset != 0 {
			t.Errorf("%s: the column has a page index", want)
		}
	}
}
