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
//   - [NewPlan] turns the factors into accurate lists of each node's most similar
//     nodes, and audits them. The factors alone are too coarse for that.
//   - [Explain] scores one pair accurately, and says where the score comes from.
//   - [Exact] gives all of S, for small graphs. Nothing else holds an n × n matrix.
//
// No function changes its arguments. The same graph, options and kernel give the
// same result, whatever the order of the edges and the number of workers.
//
// On amd64 the hot loops use AVX-512 or AVX2 when the processor has them. The
// environment variable SIMRANK_KERNEL=avx2 or portable selects a slower kernel, whose
// results are the same within rounding.
package solver
