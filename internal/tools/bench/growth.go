package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/simrank/simrank/pipeline"
)

// growth fits seconds to a power of the node count, and memory to a line.
func (b *bench) growth() error {
	var millions, megabytes, serial, sharded []float64
	var runs []namedRun
	for _, times := range []int{1, 2, 5, 10} {
		g, err := b.large().times(times)
		if err != nil {
			return err
		}
		r, err := b.compute(g)
		if err != nil {
			return err
		}
		runs = append(runs, namedRun{fmt.Sprint(r.Nodes), r})
		lists := r.Phases[pipeline.PhaseNeighbors]
		millions, megabytes = append(millions, float64(r.Nodes)/1e6), append(megabytes, r.megabytes)
		serial, sharded = append(serial, r.seconds-lists), append(sharded, lists)
	}
	phaseSeconds("nodes", runs)

	header("fitted, for n million nodes", "model", "worst residual", "n = 10", "n = 100")
	powerRow("seconds before the neighbour phase", millions, serial)
	powerRow("seconds of the neighbour phase", millions, sharded)
	fixed, each := stat.LinearRegression(millions, megabytes, nil, false)
	modelRow("MB", fmt.Sprintf("%.0f + %.0f·n", fixed, each), millions, megabytes, func(n float64) float64 { return fixed + each*n })
	return nil
}

func powerRow(name string, x, y []float64) {
	var logX, logY []float64
	for i := range x {
		logX, logY = append(logX, math.Log(x[i])), append(logY, math.Log(y[i]))
	}
	logFactor, power := stat.LinearRegression(logX, logY, nil, false)
	factor := math.Exp(logFactor)
	modelRow(name, fmt.Sprintf("%.0f·n^%.2f", factor, power), x, y, func(n float64) float64 { return factor * math.Pow(n, power) })
}

func modelRow(name, formula string, x, y []float64, model func(float64) float64) {
	worst := 0.0
	for i := range x {
		worst = max(worst, math.Abs(model(x[i])/y[i]-1))
	}
	row("%s | %s | %.0f%% | %.0f | %.0f", name, formula, 100*worst, model(10), model(100))
}
