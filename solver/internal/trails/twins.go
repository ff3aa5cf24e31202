package trails

import "sort"

// Nodes that hang on the same single in-neighbour are twins: they score alike with
// every other node. One stands for them all until the list is made, or a hub's
// leaves would crowd every other candidate out.

func (q *Query) isLeaf(v int32) bool { return v < q.firstNonLeaf }

// listableRow is the nodes that a refers to and that may be listed, with one of its twins for all.
func (q *Query) listableRow(a int32) ([]int32, []float32) {
	cols, vals := q.listable.Row(a)
	if len(cols) < 2 || !q.isLeaf(cols[1]) {
		return cols, vals
	}
	last := sort.Search(len(cols), func(k int) bool { return !q.isLeaf(cols[k]) }) - 1
	return cols[last:], vals[last:]
}

// offer gives u's list the node v, and the twins that it stands for.
func (q *Query) offer(u, v int32, score float32) {
	if !q.isLeaf(v) {
		q.list.Offer(q.g.Outer[v], score)
		return
	}
	parent, _ := q.g.In.Row(v)
	twins, _ := q.listable.Row(parent[0])
	for _, twin := range twins[:min(len(twins), q.listLength)] {
		if !q.isLeaf(twin) {
			return
		}
		if q.rule.Allows(u, twin) && !q.list.Offer(q.g.Outer[twin], score) {
			return // the later ones lose the tie too
		}
	}
}
