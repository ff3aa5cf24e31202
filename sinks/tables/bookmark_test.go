package tables

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/simrank/simrank/schema"
)

func TestBookmarkHoldsOnlyForItsGenerationAndWhenSound(t *testing.T) {
	out := t.TempDir()
	d, err := Open(t.Context(), out, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = d.Close() }()
	if _, err := d.Latest(t.Context()); err != nil {
		t.Fatal(err)
	}
	expect := func(m schema.Manifest, want []schema.Offset) {
		t.Helper()
		if got, err := d.Bookmark(t.Context(), &m); err != nil || !slices.Equal(got, want) {
			t.Errorf("got %v and %v, want %v", got, err, want)
		}
	}
	m := schema.Manifest{Generation: 3, CreatedAt: time.Unix(100, 5).UTC()}
	offsets := []schema.Offset{{Topic: "t", Partition: 1, Offset: 4711, TopicID: "id", Epoch: 2, LogTime: 9}}
	expect(m, nil)
	if err := d.SetBookmark(t.Context(), &m, offsets); err != nil {
		t.Fatal(err)
	}
	expect(m, offsets)
	expect(schema.Manifest{Generation: 4, CreatedAt: m.CreatedAt}, nil)
	expect(schema.Manifest{Generation: 3, CreatedAt: time.Unix(200, 0)}, nil)

	path := filepath.Join(out, bookmarkFile)
	sound, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, damaged := range [][]byte{bytes.Replace(sound, []byte("4711"), []byte("9711"), 1), sound[:20]} {
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		expect(m, nil)
	}
}
