package series

// Vector is a dense vector that remembers where it is not zero, so that a few
// entries of a large graph cost only their own time.
type Vector struct {
	Value []float32
	// Touched has repeats. Leaving them out would make each store wait for a cache miss.
	Touched []int32
}

// Add adds factor times a sparse vector.
func (v *Vector) Add(cols []int32, vals []float32, factor float32) {
	value := v.Value
	vals = vals[:len(cols)]
	for k, col := range cols {
		value[col] += factor * vals[k]
	}
	v.Touched = append(v.Touched, cols...)
}

// AddAt adds x to one entry.
func (v *Vector) AddAt(at int32, x float32) {
	v.Value[at] += x
	v.Touched = append(v.Touched, at)
}

// Clear sets v to zero.
func (v *Vector) Clear() {
	value := v.Value
	for _, at := range v.Touched {
		value[at] = 0
	}
	v.Touched = v.Touched[:0]
}

// Drain moves the entries that are not zero to the end of dst.
func (v *Vector) Drain(dst []Mass) []Mass {
	value := v.Value
	for _, at := range v.Touched {
		if x := value[at]; x != 0 {
			dst, value[at] = append(dst, Mass{at, x}), 0
		}
	}
	v.Touched = v.Touched[:0]
	return dst
}

// Mass is one entry of a sparse vector.
type Mass struct {
	Node  int32
	Value float32
}
