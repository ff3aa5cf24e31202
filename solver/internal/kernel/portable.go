package kernel

import "github.com/simrank/simrank/solver/internal/sparse"

var portable = path{
	name:      "portable",
	sparseMul: sparseMulGo,
	mulAdd:    mulAddGo,
	gram:      gramGo,
	gatherDot: gatherDotGo,
	dot:       dotGo,
}

func sparseMulGo(dst []float32, m *sparse.Matrix, lo, hi int, x []float32, width int) {
	clear(dst)
	for i := lo; i < hi; i++ {
		out := dst[(i-lo)*width:][:width]
		cols, vals := m.Row(int32(i))
		for ; len(cols) >= 4; cols, vals = cols[4:], vals[4:] {
			addFour(out, [4]float32(vals),
				x[int(cols[0])*width:], x[int(cols[1])*width:], x[int(cols[2])*width:], x[int(cols[3])*width:])
		}
		for k, j := range cols {
			addOne(out, vals[k], x[int(j)*width:])
		}
	}
}

func mulAddGo(dst, a, b []float32, rows, inner, width int) {
	for i := range rows {
		combine(dst[i*width:][:width], a[i*inner:], 1, b, inner)
	}
}

func gramGo(dst, a, b []float32, rows, widthA, widthB int) {
	const block = 64 // rows of b that stay in the first-level cache
	for lo := 0; lo < rows; lo += block {
		for i := range widthA {
			combine(dst[i*widthB:][:widthB], a[lo*widthA+i:], widthA, b[lo*widthB:], min(block, rows-lo))
		}
	}
}

// combine adds scale[k·step] times row k of b to out, for the first n rows.
func combine(out, scale []float32, step int, b []float32, n int) {
	width, k := len(out), 0
	for ; k+4 <= n; k += 4 {
		addFour(out, [4]float32{scale[k*step], scale[(k+1)*step], scale[(k+2)*step], scale[(k+3)*step]},
			b[k*width:], b[(k+1)*width:], b[(k+2)*width:], b[(k+3)*width:])
	}
	for ; k < n; k++ {
		addOne(out, scale[k*step], b[k*width:])
	}
}

func addFour(out []float32, scale [4]float32, w, x, y, z []float32) {
	w, x, y, z = w[:len(out)], x[:len(out)], y[:len(out)], z[:len(out)]
	s0, s1, s2, s3 := scale[0], scale[1], scale[2], scale[3]
	for j := range out {
		out[j] += (s0*w[j] + s1*x[j]) + (s2*y[j] + s3*z[j])
	}
}

func addOne(out []float32, scale float32, x []float32) {
	for j, v := range x[:len(out)] {
		out[j] += scale * v
	}
}

func gatherDotGo(index []int32, values, x []float32) float32 {
	var even, odd float32
	for ; len(index) >= 2 && len(values) >= 2; index, values = index[2:], values[2:] {
		even += values[0] * x[index[0]]
		odd += values[1] * x[index[1]]
	}
	if len(index) > 0 {
		even += values[0] * x[index[0]]
	}
	return even + odd
}

func dotGo(a, b []float32) float32 {
	var s0, s1, s2, s3 float32
	for ; len(a) >= 4 && len(b) >= 4; a, b = a[4:], b[4:] {
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
	}
	for i, v := range a {
		s0 += v * b[i]
	}
	return (s0 + s1) + (s2 + s3)
}
