package file_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

type outcome struct {
	graph    string
	events   []string // as describe writes them
	rejected []schema.Rejected
	log      string
	err      error
}

// describe writes an event as src>dst, with whatever else is not the default.
func describe(e *schema.Event) string {
	text := []string{"", "remove ", "remove_node ", "clear "}[e.Op] + string(e.Src) + ">" + string(e.Dst)
	if e.Weight != 1 {
		text += fmt.Sprint("*", e.Weight)
	}
	if e.Time != schema.NoTime {
		text += "@" + strings.TrimSuffix(time.UnixMicro(e.Time).UTC().Format("2006-01-02T15:04:05.999999"), "T00:00:00")
	}
	return text
}

func read(t testing.TB, c file.Config) (o outcome) {
	t.Helper()
	var log bytes.Buffer
	c.Logger = slog.New(slog.NewTextHandler(&log, nil))
	defer func() { o.log = log.String() }()
	source, err := file.New(c)
	if err != nil {
		return outcome{err: err}
	}
	defer func() { o.err = errors.Join(o.err, source.Close()) }()
	o.graph, o.err = source.Graph(t.Context())
	if o.err == nil {
		o.err = source.Open(t.Context(), nil)
	}
	for o.err == nil {
		var batch schema.Batch
		batch, o.err = source.Next(t.Context())
		for e := range batch.All {
			o.events = append(o.events, describe(e))
		}
		o.rejected = append(o.rejected, batch.Rejected...)
	}
	if errors.Is(o.err, io.EOF) {
		o.err = nil
	}
	return o
}

func pipe(t testing.TB, content string, c file.Config) outcome {
	t.Helper()
	c.Paths, c.Stdin = []string{"-"}, strings.NewReader(content)
	return read(t, c)
}

// tree writes files, given as name and content in turn, into a new folder.
func tree(t testing.TB, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(files[i+1]), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// flags makes a Config from words such as weight=3.
func flags(words string) (c file.Config) {
	texts := map[string]*string{
		"src": &c.Mapping.Src, "dst": &c.Mapping.Dst, "weight": &c.Mapping.Weight, "time": &c.Mapping.Time, "op": &c.Mapping.Op,
		"format": &c.Format, "separator": &c.Separator, "header": &c.Header, "encoding": &c.Encoding, "comment": &c.Comment, "graph": &c.Graph,
	}
	switches := map[string]*bool{"window": &c.NeedTime, "skip": &c.SkipBad, "append": &c.AllowEmpty, "int64": &c.Mapping.Int64IDs}
	for word := range strings.FieldsSeq(words) {
		switch name, text, hasText := strings.Cut(word, "="); {
		case name == "filter":
			c.Mapping.Filters = append(c.Mapping.Filters, text)
		case hasText:
			*texts[name] = text
		default:
			*switches[name] = true
		}
	}
	return c
}

// expect checks the events, which want joins with semicolons.
func (o outcome) expect(t testing.TB, want string) {
	t.Helper()
	if got := strings.Join(o.events, "; "); o.err != nil || got != want {
		t.Errorf("got  %.400q (error: %v)\nwant %.400q\n%s", got, o.err, want, o.log)
	}
}

func (o outcome) refuse(t testing.TB, kind error, text string) {
	t.Helper()
	if !errors.Is(o.err, kind) || !strings.Contains(o.err.Error(), text) {
		t.Errorf("got the error %v and events %.80q, want %v with %q", o.err, o.events[:min(5, len(o.events))], kind, text)
	}
}

// numbers is more rows than detection looks at.
func numbers(format string) (text, events string) {
	var rows, want []string
	for i := range 1500 {
		rows, want = append(rows, fmt.Sprintf(format, i+10, i+11)), append(want, fmt.Sprintf("%d>%d", i+10, i+11))
	}
	return strings.Join(rows, ""), strings.Join(want, "; ")
}

func gzipped(t testing.TB, text string) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := io.WriteString(w, text); errors.Join(err, w.Close()) != nil {
		t.Fatal(err)
	}
	return packed.String()
}
