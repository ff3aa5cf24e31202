// Package locate turns the paths on a command line into a list of files.
package locate

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// File is one input.
type File struct {
	Path       string      // for people: a URL has lost its query
	Partitions []Partition // from the folders above it, outermost first

	tree tree
	key  string
}

// Open opens any file but Stdin.
func (f File) Open() (*Handle, error) { return f.tree.open(f.key) }

// Partition is a folder named NAME=VALUE, which Hive and Spark write in place of a column.
type Partition struct{ Name, Value string }

// Expand lists the files that paths stand for, in the order given. Those in
// buckets can be read until ctx ends. Its errors match schema.ErrUsage, unless
// a bucket fails.
func Expand(ctx context.Context, paths []string, log *slog.Logger) ([]File, error) {
	if len(paths) == 0 {
		return nil, schema.UsageErrorf("no input: name a file, a folder, a glob or - for standard input")
	}
	var files []File
	buckets := map[string]*bucket{}
	for i, path := range paths {
		if path == Stdin && slices.Contains(paths[:i], Stdin) {
			return nil, schema.UsageErrorf("standard input (-) can be read only once")
		}
		t, key, err := treeOf(ctx, path, buckets, log)
		if err != nil {
			return nil, err
		}
		found := []string{Stdin}
		if path != Stdin {
			found, err = expand(t, key)
		}
		if err != nil {
			return nil, err
		}
		for _, key := range found {
			files = append(files, File{Path: t.show(key), Partitions: partitions(key), tree: t, key: key})
		}
	}
	return files, nil
}

// treeOf says where a path leads. Buckets holds those that are open already.
func treeOf(ctx context.Context, path string, buckets map[string]*bucket, log *slog.Logger) (tree, string, error) {
	path = strings.TrimPrefix(path, "file://")
	parts := bucketURL.FindStringSubmatch(path)
	if parts == nil {
		return disk{}, path, nil
	}
	top, key, query := parts[1], parts[2], parts[3]
	if buckets[top+query] == nil {
		b, err := openBucket(ctx, top, query, log)
		if err != nil {
			return nil, "", err
		}
		buckets[top+query] = b
	}
	return buckets[top+query], key, nil
}

func expand(t tree, path string) ([]string, error) {
	found, err := t.stat(path)
	switch {
	case err == nil && !found.dir:
		return []string{path}, nil
	case err == nil:
		files, err := walk(t, path, nil)
		if err == nil && len(files) == 0 {
			err = schema.UsageErrorf("the folder %s has no data files (names that start with _ or . are skipped)", t.show(path))
		}
		return sorted(files), err
	case errors.Is(err, schema.ErrUsage) && isPattern(path):
		return glob(t, path)
	case errors.Is(err, fs.ErrNotExist):
		return nil, schema.UsageErrorf("%s: no such file or folder", t.show(path))
	}
	return nil, err
}

// tableLogs are the folders in which a table format says which files are current.
var tableLogs = map[string]string{"_delta_log": "Delta Lake", ".hoodie": "Hudi"}

// walk lists the data files at or under path, following links.
func walk(t tree, path string, above []node) ([]string, error) {
	here, err := t.stat(path)
	switch {
	case err != nil:
		return nil, err
	case !here.dir:
		return []string{path}, nil
	case slices.ContainsFunc(above, func(parent node) bool { return os.SameFile(parent.info, here.info) }):
		return nil, nil
	}
	entries, err := t.list(path)
	if err != nil {
		return nil, err
	}
	var found []string
	for _, entry := range entries {
		if err := checkEntry(t.show(path), entry.Name, entries); err != nil {
			return nil, err
		}
		if hidden(entry.Name) {
			continue
		}
		below, err := walk(t, t.join(path, entry.Name), append(above, here))
		if err != nil {
			return nil, err
		}
		found = append(found, below...)
	}
	return found, nil
}

// checkEntry refuses a folder whose files, read as they are, would be the wrong graph.
func checkEntry(folder, name string, all []store.Entry) error {
	if strings.HasSuffix(name, ".metadata.json") && filepath.Base(folder) == "metadata" {
		return schema.UsageErrorf("%s belongs to an Iceberg table, whose files include deleted rows: give the table's folder to compute as its only input", folder)
	}
	if format := tableLogs[name]; format != "" {
		return schema.UsageErrorf("%s belongs to a %s table, whose files include deleted rows: export the table as plain Parquet",
			folder, format)
	}
	if name == "_temporary" && !slices.Contains(all, store.Entry{Name: "_SUCCESS"}) {
		return schema.UsageErrorf("%s has _temporary and no _SUCCESS, so the job that writes it has not finished", folder)
	}
	return nil
}

// hidden is Spark's rule, plus the folder markers of object stores.
func hidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "_") && !strings.Contains(name, "=") ||
		strings.HasSuffix(name, "_$folder$") || strings.HasSuffix(name, "._COPYING_")
}

func partitions(path string) []Partition {
	var found []Partition
	for folder := range strings.SplitSeq(filepath.Dir(path), string(filepath.Separator)) {
		name, text, ok := strings.Cut(folder, "=")
		if !ok || name == "" {
			continue
		}
		if text == "__HIVE_DEFAULT_PARTITION__" {
			text = ""
		}
		found = append(found, Partition{Name: unescape(name), Value: unescape(text)})
	}
	return found
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
