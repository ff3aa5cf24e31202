package file

import (
	"slices"
	"strings"

	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// fields is a file's columns, as far as its format knows them.
type fields struct {
	columns.Table
	sample func(column int) []string // its first values
	flat   bool                      // it gives a list's elements by their whole path
}

// profiled adds the partition folders as columns, and returns their values. A column is
// profiled when it is first asked about. Column -1, which is none, has no values.
func (f fields) profiled(in *input) (t columns.Table, folders []string) {
	t = f.Table
	for _, p := range slices.Backward(in.Partitions) {
		if len(columns.Find(t.Names, p.Name)) == 0 {
			t.Names, folders, t.Folders = append(slices.Clip(t.Names), p.Name), append(folders, p.Value), t.Folders+1
		}
	}
	profiles := map[int]*columns.Profile{-1: columns.NewProfile(nil)}
	for i := range folders {
		profiles[len(f.Names)+i] = columns.NewProfile(folders[i : i+1])
	}
	t.Profile = func(column int) *columns.Profile {
		if profiles[column] == nil {
			profiles[column] = columns.NewProfile(slices.DeleteFunc(slices.Clone(f.sample(column)), func(text string) bool { return text == "" }))
		}
		return profiles[column]
	}
	return t, folders
}

// sampled is a typed value as a text file would have it.
func sampled(c value.Cell) string {
	switch c.Kind {
	case value.Text, value.Number, value.Bool:
		return string(c.Text)
	case value.Missing, value.Null:
		return ""
	}
	return strings.Trim(string(jsonpath.AppendCell(nil, value.Cell{Kind: c.Kind, Micros: c.Micros})), `"`)
}
