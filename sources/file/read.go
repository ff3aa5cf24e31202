package file

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"os"

	"github.com/simrank/simrank/schema"
)

func (s *Source) chooseGraph() (string, error) { return cmp.Or(s.config.Graph, "directed"), nil }

// readAll reads plain edge lists of two ids a line.
func (s *Source) readAll(ctx context.Context) error {
	for _, f := range s.files {
		data, err := os.ReadFile(f.Path)
		if err != nil {
			return err
		}
		events := schema.NewEventBuilder()
		lines := bufio.NewScanner(bytes.NewReader(data))
		for n := 1; lines.Scan(); n++ {
			ids := bytes.FieldsFunc(lines.Bytes(), func(r rune) bool { return r == ',' || r == ' ' || r == '\t' })
			if len(ids) == 0 || ids[0][0] == '#' || n == 1 && string(ids[0]) == "src" {
				continue
			}
			if len(ids) < 2 {
				return schema.DataErrorf("%s line %d: an edge needs two ids", f.Path, n)
			}
			events.Append(&schema.Event{Src: ids[0], Dst: ids[1], Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime})
		}
		if err := lines.Err(); err != nil {
			return err
		}
		select {
		case s.batches <- schema.Batch{Events: events.Finish()}:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}
