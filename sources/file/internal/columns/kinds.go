package columns

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/sources/internal/value"
)

// Numbering tells whether the two ends are separately numbered kinds of thing, as users and
// items are. The first rows of a sorted file cannot show that, so it is given every edge.
type Numbering struct {
	low, high          [2]uint64
	edges, loops, near uint64 // near is the edges between consecutive numbers
	rising             uint64 // the edges from a lower number to a higher
	named, shared      bool   // the names are like user and item; the first rows have an id at both ends
	likely, declared   bool   // the table has the looks of interactions; it says that it is a graph of one kind
}

const enoughRows = 100 // to go by the numbers alone

// These names are too vague to pick columns by, but ends that have them are not one kind of thing.
var (
	holders = slices.Concat(users, list("session order invoice invoiceno basket cart transaction playlist client"))
	things  = slices.Concat(items, list("artist album business place venue game anime news isbn stockcode tag category"))
)

// NewNumbering has seen no edges.
func NewNumbering() *Numbering { return &Numbering{low: [2]uint64{math.MaxUint64, math.MaxUint64}} }

// Note takes in what a table's names and first rows say, and returns the kind of graph that it claims to be, if any.
func (n *Numbering) Note(t Table, choice Choice) string {
	c, src, dst := chooser{t, choice}, choice.Paths[value.Src], choice.Paths[value.Dst]
	n.named = named(plainEnds(src, dst), holders) != nil && named(plainEnds(src, dst), things) != nil
	n.shared = n.shared || c.within(c.Columns[value.Src], c.Columns[value.Dst]) > 0
	n.likely = len(t.Names) > 2 && len(usualEnds([]string{src, dst})) == 0
	for _, column := range Find(t.Names, "type") { // as Gephi writes it
		if t.Profile(column).All(func(text string) bool { return strings.EqualFold(text, setting.Undirected) }) {
			t.Says = cmp.Or(t.Says, setting.Undirected)
		}
	}
	n.declared = t.Says != ""
	return t.Says
}

// Add takes an edge whose ids are both numbers.
func (n *Numbering) Add(src, dst uint64) {
	n.low[0], n.low[1], n.high[0], n.high[1] = min(n.low[0], src), min(n.low[1], dst), max(n.high[0], src), max(n.high[1], dst)
	n.edges++
	n.rising += (src - dst) >> 63
	if src-dst+1 <= 2 {
		n.near += (src ^ dst) & 1
		n.loops += 1 - (src^dst)&1
	}
}

// Collide reports whether ids of two kinds seem to have been merged.
func (n *Numbering) Collide() bool {
	start, shorter, longer := max(n.low[0], n.low[1]), min(n.high[0], n.high[1]), max(n.high[0], n.high[1])
	if n.named {
		return start <= shorter || n.shared
	}
	// Two counts from about 1 end at different numbers. Sparse ids, such as hashes, end anywhere.
	counted := start <= shorter/2 && shorter <= 10*n.edges && longer-shorter > longer/20
	// Between two kinds, 7 -> 7 is as common as 7 -> 8. Within one, loops are banned or favoured, or all edges run one way.
	oneKind := n.loops == 0 && n.near >= 20 || n.loops > 3*n.near+5 || n.rising == 0 || n.rising+n.loops == n.edges
	return counted && !oneKind && !n.declared && (n.likely && start <= 1 || n.edges >= enoughRows)
}
