package value

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Filter is every --filter on one path.
type Filter struct {
	Path           string
	anyOf, neither []string
}

// ParseFilters reads PATH=VALUE and PATH!=VALUE. A row must pass every filter
// returned; several values for one path are alternatives.
func ParseFilters(flags []string) ([]Filter, error) {
	var filters []Filter
	for _, flag := range flags {
		path, want, ok := strings.Cut(flag, "=")
		path, negated := strings.CutSuffix(path, "!")
		if !ok || path == "" || strings.HasPrefix(want, "=") || strings.ContainsAny(path[len(path)-1:], "<> ") {
			return nil, schema.UsageErrorf("--filter %q: it must be PATH=VALUE or PATH!=VALUE, as in type=purchase", flag)
		}
		i := slices.IndexFunc(filters, func(f Filter) bool { return f.Path == path })
		if i < 0 {
			i, filters = len(filters), append(filters, Filter{Path: path})
		}
		if negated {
			filters[i].neither = append(filters[i].neither, want)
		} else {
			filters[i].anyOf = append(filters[i].anyOf, want)
		}
	}
	return filters, nil
}

// Match reports whether a row with this cell at f.Path is kept.
func (f *Filter) Match(c Cell) bool {
	return (len(f.anyOf) == 0 || slices.ContainsFunc(f.anyOf, c.equals)) && !slices.ContainsFunc(f.neither, c.equals)
}

func (c Cell) equals(want string) bool {
	switch c.Kind {
	case Missing, Null:
		return want == "" || want == "null"
	case Number:
		return view(c.Text) == want || sameNumber(c.Text, want)
	case Bool:
		return strings.EqualFold(view(c.Text), want)
	case Instant:
		t, ok := parseCalendar([]byte(want))
		return ok && t == c.Micros
	default:
		return view(c.Text) == want
	}
}

// sameNumber lets 5 match 5.0. Two integers are compared as text, which is exact.
func sameNumber(text []byte, want string) bool {
	if view(text) == "-0" {
		return want == "0" || sameNumber(text[1:], want)
	}
	if !bytes.ContainsAny(text, ".eE") && !strings.Contains(want, ".") {
		return false
	}
	a, errA := strconv.ParseFloat(view(text), 64)
	b, errB := strconv.ParseFloat(want, 64)
	return errA == nil && errB == nil && a == b
}
