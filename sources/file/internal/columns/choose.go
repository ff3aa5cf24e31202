// Package columns decides which column holds each part of an event.
package columns

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// Table describes the columns of a file.
type Table struct {
	Names      []string // without a header, the numbers from 1
	Headerless bool
	Spaced     bool // any run of spaces separates the columns
	Nested     bool // a flag may be a path that leads inside a column
	Open       bool // the fields have no order, and later rows may have others
	Folders    int  // how many of the last names are partition folders
	// Says is directed or undirected if a comment says so, which is a hint and no more.
	Says    string
	Profile func(column int) *Profile
}

// Numbers returns the names of n columns without a header.
func Numbers(n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = strconv.Itoa(i + 1)
	}
	return names
}

// Choice has a column for each position of a row for value.Rules.
type Choice struct {
	Columns  []int    // -1 for none, and for a path that the reader must follow
	Paths    []string // empty for none
	Lists    []string // the rest of each path, from its first [*]
	Warnings []string
}

type chooser struct {
	Table
	Choice
}

// Choose follows the flags, which it takes by position, and detects what they
// leave open. Its errors match schema.ErrUsage, since a flag settles them.
func Choose(t Table, flags []string, needTime bool) (Choice, error) {
	c := chooser{t, Choice{Columns: slices.Repeat([]int{-1}, len(flags)), Paths: make([]string, len(flags)), Lists: make([]string, len(flags))}}
	if flags[value.Weight] != "" && t.Headerless && len(c.own()) == 3 && t.Profile(2).Is(Objects) {
		return Choice{}, schema.UsageErrorf("--weight: the third column holds dictionaries; save the graph with NetworkX's write_weighted_edgelist")
	}
	for position, outer := range jsonpath.Outer(flags) {
		c.Lists[position] = strings.TrimPrefix(flags[position], outer)
		if err := c.follow(position, outer); err != nil {
			return Choice{}, err
		}
	}
	if flags[value.Op] == "" {
		c.chooseOp()
	}
	err := c.chooseEnds()
	if err == nil && flags[value.Time] == "" {
		err = c.chooseTime(needTime)
	}
	return c.Choice, err
}

// Find returns the columns with this name, or failing that with this name in
// another case or punctuation.
func Find(names []string, name string) []int {
	found := where(names, func(i int) bool { return names[i] == name })
	if plain := Plain(name); len(found) == 0 && plain != "" && strings.Trim(plain, "0123456789") != "" {
		found = where(names, func(i int) bool { return Plain(names[i]) == plain })
	}
	return found
}

func where(names []string, match func(column int) bool) (found []int) {
	for i := range names {
		if match(i) {
			found = append(found, i)
		}
	}
	return found
}

func (c *chooser) own() []string { return c.Names[:len(c.Names)-c.Folders] }

func (c *chooser) set(position, column int) {
	c.Columns[position], c.Paths[position] = column, cmp.Or(c.Names[column], strconv.Itoa(column+1))
}

// free reports whether a column is not yet part of the event.
func (c *chooser) free(column int) bool {
	return !slices.Contains(c.Columns[:value.FirstFilter], column)
}

func (c *chooser) follow(position int, flag string) error {
	found := Find(c.Names, flag)
	number, err := strconv.Atoi(flag)
	switch {
	case flag == "", flag == "none" && (position == value.Time || position == value.Op):
	case c.Nested && strings.ContainsAny(flag, ".[") && !slices.Contains(c.Names, flag), c.Open && found == nil:
		c.Paths[position] = flag
	case len(found) == 1:
		c.set(position, found[0])
	case len(found) > 1:
		return schema.UsageErrorf("%s %q: %d columns have that name; give its number, from 1", value.Flag(position), flag, len(found))
	case err == nil && 1 <= number && number <= len(c.own()):
		c.set(position, number-1)
	case c.Headerless:
		return schema.UsageErrorf("%s %q: no header was found, so give a column number from 1 to %d, or --header yes",
			value.Flag(position), flag, len(c.own()))
	default:
		return NotFound(position, flag, c.Names)
	}
	return nil
}

// NotFound is the error for a flag that names no column.
func NotFound(position int, flag string, names []string) error {
	return schema.UsageErrorf("%s %q: there is no such column; the columns, numbered from 1, are %s", value.Flag(position), flag, value.QuoteAll(names))
}

func (c *chooser) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf(format, args...))
}
