package kernel

import "unsafe"

// ScaleRowsAdd sets row i of x to factor·weights[i]·x[i] + add[i]. Rows are Lanes wide.
func ScaleRowsAdd(x, weights []float32, factor float32, add []float32) {
	x, add = first(x, len(weights), Lanes), first(add, len(weights), Lanes)
	for i, weight := range weights {
		row, other := (*[Lanes]float32)(x[i*Lanes:]), (*[Lanes]float32)(add[i*Lanes:])
		for lane := range row {
			row[lane] = factor*weight*row[lane] + other[lane]
		}
	}
}

// FindAbove returns the first row of x, Lanes wide, in which some value is at
// least its lane's floor, and those lanes as bits. With no such row it returns
// the number of rows that it passed over, and no lanes.
func FindAbove(x []float32, floors *[Lanes]float32) (row int, lanes uint32) {
	for ; row < len(x)/Lanes; row++ {
		for lane, value := range (*[Lanes]float32)(x[row*Lanes:]) {
			if value >= floors[lane] {
				lanes |= 1 << lane
			}
		}
		if lanes != 0 {
			break
		}
	}
	return row, lanes
}

// PrefetchRow asks for a sparse row's cache lines without waiting for them.
func PrefetchRow(_ []int32, _ []float32) {}

// AllocIndexes is Alloc for indexes.
func AllocIndexes(n int) []int32 {
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(Alloc(n)))), n)
}
