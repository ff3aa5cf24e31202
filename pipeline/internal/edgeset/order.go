package edgeset

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
)

// sortNodes puts nodes in the order of schema.Nodes.
func (s *Set) sortNodes(nodes []uint32) {
	type keyed struct {
		prefix uint64 // settles most comparisons without a look at the name
		node   uint32
	}
	shared := s.sharedPrefix(nodes)
	keys := make([]keyed, len(nodes))
	for i, node := range nodes {
		name, _ := s.names.get(node)
		if s.rules.NumericIDs {
			keys[i] = keyed{uint64(number(string(name))) ^ 1<<63, node}
			continue
		}
		var head [8]byte
		copy(head[:], name[shared:])
		keys[i] = keyed{binary.BigEndian.Uint64(head[:]), node}
	}
	slices.SortFunc(keys, func(a, b keyed) int {
		if a.prefix != b.prefix {
			return cmp.Compare(a.prefix, b.prefix)
		}
		nameA, sideA := s.names.get(a.node)
		nameB, sideB := s.names.get(b.node)
		return cmp.Or(bytes.Compare(nameA, nameB), cmp.Compare(sideA, sideB))
	})
	for i, k := range keys {
		nodes[i] = k.node
	}
}

// sharedPrefix is the number of bytes that all the nodes' names start with.
func (s *Set) sharedPrefix(nodes []uint32) int {
	if len(nodes) == 0 {
		return 0
	}
	prefix, _ := s.names.get(nodes[0])
	for _, node := range nodes {
		name, _ := s.names.get(node)
		for !bytes.HasPrefix(name, prefix) {
			prefix = prefix[:len(prefix)-1]
		}
	}
	return len(prefix)
}

// number reads an int64 id, which the source has checked.
func number(name string) int64 {
	n, _ := strconv.ParseInt(name, 10, 64)
	return n
}

// Match calls found with both indexes of each node that is in two snapshots
// made under these rules.
func (r Rules) Match(a, b schema.Nodes, found func(inA, inB int)) {
	for i, j := 0, 0; i < len(a.Names) && j < len(b.Names); {
		order := strings.Compare(a.Names[i], b.Names[j])
		if order != 0 && r.NumericIDs {
			order = cmp.Compare(number(a.Names[i]), number(b.Names[j]))
		}
		if order == 0 && r.Bipartite {
			order = cmp.Compare(a.Sides[i], b.Sides[j])
		}
		if order == 0 {
			found(i, j)
		}
		if order <= 0 {
			i++
		}
		if order >= 0 {
			j++
		}
	}
}
