package recommend

import (
	"math"
	"sync/atomic"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	// nearWidth is the entries kept for an item. Twice as many gained nothing on held-out edges.
	nearWidth = 256
	// nearPopularity ranks those entries. It is fixed, so that every setting keeps the same ones.
	nearPopularity = 0.85
	// mostShared bounds the items of one user that join others, which keeps the work
	// linear in the edges. They are the user's most popular ones.
	mostShared = 1024
)

// overlap finds the items that have users in common with an item.
type overlap struct {
	*Graph
	shared sparse.Matrix // has, times a scale for each user and one for each item
}

func newOverlap(g *Graph, userScale, itemScale []float32) overlap {
	return overlap{g, scaled(g.has, userScale, itemScale)}
}

// best returns the k others with the greatest sums over those users, in no order.
func (o overlap) best(item int32, k int, t *tally) []entry {
	users, weights := o.heldBy.Row(item)
	for at, user := range users {
		items, values := o.shared.Row(user)
		t.add(items[:min(len(items), mostShared)], values, weights[at])
	}
	return t.greatest(k, item)
}

// near is K Di^(popularity−½). A row is computed when it is first needed, since a small change needs few.
type near struct {
	overlap
	width  int
	scales []itemScales
	rows   []atomic.Pointer[nearRow]
}

// itemScales are powers of an item's degree, which are read together.
type itemScales struct {
	half       float32 // −½
	unranked   float32 // turns the overlap's scale into half
	popularity float32
}

type nearRow struct {
	items  []int32
	values []float32
}

func newNear(g *Graph, s Settings) *near {
	// A user of mean degree weighs what it does in P, so damping leaves the balance with the factors alone.
	meanDegree := float64(len(g.has.Col)) / float64(max(g.users, 1))
	userScale, balance := powers(g.userDegree, -2*s.Damping), float32(math.Pow(meanDegree, 2*s.Damping-1))
	for user := range userScale {
		userScale[user] *= balance
	}
	n := &near{
		overlap: newOverlap(g, userScale, powers(g.itemDegree, nearPopularity-1)),
		width:   max(nearWidth, s.Count), rows: make([]atomic.Pointer[nearRow], g.items()), scales: pages.Make[itemScales](g.items()),
	}
	unranked, popularity := powers(g.itemDegree, 0.5-nearPopularity), powers(g.itemDegree, s.Popularity-0.5)
	for item, half := range powers(g.itemDegree, -0.5) {
		n.scales[item] = itemScales{half, unranked[item], popularity[item]}
	}
	return n
}

// workspace is the memory in which one goroutine computes rows.
type workspace struct {
	tally
	room nearRow // for the rows to come
	ends []int32 // for byBlock
	used int     // entries, in all the rooms so far
}

func (n *near) newWorkspace() workspace {
	return workspace{tally: newTally(), ends: make([]int32, n.items()>>blockBits+1)}
}

// largestRoom, in entries, is many huge pages, and yet little to leave unused.
const largestRoom = 4 << 20

// newRow cuts a row from a large array, as rows are read at random and so need huge pages.
func (w *workspace) newRow(entries int) *nearRow {
	if len(w.room.items) < entries {
		size := max(entries, min(w.used/4, largestRoom))
		w.room = nearRow{pages.Make[int32](size), pages.Make[float32](size)}
	}
	row := &nearRow{w.room.items[:entries], w.room.values[:entries]}
	w.room, w.used = nearRow{w.room.items[entries:], w.room.values[entries:]}, w.used+entries
	return row
}

// row may be called from many goroutines. Two that compute the same row get the same values.
func (n *near) row(item int32, w *workspace) *nearRow {
	if row := n.rows[item].Load(); row != nil {
		return row
	}
	best := n.best(item, n.width, &w.tally)
	row := w.newRow(len(best))
	byBlock(row, best, w.ends)
	kernel.PrefetchAt(n.scales, row.items)
	var sum, raisedSum float64
	for k, value := range row.values {
		row.values[k] = float32(math.Sqrt(float64(value * n.scales[row.items[k]].unranked)))
		root := float64(row.values[k])
		sum, raisedSum = sum+root*root, raisedSum+root*root*root
	}
	scale := float64(n.scales[item].half) * sum / raisedSum
	for k, value := range row.values {
		root := float64(value)
		row.values[k] = float32(scale*root*root*root) * n.scales[row.items[k]].popularity
	}
	n.rows[item].Store(row)
	return row
}
