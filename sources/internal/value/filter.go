package value

import (
	"bytes"
	"encoding/csv"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Filter is every --filter on one path.
type Filter struct {
	Path           string
	anyOf, neither []string
	bounds         []bound
	unit           Unit // of an epoch number that is compared with a date
}

var (
	setForm = regexp.MustCompile(`^([^=]*?[^= ]) +((?i:in|not +in)) *\((.*)\) *$`)
	// The first = ends the path, so a value may hold any sign.
	equalForm = regexp.MustCompile(`(?s)^([^=]*[^=!<> ])(!?=)([^=].*|)$`)
	orderForm = regexp.MustCompile(`^([^=<>]*[^=<> ]) *([<>]=?) *(.*?) *$`)
)

// ParseFilters reads PATH=VALUE, PATH!=VALUE, PATH in (A, B), PATH not in (A, B)
// and comparisons such as PATH>=4. A row must pass every filter returned;
// several values for one path are alternatives.
func ParseFilters(flags []string) ([]Filter, error) {
	var filters []Filter
	for _, flag := range flags {
		path, sign, operand := cutFilter(flag)
		i := slices.IndexFunc(filters, func(f Filter) bool { return f.Path == path })
		if i < 0 {
			i, filters = len(filters), append(filters, Filter{Path: path})
		}
		if !filters[i].add(sign, operand) {
			return nil, schema.UsageErrorf("--filter %q: it must be PATH=VALUE, PATH!=VALUE, a set as in 'type in (cart, purchase)', "+
				"or a comparison with a number or a date as in 'rating>=4'", flag)
		}
	}
	return filters, nil
}

func cutFilter(flag string) (path, sign, operand string) {
	for _, form := range []*regexp.Regexp{setForm, equalForm, orderForm} {
		if m := form.FindStringSubmatch(flag); m != nil {
			return m[1], strings.ToLower(strings.ReplaceAll(m[2], " ", "")), m[3]
		}
	}
	return "", "", ""
}

// add reports whether the operand suits the sign.
func (f *Filter) add(sign, operand string) bool {
	values := []string{operand}
	if strings.HasSuffix(sign, "in") {
		values = setMembers(operand)
	}
	switch sign {
	case "":
		return false
	case "=", "in":
		f.anyOf = append(f.anyOf, values...)
	case "!=", "notin":
		f.neither = append(f.neither, values...)
	default:
		b, ok := parseBound(sign, operand)
		f.bounds = append(f.bounds, b)
		return ok
	}
	return len(values) > 0
}

// setMembers splits at commas. A member may be in double quotes, as in CSV, or in single ones, as in SQL.
func setMembers(list string) []string {
	quote, swap := "'", strings.NewReplacer()
	if strings.HasPrefix(strings.TrimSpace(list), quote) {
		swap = strings.NewReplacer(quote, `"`, `"`, quote)
	}
	reader := csv.NewReader(strings.NewReader(swap.Replace(strings.TrimSpace(list))))
	reader.TrimLeadingSpace = true
	members, err := reader.Read()
	if err != nil {
		return nil
	}
	for i, member := range members {
		members[i] = strings.TrimSpace(swap.Replace(member))
	}
	return members
}

// Match reports whether a row with this cell at f.Path is kept. A value that
// cannot be compared is kept, for Rules.Fill to refuse.
func (f *Filter) Match(c Cell) bool {
	for i := range f.bounds {
		if within, err := f.bounds[i].admits(&c, f.unit); err == nil && !within {
			return false
		}
	}
	return (len(f.anyOf) == 0 || slices.ContainsFunc(f.anyOf, c.equals)) && !slices.ContainsFunc(f.neither, c.equals)
}

// check returns why c cannot be compared with the filter's bounds.
func (f *Filter) check(c *Cell) error {
	for i := range f.bounds {
		if _, err := f.bounds[i].admits(c, f.unit); err != nil {
			return err
		}
	}
	return nil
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
