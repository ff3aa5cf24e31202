package trails

// accumulator is a dense vector that remembers where it is not zero.
type accumulator struct {
	value []float32
	// touched has repeats. Leaving them out would make each store wait for a cache miss.
	touched []int32
}

// add adds factor times a sparse vector.
func (a *accumulator) add(cols []int32, vals []float32, factor float32) {
	value := a.value
	vals = vals[:len(cols)]
	for k, col := range cols {
		value[col] += factor * vals[k]
	}
	a.touched = append(a.touched, cols...)
}

func (a *accumulator) clear() {
	value := a.value
	for _, col := range a.touched {
		value[col] = 0
	}
	a.touched = a.touched[:0]
}

// reaching appends to dst, once each, those of the places whose value is at least floor, which is above zero.
func (a *accumulator) reaching(dst, places []int32, floor float32) []int32 {
	value, from := a.value, len(dst)
	for _, at := range places {
		if v := value[at]; v >= floor {
			dst, value[at] = append(dst, at), -v
		}
	}
	for _, at := range dst[from:] {
		value[at] = -value[at]
	}
	return dst
}
