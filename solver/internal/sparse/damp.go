package sparse

import "math"

// Damp weighs each edge a → v by outdeg(a)^-damping, and scales the columns of W
// to sum to 1 again. It returns what each column summed to before that. It is
// for a Transition that nothing uses yet.
func (t *Transition) Damp(damping float64) []float32 {
	factor, kept := make([]float32, t.Nodes()), make([]float32, t.Nodes())
	for a := range factor {
		factor[a] = float32(math.Pow(float64(max(1, t.Out.Len(int32(a)))), -damping))
	}
	t.In.eachRow(func(v int32, cols []int32, vals []float32) {
		var total float64
		for k, a := range cols {
			vals[k] *= factor[a]
			total += float64(vals[k])
		}
		kept[v] = float32(total)
	})
	t.normalize()
	t.In.transposeTo(&t.Out, true)
	return kept
}
