package tables

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// storedManifest is manifest.json.
type storedManifest struct {
	schema.Manifest
	Parent   int64  `json:"parent_generation"` // whose state it was built on; 0 for none
	CommitID string `json:"commit_id"`         // the draft that it was
	Checksum string `json:"manifest_sha256"`   // a changed offset would lose events silently
}

func (m *storedManifest) seal() error {
	data, err := json.Marshal(m)
	if err != nil {
		return err
	}
	m.Checksum, err = manifestChecksum(data)
	return err
}

// manifestChecksum hashes the other fields as compact JSON with sorted keys, so
// that it covers fields which this build does not know.
func manifestChecksum(data []byte) (string, error) {
	var fields map[string]any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&fields); err != nil {
		return "", err
	}
	delete(fields, "manifest_sha256")
	canonical, err := json.Marshal(fields)
	sum := sha256.Sum256(canonical)
	return hex.EncodeToString(sum[:]), err
}

func parseManifest(data []byte, generation int64) (*storedManifest, error) {
	// The version comes first, since another format may differ in anything else.
	var header struct {
		Version int `json:"format_version"`
	}
	if err := json.Unmarshal(data, &header); err != nil {
		return nil, fmt.Errorf("is not valid: %w", err)
	}
	if header.Version != schema.FormatVersion {
		return nil, fmt.Errorf("has format version %d, and this simrank reads only version %d (a newer one may read it)",
			header.Version, schema.FormatVersion)
	}
	var m storedManifest
	if err := json.Unmarshal(data, &m); err != nil {
		return nil, fmt.Errorf("is not valid: %w", err)
	}
	if sum, err := manifestChecksum(data); err != nil || sum != m.Checksum {
		return nil, errors.New("does not match its checksum")
	}
	if m.Generation != generation {
		return nil, fmt.Errorf("belongs to generation %d", m.Generation)
	}
	for _, f := range m.Files {
		if !fs.ValidPath(f.Path) {
			return nil, fmt.Errorf("lists %q, which is outside its folder", f.Path)
		}
	}
	return &m, nil
}

func (d *Dir) readManifest(ctx context.Context, generation int64) (*storedManifest, error) {
	name := path.Join(folderOf(generation), manifestFile)
	data, err := store.ReadFile(ctx, d.store, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, d.damaged(name, errMissing)
	} else if err != nil {
		return nil, err
	}
	m, err := parseManifest(data, generation)
	if err != nil {
		return nil, d.damaged(name, err)
	}
	return m, nil
}

var errMissing = errors.New("is missing")

// damaged is the error for a stored file; fault completes the sentence.
func (d *Dir) damaged(name string, fault error) error {
	return schema.DataErrorf("%s %w", d.locate(name), fault)
}
