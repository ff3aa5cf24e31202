package file_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

func randomRows(header, format string, rows int) []byte {
	text, random := []byte(header), rand.New(rand.NewPCG(1, 2))
	for range rows {
		text = fmt.Appendf(text, format, random.IntN(150_000), random.IntN(150_000))
	}
	return text
}

func drain(t testing.TB, text []byte) (events int64) {
	source, err := file.New(file.Config{Paths: []string{"-"}, Stdin: bytes.NewReader(text)})
	if err == nil {
		err = source.Open(t.Context(), nil)
	}
	for err == nil {
		var batch schema.Batch
		batch, err = source.Next(t.Context())
		if err == nil {
			events += batch.Events.NumRows()
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return events
}

var shapes = []struct{ name, header, row string }{
	{"numbers", "src,dst\n", "%d,%d\n"},
	{"text", "src,dst\n", "user%d,\"item %d\"\n"},
	{"jsonl", "", `{"src":%d,"dst":"p%d"}` + "\n"},
}

func TestRowsDoNotAllocate(t *testing.T) {
	const rows = 50_000
	for _, s := range shapes {
		allocations := func(rows int) float64 {
			text := randomRows(s.header, s.row, rows)
			return testing.AllocsPerRun(1, func() { drain(t, text) })
		}
		if each := (allocations(2*rows) - allocations(rows)) / rows; each > 0.05 {
			t.Errorf("%s: %.2f allocations a row", s.name, each)
		}
	}
}

// BenchmarkRead takes text to Arrow batches, beside encoding/csv doing the same.
func BenchmarkRead(b *testing.B) {
	const rows = 2_200_000
	for _, s := range shapes {
		text := randomRows(s.header, s.row, rows)
		b.Run(s.name+"/source", func(b *testing.B) {
			for b.Loop() {
				if got := drain(b, text); got != rows {
					b.Fatalf("got %d events, want %d", got, rows)
				}
			}
		})
		if s.header != "" {
			b.Run(s.name+"/encoding-csv", func(b *testing.B) {
				for b.Loop() {
					drainStandard(text)
				}
			})
		}
	}
}

func drainStandard(text []byte) {
	r, events := csv.NewReader(bytes.NewReader(text)), schema.NewEventBuilder()
	r.ReuseRecord = true
	for row, err := r.Read(); err == nil; row, err = r.Read() {
		events.Append(&schema.Event{Src: []byte(row[0]), Dst: []byte(row[1]), Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime})
		if events.Len() == 16<<10 {
			events.Finish()
		}
	}
}
