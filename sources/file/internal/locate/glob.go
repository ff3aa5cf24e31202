package locate

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

// glob lists the data files that pattern matches. ** stands for any number of folders.
func glob(pattern string) ([]string, error) {
	if _, err := filepath.Match(pattern, ""); err != nil {
		return nil, schema.UsageErrorf("%s: no such file or folder, and not a valid glob", pattern)
	}
	start := "."
	if filepath.IsAbs(pattern) {
		start = string(filepath.Separator)
	}
	var found []string
	for _, match := range matches(start, strings.Split(pattern, string(filepath.Separator))) {
		below, err := walk(match, nil)
		if err != nil {
			return nil, err
		}
		found = append(found, below...)
	}
	if len(found) == 0 {
		return nil, schema.UsageErrorf("no file matches %s", pattern)
	}
	return slices.Compact(sorted(found)), nil
}

func matches(path string, parts []string) []string {
	if _, err := os.Stat(path); err != nil {
		return nil
	}
	if len(parts) == 0 {
		return []string{path}
	}
	if !strings.ContainsAny(parts[0], "*?[") {
		return matches(filepath.Join(path, parts[0]), parts[1:])
	}
	var found []string
	if parts[0] == "**" {
		found = matches(path, parts[1:])
	}
	entries, _ := os.ReadDir(path) // as in a shell, what cannot be listed matches nothing
	for _, entry := range entries {
		name := entry.Name()
		if ok, _ := filepath.Match(parts[0], name); !ok || hidden(name) && !hidden(parts[0]) {
			continue
		}
		if parts[0] != "**" {
			found = append(found, matches(filepath.Join(path, name), parts[1:])...)
		} else if entry.IsDir() {
			found = append(found, matches(filepath.Join(path, name), parts)...)
		}
	}
	return found
}

// sorted puts day=2 before day=10, since a later event overrides an earlier one.
func sorted(paths []string) []string {
	slices.SortFunc(paths, func(a, b string) int { return cmp.Or(compareNatural(a, b), strings.Compare(a, b)) })
	return paths
}

func compareNatural(a, b string) int {
	const digits = "0123456789"
	for a != "" && b != "" {
		restA, restB := strings.TrimLeft(a, digits), strings.TrimLeft(b, digits)
		order := cmp.Compare(a[0], b[0])
		if restA == a || restB == b {
			restA, restB = a[1:], b[1:]
		} else {
			x, y := strings.TrimLeft(a[:len(a)-len(restA)], "0"), strings.TrimLeft(b[:len(b)-len(restB)], "0")
			order = cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y))
		}
		if order != 0 {
			return order
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}
