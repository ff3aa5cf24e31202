package kernel

// AddRowSquares adds weights[i]·x[i]² over the rows of x, which are Lanes wide, to sums.
func AddRowSquares(sums *[Lanes]float32, x, weights []float32) {
	x = first(x, len(weights), Lanes)
	for i, weight := range weights {
		for lane, value := range (*[Lanes]float32)(x[i*Lanes:]) {
			sums[lane] += weight * value * value
		}
	}
}
