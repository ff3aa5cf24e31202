package topk

// Smallest is the least score that counts as more than zero.
const Smallest = 1e-30

// Rule is what the user asked of the lists, in the graph's inner numbering.
type Rule struct {
	K        int
	MinScore float32 // at least Smallest
	Evidence bool
	First    int32   // earlier nodes have too few in-neighbours to be listed
	Group    []uint8 // nil, or only nodes of one group list each other
}

// Allows reports whether v may be in u's list.
func (r *Rule) Allows(u, v int32) bool {
	return v != u && v >= r.First && (r.Group == nil || r.Group[u] == r.Group[v])
}

// Evidence is the SimRank++ factor 1 - 2^-common.
func Evidence(common int) float32 {
	return 1 - 1/float32(uint32(1)<<min(common, 30))
}
