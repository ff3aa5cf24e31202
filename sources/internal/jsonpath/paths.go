// Package jsonpath picks values out of a JSON document by dotted path. It
// validates the whole document in the same pass, and does not allocate.
package jsonpath

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/sources/internal/value"
)

// node is a place in the document that some path leads to or through.
type node struct {
	key      string
	index    int   // the key as an array index, or -1
	cells    []int // the paths that end here
	children []*node
}

// Split returns the parts of a path. a[0].b is the same as a.0.b.
func Split(path string) []string {
	return strings.Split(strings.TrimPrefix(strings.NewReplacer("[", ".", "]", "").Replace(path), "."), ".")
}

// add makes parts lead to a cell. A key may itself hold dots, so every way of
// joining neighbouring parts is a route.
func (n *node) add(parts []string, cell int) {
	if len(parts) == 0 && !slices.Contains(n.cells, cell) {
		n.cells = append(n.cells, cell)
	}
	for i := range parts {
		key := strings.Join(parts[:i+1], ".")
		child := n.member([]byte(key))
		if child == nil {
			child = &node{key: key, index: -1}
			if index, err := strconv.Atoi(key); err == nil {
				child.index = index
			}
			n.children = append(n.children, child)
		}
		child.add(parts[i+1:], cell)
	}
}

func (n *node) member(key []byte) *node {
	for _, child := range n.children {
		// Most keys differ in length or first byte, which saves a call.
		if len(child.key) == len(key) && (len(key) == 0 || child.key[0] == key[0]) && child.key == string(key) {
			return child
		}
	}
	return nil
}

func (n *node) element(index int) *node {
	if n != nil {
		for _, child := range n.children {
			if child.index == index {
				return child
			}
		}
	}
	return nil
}

// Whole is the path of the document itself.
const Whole = "."

// New returns a scanner for the paths. An empty path matches nothing.
func New(paths ...string) (*Scanner, error) {
	s := &Scanner{paths: paths, cells: make([]value.Cell, len(paths))}
	for cell, path := range paths {
		if path == "" {
			continue
		}
		if path == Whole {
			s.root.add(nil, cell)
			continue
		}
		parts := Split(path)
		if len(parts) > value.MaxPathParts {
			return nil, fmt.Errorf("the path %q has more than %d parts", path, value.MaxPathParts)
		}
		s.root.add(parts, cell)
		s.root.add([]string{path}, cell) // a key that holds brackets
	}
	return s, nil
}
