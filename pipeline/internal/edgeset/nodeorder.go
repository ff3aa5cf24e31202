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

func (s *Set) compareNodes(a, b uint32) int {
	nameA, sideA := s.names.get(a)
	nameB, sideB := s.names.get(b)
	if s.rules.NumericIDs {
		if order := cmp.Compare(number(string(nameA)), number(string(nameB))); order != 0 {
			return order
		}
	}
	return cmp.Or(bytes.Compare(nameA, nameB), cmp.Compare(sideA, sideB))
}

// keyed is a node with a prefix that settles most comparisons without a look at its name.
type keyed struct {
	prefix uint64
	node   uint32
}

// sortNodes lists the nodes from first on, in the order of schema.Nodes.
func (s *Set) sortNodes(first int) []uint32 {
	nodes := count(first, s.names.len())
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
	keys = sortByPrefix(keys)
	tied := 0 // the first node with this prefix
	for i, k := range keys {
		nodes[i] = k.node
		if i+1 == len(keys) || keys[i+1].prefix != k.prefix {
			if i > tied {
				slices.SortFunc(nodes[tied:i+1], s.compareNodes)
			}
			tied = i + 1
		}
	}
	return nodes
}

// sortByPrefix is a radix sort, from the last byte to the first.
func sortByPrefix(keys []keyed) []keyed {
	spare := make([]keyed, len(keys))
	for shift := 0; shift < 64; shift += 8 {
		var next [257]int
		for _, k := range keys {
			next[int(byte(k.prefix>>shift))+1]++
		}
		if slices.Contains(next[:], len(keys)) {
			continue // all have the same byte here
		}
		for i := range 256 {
			next[i+1] += next[i]
		}
		for _, k := range keys {
			at := &next[byte(k.prefix>>shift)]
			spare[*at] = k
			*at++
		}
		keys, spare = spare, keys
	}
	return keys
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
		order := r.compare(&a, i, &b, j)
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

// compare orders node i of a and node j of b.
func (r Rules) compare(a *schema.Nodes, i int, b *schema.Nodes, j int) int {
	order := strings.Compare(a.Names[i], b.Names[j])
	if order != 0 && r.NumericIDs {
		order = cmp.Compare(number(a.Names[i]), number(b.Names[j]))
	}
	if order == 0 && r.Bipartite {
		order = cmp.Compare(a.Sides[i], b.Sides[j])
	}
	return order
}
