package kernel

// FindAbove returns the first row of x, PairLanes wide, in which some value times the row's factor
// is at least its lane's floor, and those lanes as bits. With no such row it returns the
// number of factors, and no lanes.
func FindAbove(x, factors []float32, floors *[PairLanes]float32) (row int, lanes uint32) {
	x = first(x, len(factors), PairLanes)
	for row < len(factors) && lanes == 0 {
		var passed int
		passed, lanes = active.findAbove(x[row*PairLanes:], factors[row:min(row+run, len(factors))], floors)
		row += passed
	}
	return row, lanes
}
