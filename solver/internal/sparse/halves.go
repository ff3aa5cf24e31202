package sparse

import (
	"slices"
	"sync"
)

// half is one of two goroutines that build a matrix. When both add to the same rows, the
// front one fills each from its start and the back one from its end. So neither
// needs to know how many entries the other will bring.
type half bool

const front, back half = false, true

// worthHalving is the number of entries below which a goroutine costs more than it saves.
const worthHalving = 1 << 14

func inHalves(entries int, do func(half)) {
	var other sync.WaitGroup
	if entries < worthHalving {
		do(back)
	} else {
		other.Go(func() { do(back) })
	}
	do(front)
	other.Wait()
}

// of is this half of n things.
func (h half) of(n int) (lo, hi int) { return h.around(n/2, n) }

// rows is the rows that hold this half of m's entries.
func (h half) rows(m *Matrix) (lo, hi int32) {
	middle, _ := slices.BinarySearch(m.Start, int64(len(m.Col)/2))
	from, to := h.around(middle, m.Rows())
	return int32(from), int32(to)
}

func (h half) around(middle, n int) (lo, hi int) {
	if h == front {
		return 0, middle
	}
	return middle, n
}

func (h half) firstPlace(m *Matrix, row int32) int64 {
	if h == front {
		return m.Start[row]
	}
	return m.Start[row+1] - 1
}

// step leads from a place in a row to the next.
func (h half) step() int64 {
	if h == front {
		return 1
	}
	return -1
}

// eachRow calls do on the rows of m, two at a time.
func (m *Matrix) eachRow(do func(row int32, cols []int32, vals []float32)) {
	inHalves(len(m.Col), func(h half) {
		for row, end := h.rows(m); row < end; row++ {
			cols, vals := m.Row(row)
			do(row, cols, vals)
		}
	})
}
