package locate

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

func isPattern(path string) bool { return strings.ContainsAny(path, "*?[") }

// glob lists the data files that pattern matches. ** stands for any number of folders.
func glob(t tree, pattern string) ([]string, error) {
	if _, err := filepath.Match(pattern, ""); err != nil {
		return nil, schema.UsageErrorf("%s: no such file or folder, and not a valid glob", t.show(pattern))
	}
	plain := strings.LastIndex(pattern[:strings.IndexAny(pattern, "*?[")], "/") + 1
	found, err := matches(t, cmp.Or(pattern[:plain], t.top()), strings.Split(strings.TrimSuffix(pattern[plain:], "/"), "/"))
	if err == nil && len(found) == 0 {
		err = schema.UsageErrorf("no file matches %s", t.show(pattern))
	}
	return slices.Compact(sorted(found)), err
}

// matches lists the data files at or under what the parts match, below path.
func matches(t tree, path string, parts []string) ([]string, error) {
	if len(parts) == 0 {
		if _, err := t.stat(path); err != nil && t.matchesNothing(err) {
			return nil, nil
		}
		return walk(t, path, nil)
	}
	if !isPattern(parts[0]) {
		return matches(t, t.join(path, parts[0]), parts[1:])
	}
	entries, err := t.list(path)
	if err != nil && !t.matchesNothing(err) {
		return nil, err
	}
	var found []string
	add := func(path string, parts []string) error {
		below, err := matches(t, path, parts)
		found = append(found, below...)
		return err
	}
	if parts[0] == "**" {
		if err := add(path, parts[1:]); err != nil {
			return nil, err
		}
	}
	for _, entry := range entries {
		rest := parts[1:]
		if parts[0] == "**" {
			rest = parts
		}
		matched, _ := filepath.Match(parts[0], entry.Name)
		if !matched || hidden(entry.Name) && !hidden(parts[0]) || parts[0] == "**" && !entry.Dir {
			continue
		}
		if err := add(t.join(path, entry.Name), rest); err != nil {
			return nil, err
		}
	}
	return found, nil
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
