package topk_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// crowdedRule is for a graph with so few kinds of node that most have twins.
func crowdedRule(r *rand.Rand) *topk.Rule {
	n := 4 + r.Int32N(40)
	var src, dst []int32
	var weights []float64
	for v := range n {
		for a := range int32(3) {
			if r.IntN(2) == 0 {
				src, dst, weights = append(src, a), append(dst, v), append(weights, float64(1+r.IntN(8)/7))
			}
		}
	}
	rule := seriestest.Rule(sparse.NewTransition(int(n), src, dst, weights, false), 1+r.IntN(12))
	rule.Group, rule.Uniform = make([]uint8, n), false
	for v := range n {
		rule.Group[v] = uint8(r.IntN(8) / 7)
		rule.Boost[v] *= []float32{0, 2, 1, 1, 1, 1, 1, 1}[r.IntN(8)]
	}
	rule.FindTwins(rule.W.All())
	return rule
}

func TestFindTwinsAgreesWithComparingEveryPair(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for round := range 200 {
		rule := crowdedRule(r)
		w := rule.W
		for u := range int32(w.Nodes()) {
			var want, got []int32
			cols, vals := w.In.Row(u)
			for _, v := range w.Inner { // by the caller's number, which decides ties
				otherCols, otherVals := w.In.Row(v)
				if v == u || len(cols) > 0 && slices.Equal(cols, otherCols) && slices.Equal(vals, otherVals) && rule.Boost[u] == rule.Boost[v] && rule.Group[u] == rule.Group[v] {
					want = append(want, v)
				}
			}
			for v := rule.Lead[u]; v != topk.None; v = rule.Next[v] {
				got = append(got, v)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("round %d: node %d has the twins %v, want %v", round, u, got, want)
			}
		}
	}
}

func TestForTwinAgreesWithRankingEveryNode(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for round := range 300 {
		rule := crowdedRule(r)
		w, salt := rule.W, r.Int32N(1000)
		// There are so few scores that sets of twins tie. In every other round, the source's own set ties with none.
		ownTies := round%2 == 0
		score := func(u, v int32) float32 {
			level := 4 * ((rule.Lead[u] + salt) * (rule.Lead[v] + salt) % 5)
			if rule.Lead[u] == rule.Lead[v] && !ownTies {
				level++
			}
			return float32(level) * rule.Boost[v]
		}
		for _, u := range seriestest.Sources(w) {
			var leads topk.Heap
			var want []topk.Entry
			leads.Reset(rule.K, rule.MinScore)
			for _, at := range r.Perm(w.Nodes()) {
				v := int32(at)
				if rule.Candidate(rule.Lead[u], v) {
					rule.Offer(&leads, rule.Lead[u], v, score(u, v))
				}
				if v != u && rule.Group[u] == rule.Group[v] && score(u, v) > 0 {
					want = append(want, topk.Entry{Node: w.Outer[v], Score: score(u, v)})
				}
			}
			slices.SortFunc(want, func(a, b topk.Entry) int { return int(b.Score-a.Score)*w.Nodes() + int(a.Node-b.Node) })
			earlier := []topk.Entry{{Node: w.Outer[u], Score: 1}}
			want = slices.Concat(earlier, want[:min(len(want), rule.K)])
			// A lead's list does not show a tie that the lead would win and its twins lose. Another node then has the place.
			same := func(a, b topk.Entry) bool {
				return a == b || ownTies && a.Score == b.Score && a.Node != w.Outer[u] && a.Score == score(u, u) && a.Score == score(u, w.Inner[a.Node])
			}
			if got := rule.ForTwin(earlier, leads.Sorted(), u); !slices.EqualFunc(got, want, same) {
				t.Fatalf("round %d, k=%d: node %d lists %v, want %v", round, rule.K, w.Outer[u], got[1:], want[1:])
			}
		}
	}
}
