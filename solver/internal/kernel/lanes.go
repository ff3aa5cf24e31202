package kernel

// ScaleRowsAdd sets row i of x to factor·weights[i]·x[i] + add[i]. Rows are Lanes wide.
func ScaleRowsAdd(x, weights []float32, factor float32, add []float32) {
	x, add = first(x, len(weights), Lanes), first(add, len(weights), Lanes)
	for lo := 0; lo < len(weights); lo += run {
		active.scaleRowsAdd(x[lo*Lanes:], weights[lo:min(lo+run, len(weights))], factor, add[lo*Lanes:])
	}
}

// FindAbove returns the first row of x, Lanes wide, in which some value is at
// least its lane's floor, and those lanes as bits. With no such row it returns
// the number of rows, and no lanes.
func FindAbove(x []float32, floors *[Lanes]float32) (row int, lanes uint32) {
	for rows := len(x) / Lanes; row < rows && lanes == 0; {
		var passed int
		passed, lanes = active.findAbove(x[row*Lanes:min(row+run, rows)*Lanes], floors)
		row += passed
	}
	return row, lanes
}

// AddRowSquares adds weights[i]·x[i]² over the rows of x, which are Lanes wide, to sums.
func AddRowSquares(sums *[Lanes]float32, x, weights []float32) {
	x = first(x, len(weights), Lanes)
	for lo := 0; lo < len(weights); lo += run {
		active.addRowSquares(sums, x[lo*Lanes:], weights[lo:min(lo+run, len(weights))])
	}
}
