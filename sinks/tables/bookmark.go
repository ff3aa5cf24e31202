package tables

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

const bookmarkFile = store.Work + "/bookmark.json"

// bookmark extends one generation's offsets. The time tells that generation from
// another of its number, as after a restore from a backup.
type bookmark struct {
	Generation int64           `json:"generation"`
	CreatedAt  time.Time       `json:"created_at"`
	Offsets    []schema.Offset `json:"offsets"`
	SHA256     string          `json:"sha256,omitempty"` // of the other fields
}

func (b bookmark) checksum() string {
	b.SHA256 = ""
	data, _ := json.Marshal(b) // plain fields
	return fmt.Sprintf("%x", sha256.Sum256(data))
}

// SetBookmark records that the generation m holds all events before offsets, which
// lie beyond its own.
func (d *Dir) SetBookmark(ctx context.Context, m *schema.Manifest, offsets []schema.Offset) error {
	b := bookmark{Generation: m.Generation, CreatedAt: m.CreatedAt, Offsets: offsets}
	b.SHA256 = b.checksum()
	if err := d.writeJSON(ctx, bookmarkFile, b); err != nil {
		return fmt.Errorf("writing %s: %w", d.locate(bookmarkFile), err)
	}
	return nil
}

// Bookmark returns the offsets that SetBookmark last got, if they were for m.
// A damaged bookmark counts as none, which only has some records read again.
func (d *Dir) Bookmark(ctx context.Context, m *schema.Manifest) ([]schema.Offset, error) {
	var b bookmark
	err := d.readJSON(ctx, bookmarkFile, &b)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case errors.Is(err, schema.ErrData), err == nil && b.SHA256 != b.checksum():
		d.log.Warn("ignoring a damaged bookmark, and reading from the generation's own offsets", "file", d.locate(bookmarkFile))
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", d.locate(bookmarkFile), err)
	case b.Generation == m.Generation && b.CreatedAt.Equal(m.CreatedAt):
		return b.Offsets, nil
	}
	return nil, nil
}
