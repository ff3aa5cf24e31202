// Package locate turns the paths on a command line into a list of files.
package locate

import (
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// File is one input.
type File struct {
	Path       string
	Partitions []Partition // from the folders above it, outermost first
}

// Partition is a folder named NAME=VALUE, which Hive and Spark write in place of a column.
type Partition struct{ Name, Value string }

// Expand lists the files that paths stand for, in the order given. Its errors
// match schema.ErrUsage.
func Expand(paths []string) ([]File, error) {
	if len(paths) == 0 {
		return nil, schema.UsageErrorf("no input: name a file, a folder, a glob or - for standard input")
	}
	var files []File
	for i, path := range paths {
		if path == Stdin && slices.Contains(paths[:i], Stdin) {
			return nil, schema.UsageErrorf("standard input (-) can be read only once")
		}
		found, err := expand(path)
		if err != nil {
			return nil, err
		}
		for _, name := range found {
			files = append(files, File{Path: name, Partitions: partitions(name)})
		}
	}
	return files, nil
}

func expand(path string) ([]string, error) {
	if path == Stdin {
		return []string{path}, nil
	}
	info, err := os.Stat(path)
	switch {
	case err == nil && !info.IsDir():
		return []string{path}, nil
	case err == nil:
		found, err := walk(path, nil)
		if err == nil && len(found) == 0 {
			err = schema.UsageErrorf("the folder %s has no data files (names that start with _ or . are skipped)", path)
		}
		return sorted(found), err
	case strings.Contains(path, "://"):
		return nil, schema.UsageErrorf("input must be a local file: copy it first, or pipe it to standard input (-)")
	case strings.ContainsAny(path, "*?["):
		return glob(path)
	case errors.Is(err, fs.ErrNotExist):
		return nil, schema.UsageErrorf("%s: no such file or folder", path)
	}
	return nil, schema.UsageErrorf("%w", err)
}

// tableLogs are the folders in which a table format says which files are current.
var tableLogs = map[string]string{"_delta_log": "Delta Lake", ".hoodie": "Hudi"}

// walk lists the data files at or under path, following links.
func walk(path string, above []fs.FileInfo) ([]string, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, schema.UsageErrorf("%w", err)
	case !info.IsDir():
		return []string{path}, nil
	case slices.ContainsFunc(above, func(parent fs.FileInfo) bool { return os.SameFile(parent, info) }):
		return nil, nil
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, schema.UsageErrorf("%w", err)
	}
	var found []string
	for _, entry := range entries {
		if err := checkEntry(path, entry.Name()); err != nil {
			return nil, err
		}
		if hidden(entry.Name()) {
			continue
		}
		below, err := walk(filepath.Join(path, entry.Name()), append(above, info))
		if err != nil {
			return nil, err
		}
		found = append(found, below...)
	}
	return found, nil
}

// checkEntry refuses a folder whose files, read as they are, would be the wrong graph.
func checkEntry(folder, name string) error {
	format := tableLogs[name]
	if strings.HasSuffix(name, ".metadata.json") && filepath.Base(folder) == "metadata" {
		format = "Iceberg"
	}
	if format != "" {
		return schema.UsageErrorf("%s belongs to a %s table, whose files include deleted rows: export the table as plain Parquet",
			folder, format)
	}
	if name == "_temporary" {
		if _, err := os.Stat(filepath.Join(folder, "_SUCCESS")); err != nil {
			return schema.UsageErrorf("%s has _temporary and no _SUCCESS, so the job that writes it has not finished", folder)
		}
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
