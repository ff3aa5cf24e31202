package lake

import (
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/simrank/simrank/internal/storage/store"
)

// MetadataSuffix ends the name of each version of an Iceberg table.
const MetadataSuffix = ".metadata.json"

// IsIceberg reports whether a path or URL is an Iceberg table's folder or
// metadata file. It is here so that a build without Iceberg can tell too.
// Whoever reads the location as files will say why it cannot be listed.
func IsIceberg(ctx context.Context, location string) bool {
	if name, _, _ := strings.Cut(location, "?"); strings.HasSuffix(name, MetadataSuffix) {
		return true
	}
	s, _, err := store.Open(ctx, "input", location, slog.New(slog.DiscardHandler))
	if err != nil {
		return false
	}
	defer func() { _ = s.Close() }() // it was only read
	entries, _ := s.List(ctx, "metadata")
	return slices.ContainsFunc(entries, func(e store.Entry) bool { return strings.HasSuffix(e.Name, MetadataSuffix) })
}
