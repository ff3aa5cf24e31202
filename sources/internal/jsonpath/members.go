package jsonpath

import (
	"iter"

	"github.com/simrank/simrank/sources/internal/value"
)

// Members yields the names and values of an object, up to its first fault, and
// nothing for any other document. It is for the rare cases: it allocates.
func Members(doc []byte) iter.Seq2[string, value.Cell] {
	return func(yield func(string, value.Cell) bool) {
		s := &Scanner{AllowNaN: true, paths: []string{"", ""}, cells: make([]value.Cell, 2)}
		name, member := &node{cells: []int{0}}, &node{cells: []int{1}}
		for i, before := skipStart(doc), byte('{'); is(doc, i, before); before = ',' {
			clear(s.cells)
			i = skipSpace(doc, s.value(doc, skipSpace(doc, i+1), name, 1))
			if !is(doc, i, ':') {
				return
			}
			i = skipSpace(doc, s.value(doc, skipSpace(doc, i+1), member, 1))
			if i == failed || !yield(string(s.cells[0].Text), s.cells[1]) {
				return
			}
		}
	}
}

// Keys returns the names of an object's members.
func Keys(doc []byte) (names []string) {
	for name := range Members(doc) {
		names = append(names, name)
	}
	return names
}
