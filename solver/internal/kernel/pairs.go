package kernel

import "github.com/simrank/simrank/solver/internal/sparse"

// PairLanes is the number of bfloat16 values in a cache line. A sparse product waits for
// its lines, so with a *paired* x it does twice the columns in about the same time.
// A paired row holds the columns j and Lanes + j side by side.
const PairLanes = 2 * Lanes

// Pair rounds x, whose rows are PairLanes wide, into paired rows.
func Pair(dst []uint16, x []float32) {
	for rows := len(x) / PairLanes; rows > 0; rows -= run {
		size := min(rows, run) * PairLanes
		active.pair(dst[:size:len(dst)], x[:size])
		dst, x = dst[size:], x[size:]
	}
}

// PairedAt is where Pair puts the value at i.
func PairedAt(i int) int { return i - i%PairLanes + 2*(i%Lanes) + i%PairLanes/Lanes }

// SparseMulPairs is SparseMul with PairLanes columns, for a paired x.
func SparseMulPairs(dst []float32, m *sparse.Matrix, lo, hi int, x []uint16) {
	inRuns(dst, m.Start[lo:hi+1], PairLanes, func(dst []float32, start []int64) { active.sparseMulPairs(dst, start, m, x) })
}

func pairGo(dst []uint16, x []float32) {
	for ; len(x) > 0; dst, x = dst[PairLanes:], x[PairLanes:] {
		for j := range Lanes {
			dst[2*j], dst[2*j+1] = Half(x[j]), Half(x[Lanes+j])
		}
	}
}

func sparseMulPairsGo(dst []float32, start []int64, m *sparse.Matrix, x []uint16) {
	for i, end := range start[1:] {
		out := (*[PairLanes]float32)(dst[i*PairLanes:])
		clear(out[:])
		for k := start[i]; k < end; k++ {
			value, row := m.Val[k], (*[PairLanes]uint16)(x[int(m.Col[k])*PairLanes:])
			for j := range Lanes {
				out[j] += value * Full(row[2*j])
				out[Lanes+j] += value * Full(row[2*j+1])
			}
		}
	}
}
