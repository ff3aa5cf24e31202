package tune

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
)

// A userCase asks for a list for someone who has the given items, and hopes to find the hidden ones.
type userCase struct {
	user          int32
	given, hidden []edge
}

// edge is the far end of one.
type edge struct {
	node   int32
	weight float32
	time   int64
}

// The values of Options.Split.
const (
	SplitAuto   = "auto"
	SplitNewest = "newest"
	SplitRandom = "random"
	// SplitLast is each user's last rows, which SplitAuto takes from files without times.
	SplitLast = "last"
)

const (
	// hiddenShare of a user's edges are hidden, as in the usual published splits.
	hiddenShare = 0.2
	// newestShare of all edges are held out by time, or twice that if it gives fewer than enoughCases.
	newestShare, enoughCases = 0.1, 1000
	// caseBudget bounds the work of one comparison. A case costs its items, and caseCost more.
	// It buys some ten thousand users, whose noise is below the differences that matter.
	caseBudget, caseCost = 400_000, 10
	// itemBudget bounds the items whose SimRank lists a comparison needs, since each may cost a pass over
	// the graph. It yields to leastGraded users, on whom two methods' recalls can be told apart at 2% or so.
	itemBudget, leastGraded = 2000, 2000
)

func weightOf(e schema.Edges, i int) float64 {
	if e.Weight == nil {
		return 1
	}
	return e.Weight[i]
}

// subset returns the edges whose mark is as wanted.
func subset(all schema.Edges, marks []bool, wanted bool) (some schema.Edges) {
	for i, mark := range marks {
		if mark != wanted {
			continue
		}
		some.Src, some.Dst = append(some.Src, all.Src[i]), append(some.Dst, all.Dst[i])
		if all.Weight != nil {
			some.Weight = append(some.Weight, all.Weight[i])
		}
	}
	return some
}

// arcs gives an undirected edge both its directions.
func arcs(e schema.Edges, graph string) schema.Edges {
	if graph != setting.Undirected {
		return e
	}
	noLoop := make([]bool, len(e.Src))
	for i := range noLoop {
		noLoop[i] = e.Src[i] != e.Dst[i]
	}
	back := subset(e, noLoop, true)
	return schema.Edges{Src: slices.Concat(e.Src, back.Dst), Dst: slices.Concat(e.Dst, back.Src), Weight: slices.Concat(e.Weight, back.Weight)}
}

// byUser groups edges by their src. With marks, it takes only the marked ones. times may be nil.
func byUser(nodes int, e schema.Edges, marks []bool, times []int64) [][]edge {
	rows := make([][]edge, nodes)
	for i, src := range e.Src {
		if marks != nil && !marks[i] {
			continue
		}
		next := edge{node: e.Dst[i], weight: float32(min(weightOf(e, i), math.MaxInt64))}
		if times != nil {
			next.time = times[i]
		}
		rows[src] = append(rows[src], next)
	}
	return rows
}

// newest marks about a share of the edges, and never parts two of the same time. It is
// nil if that leaves too few on either side.
func newest(times []int64, share float64) []bool {
	sorted := slices.Sorted(slices.Values(times))
	cut := sorted[int(float64(len(sorted))*(1-share))]
	before, _ := slices.BinarySearch(sorted, cut)
	if after, _ := slices.BinarySearch(sorted, cut+1); float64(len(sorted)-after) >= share/2*float64(len(sorted)) {
		before, cut = after, cut+1
	}
	if before < len(sorted)/2 || cut == schema.NoTime {
		return nil
	}
	marks := make([]bool, len(times))
	for i, time := range times {
		marks[i] = time >= cut
	}
	return marks
}

func toHide(edges int) int { return max(1, int(math.Round(hiddenShare*float64(edges)))) }

// ofSomeUsers marks a share of the edges of as many users as the budget allows: the last
// ones, or without rows any. The edges are sorted.
func ofSomeUsers(nodes int, e schema.Edges, rows []int64, random *rand.Rand) []bool {
	marks, budget := make([]bool, len(e.Src)), caseBudget
	for _, user := range random.Perm(nodes) {
		lo, _ := slices.BinarySearch(e.Src, int32(user))
		hi, _ := slices.BinarySearch(e.Src, int32(user)+1)
		if hi-lo < 2 {
			continue
		}
		order := random.Perm(hi - lo)
		if rows != nil {
			order = inOrder(0, hi-lo, rows[lo:hi])
		}
		for _, i := range order[hi-lo-toHide(hi-lo):] {
			marks[lo+i] = true
		}
		budget -= hi - lo + caseCost
		if budget < 0 {
			break
		}
	}
	return marks
}

// casesOf makes a case of each user with later edges. A newcomer, who has no earlier
// ones, is given all but the newest few of them; hide says how few.
func casesOf(earlier, later [][]edge, hide func(edges int) int, random *rand.Rand) (known, newcomers []userCase) {
	for user, edges := range later {
		switch {
		case len(edges) > 0 && user < len(earlier) && len(earlier[user]) > 0:
			known = append(known, userCase{int32(user), earlier[user], edges})
		case len(edges) > 1:
			random.Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
			slices.SortStableFunc(edges, func(a, b edge) int { return cmp.Compare(a.time, b.time) })
			given := len(edges) - hide(len(edges))
			newcomers = append(newcomers, userCase{int32(user), edges[:given], edges[given:]})
		}
	}
	return known, newcomers
}

// fewItems returns the first cases, as many as need only so many items' lists.
func fewItems(cases []userCase) []userCase {
	items := map[int32]bool{}
	for i, c := range cases {
		if i >= leastGraded && len(items) >= itemBudget {
			return cases[:i]
		}
		for _, e := range c.given {
			items[e.node] = true
		}
	}
	return cases
}

// withinBudget keeps a random sample of the cases.
func withinBudget(cases []userCase, random *rand.Rand) []userCase {
	random.Shuffle(len(cases), func(i, j int) { cases[i], cases[j] = cases[j], cases[i] })
	budget := caseBudget
	for i, c := range cases {
		if budget < 0 {
			return cases[:i]
		}
		budget -= len(c.given) + len(c.hidden) + caseCost
	}
	return cases
}
