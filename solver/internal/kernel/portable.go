package kernel

import "github.com/simrank/simrank/solver/internal/sparse"

var portable = path{
	name:            "portable",
	sparseMul:       sparseMulGo,
	sparseMulPairs:  sparseMulPairsGo,
	pair:            pairGo,
	mulAdd:          mulAddGo,
	addScaledRows:   addScaledRowsGo,
	weightedSquares: weightedSquaresGo,
	findAbove:       findAboveGo,
	gatherDot:       gatherDotGo,
	dot:             dotGo,
	dotMinis:        dotMinisGo,
	addMinis:        addMinisGo,
	dotHalf:         dotHalfGo,
	dotCodes:        dotCodesGo,
	addCodes:        addCodesGo,
}

func sparseMulGo(dst []float32, start []int64, m *sparse.Matrix, x []float32, width int) {
	for i, end := range start[1:] {
		out := dst[i*width:][:width]
		clear(out)
		cols, vals := m.Col[start[i]:end], m.Val[start[i]:end]
		for ; len(cols) >= 4; cols, vals = cols[4:], vals[4:] {
			addFour(out, [4]float32(vals),
				x[int(cols[0])*width:], x[int(cols[1])*width:], x[int(cols[2])*width:], x[int(cols[3])*width:])
		}
		for k, j := range cols {
			addOne(out, vals[k], x[int(j)*width:])
		}
	}
}

func mulAddGo(p product) {
	for i := range p.rows {
		out, a, k := p.dst[i*p.stride:][:p.width], p.a[i*p.down:], 0
		for ; k+4 <= p.inner; k += 4 {
			a, b := a[k*p.across:], p.b[k*p.stride:]
			addFour(out, [4]float32{a[0], a[p.across], a[2*p.across], a[3*p.across]},
				b, b[p.stride:], b[2*p.stride:], b[3*p.stride:])
		}
		for ; k < p.inner; k++ {
			addOne(out, a[k*p.across], p.b[k*p.stride:])
		}
	}
}

func addScaledRowsGo(dst, a, scale []float32, width int) {
	for i, s := range scale {
		addOne(dst[i*width:][:width], s, a[i*width:])
	}
}

func weightedSquaresGo(dst, a, weights []float32) {
	for i := range dst {
		var sum float32
		for j, v := range a[i*len(weights):][:len(weights)] {
			sum += weights[j] * v * v
		}
		dst[i] = sum
	}
}

func findAboveGo(x, factors []float32, floors *[PairLanes]float32) (row int, lanes uint32) {
	for ; row < len(factors); row++ {
		for lane, value := range (*[PairLanes]float32)(x[row*PairLanes:]) {
			if factors[row]*value >= floors[lane] {
				lanes |= 1 << lane
			}
		}
		if lanes != 0 {
			break
		}
	}
	return row, lanes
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
