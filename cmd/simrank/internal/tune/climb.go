package tune

import (
	"math"
	"slices"
)

// leastGain is the share by which a step must improve the merit. Less is noise.
const leastGain = 0.0005

// A ladder is the rising values that a search tries for one setting.
type ladder []float64

func (l ladder) nearest(value float64) (rung int) {
	for i, v := range l {
		if math.Abs(v-value) < math.Abs(l[rung]-value) {
			rung = i
		}
	}
	return rung
}

// climb starts at the rungs nearest to start. It follows each direction, forwards or
// backwards, while the merit rises, until none helps. A direction is a step on each ladder.
func climb(ladders []ladder, start []float64, directions [][]int, try func(values []float64) (Figures, error)) ([]float64, Figures, error) {
	here, values := make([]int, len(ladders)), make([]float64, len(ladders))
	for i, l := range ladders {
		here[i] = l.nearest(start[i])
		values[i] = l[here[i]]
	}
	best, err := try(values)
	tried := [][]int{here}
	step := func(direction []int, sign int) bool {
		there, next := slices.Clone(here), slices.Clone(values)
		for i, l := range ladders {
			there[i] += sign * direction[i]
			if there[i] < 0 || there[i] >= len(l) {
				return false
			}
			next[i] = l[there[i]]
		}
		if err != nil || slices.ContainsFunc(tried, func(t []int) bool { return slices.Equal(t, there) }) {
			return false
		}
		tried = append(tried, there)
		var figures Figures
		figures, err = try(next)
		if err != nil || figures.merit() <= best.merit()*(1+leastGain) {
			return false
		}
		here, values, best = there, next, figures
		return true
	}
	for moved := true; moved; {
		moved = false
		for _, direction := range directions {
			for step(direction, 1) || step(direction, -1) {
				moved = true
			}
		}
	}
	return values, best, err
}
