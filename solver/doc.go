// Package solver computes SimRank on large sparse graphs. Two nodes are similar
// when similar nodes refer to them: with W the adjacency matrix whose non-empty
// columns are scaled to sum to 1, and a decay c, SimRank is the fixed point of
//
//	S = I + c·offdiag(WᵀSW).
//
// Build a [Graph] with [NewGraph]. Nodes are the numbers 0 to n-1. Then:
//
//   - [Solve] finds low-rank [Factors], S ≈ I + UDUᵀ, by the method of Oseledets and
//     Ovchinnikov, from nothing or from the factors of an earlier version of the graph.
//   - [NewPlan] finds accurate lists of each node's most similar nodes, and audits
//     them. The factors alone are too coarse for that. After a small change,
//     [Compare] and [Update] recompute only the lists that it can have moved.
//   - [Explain] scores one pair accurately, and says where the score comes from.
//   - [Exact] gives all of S, for small graphs. Nothing else holds an n × n matrix.
//
// The search for neighbours has these parts, each in a package under internal:
//
//	series    S as a sum over the steps of two walks back along the edges
//	diagonal  the weights d that make each node's similarity to itself 1
//	sketch    a random projection that stands for the far steps
//	local     a method that scores a few candidates for each source
//	sweep     a method that scores every node, for 32 sources at a time
//	topk      the rule for what enters a list, and twins: nodes with equal in-edges
//	audit     a reference from deep sweeps, and the tally of misses against it
//
// A source is a node that gets a list. A tuning is a method and its effort, and the
// pilot tries tunings on a sample. A graph has echoes if walks keep returning to few nodes.
// A pair's exposure is how much noise a sketch would add to it, beside its score. A sweep
// is closed if its last two steps stand for all later ones, in place of a sketch. Under
// popularity, sweeps score the hubs for every list, and the local method the other nodes.
//
// No function changes its arguments, but Update takes over a [Kept]. The same graph, options
// and kernel give the same result, whatever the order of the edges and the number of workers.
//
// On amd64 the hot loops use AVX-512 or AVX2 when the processor has them. The
// environment variable SIMRANK_KERNEL=avx2 or portable selects a slower kernel, whose
// results are the same within rounding.
package solver
