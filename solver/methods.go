package solver

import (
	"context"
	"slices"
	"time"

	"github.com/simrank/simrank/solver/internal/diagonal"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sweep"
)

// An error of x in the scores, independent between candidates, puts a wrong node in
// about 2x of the places. So each source of error gets a part of the allowed misses.
const (
	// diagonalPerMiss is d's tolerance, as a part of the allowed misses.
	diagonalPerMiss = 0.4
	// On a graph of fewer nodes than this, the tolerance falls in proportion at no notable cost.
	smallGraph = 30_000
	// The sketch ends where cᵗ is this many times the allowed misses. The closed steps stand for most of the rest.
	remainderPerMiss = 5
	// What trails take out of those steps stands for nothing later. So it also goes on until cᵗ is this, divided by their sample.
	remainderPerSampled = 25
	// It has at least this many steps, since only the last two are closed.
	fewestSketchedSteps = 3
	// A sweep's sketch is deflated by this many directions.
	deflatedRank = 64
)

// allowedMisses is the share of wrong places that the target allows, within what samples can tell apart.
func (p *Plan) allowedMisses() float64 {
	if p.settings.Scoring != ScoringRefined {
		return 0.01
	}
	return min(max(1-p.settings.Precision, 0.001), 0.1)
}

func (p *Plan) diagonalTolerance() float64 {
	const finest = 0.02 // part of the usual tolerance
	return diagonalPerMiss * p.allowedMisses() * min(max(float64(p.series.W.Nodes())/smallGraph, finest), 1)
}

func (p *Plan) estimateDiagonal(ctx context.Context) error {
	d, err := diagonal.Estimate(ctx, p.series, p.diagonalTolerance(), p.workers)
	p.series.D, p.finer = slices.Clone(d.D), d
	return err
}

// shape is the sketch that t needs, as wide as the memory allows.
func (p *Plan) shape(t Tuning) sketch.Shape {
	exact := t.Depth
	if t.Method == methodLocal {
		exact = min(exact, local.ExactSteps)
	}
	remainder := remainderPerMiss * p.allowedMisses()
	if t.Depth > exact {
		remainder = min(remainder, remainderPerSampled/float64(t.Walkers))
	}
	last := max(exact+fewestSketchedSteps, series.DepthFor(p.series.Decay, remainder))
	shape := sketch.Shape{Span: p.settings.Span, Rows: p.settings.Span.Len(), First: exact + 1, Last: last, Width: sketch.MaxWidth}
	shape.Coarse = t.Method == methodLocal && t.Depth == exact
	if leads := p.settings.Leads; t.Method == methodLocal && leads < shape.Rows-shape.Rows/8 { // worth a look-up for each row
		shape.Rows = leads
	}
	copies := int64(1)
	if t.Depth > exact { // trails have a sketch of their own
		copies = 2
	}
	for shape.Width > sketch.MinWidth && (shape.Width > t.Width || !p.sketchFits(copies*shape.Bytes(), shape.Width)) {
		if shape.Width > usualWidth {
			shape.Width /= 2
		} else {
			shape.Width -= sketch.MinWidth
		}
	}
	return p.keeping(shape)
}

// use makes the plan follow t.
func (p *Plan) use(ctx context.Context, t Tuning) (err error) {
	shape, before := p.shape(t), p.settings.Tuning
	t.Width = shape.Width
	p.settings.Tuning = t
	if t.Method != before.Method || p.method.Sketch == nil || shape != p.method.Sketch.Shape {
		p.method, p.index = sweep.Method{Series: &p.series, Depth: t.Depth}, nil
		began := time.Now()
		err = p.buildSketch(ctx, shape)
		p.took.sketch, p.took.derived = time.Since(began), 0
	}
	if err != nil {
		return err
	}
	began := time.Now()
	err = p.derive(ctx)
	p.took.derived = max(p.took.derived, time.Since(began)) // a later call may find it all made
	return err
}

// derive makes what the method needs beside its sketch. That is quicker to make again than to store.
func (p *Plan) derive(ctx context.Context) error {
	t := p.settings.Tuning
	if t.Method == methodLocal {
		return p.buildIndex(ctx)
	}
	p.method.Fold, p.method.Rounded = p.fold, p.rounds()
	return nil
}

// rounds reports whether sweeps keep their steps in float16. They do unless all their work is trivial, and there is room to spare.
func (p *Plan) rounds() bool {
	tight := p.room() < p.sweeperBytes(p.closedDepth(), mostKeptSteps, false)
	return p.settings.Scoring == ScoringRefined && (tight || p.roundedWork(p.closedDepth(), 0)*float64(p.settings.Leads) > trivialWork/2)
}

func (p *Plan) makeFold(ctx context.Context) (err error) {
	p.fold, err = sweep.NewFold(ctx, &p.series, p.settings.Span, p.sketchRoom()/2, p.workers)
	return err
}

// closedDepth is the depth from which a sweep is better off without a sketch, with its last steps standing for the rest.
func (p *Plan) closedDepth() int {
	return series.DepthFor(p.series.Decay, remainderPerMiss*p.allowedMisses())
}

func (p *Plan) buildSketch(ctx context.Context, shape sketch.Shape) (err error) {
	m, t := &p.method, &p.settings.Tuning
	if t.Method == methodSweep && t.Depth >= p.closedDepth() {
		m.Closed, t.Width = true, 0
		return nil
	}
	p.collect()
	m.Sketch, err = sketch.Build(ctx, &p.series, shape, p.rule.Lead, p.workers)
	if err != nil || t.Method == methodLocal {
		return err
	}
	if t.Depth <= local.ExactSteps { // a deeper sweep leaves the sketch too little to drown a score in
		m.Fallback = p.referenceSettings().Depth(p.series.Decay)
	}
	m.Tail = sweep.Tail{First: m.Sketch.Span.Lo, D: slices.Repeat([]float32{1}, deflatedRank)}
	m.Tail.P, err = m.Sketch.Deflate(ctx, &p.series, deflatedRank, p.workers)
	if scanned := p.scannedRank(); err == nil && scanned < deflatedRank {
		m.Minor, m.Tail = m.Tail.Split(deflatedRank - scanned)
	}
	return err
}

// scannedRank is the directions that a sweep reads for every node. Once they outgrow the cache, each 16 cost half a pass.
func (p *Plan) scannedRank() int {
	const cachedNodes = 16_000
	if p.settings.Span.Len() > cachedNodes {
		return kernel.Lanes
	}
	return deflatedRank
}

func (p *Plan) buildIndex(ctx context.Context) error {
	if hubs := p.hubs(p.settings.Tuning); p.index == nil || len(hubs) != len(p.index.Hubs.Nodes()) {
		p.index = nil
		table, err := p.listHubs(ctx, hubs)
		if err != nil {
			return err
		}
		p.index, err = local.NewIndex(ctx, &p.series, &p.rule, p.method.Sketch, table, p.workers)
		if err != nil {
			return err
		}
	}
	return p.index.SetEffort(ctx, effortOf(p.settings.Tuning), p.indexRoom())
}

func effortOf(t Tuning) local.Effort {
	return local.Effort{Budget: t.Budget, Sample: t.Walkers, Depth: t.Depth}
}

// useFactors sets up the paper's own forms, which take S to be I + UDUᵀ as it stands.
func (p *Plan) useFactors(ctx context.Context, f Factors) error {
	w, rank := p.series.W, len(f.D)
	width := kernel.Width(max(1, rank))
	tail := sweep.Tail{P: kernel.Alloc(w.Nodes() * width), D: make([]float32, width), Alone: true}
	for v, node := range w.Outer {
		copy(tail.P[v*width:], f.U[int(node)*rank:][:rank])
	}
	p.settings.Tuning = Tuning{Method: methodFactors}
	scale := 1.0
	if p.settings.Scoring == ScoringOneStep {
		p.settings.Tuning, scale = Tuning{Method: methodOneStep, Depth: 1}, p.series.Decay
		u := tail.P
		tail.P = kernel.Alloc(len(u))
		err := series.Rows(ctx, p.workers, w.All(), func(_, lo, hi int) { kernel.SparseMul(tail.P[lo*width:hi*width], &w.In, lo, hi, u, width) })
		if err != nil {
			return err
		}
	}
	for i, d := range f.D {
		tail.D[i] = float32(scale * d)
	}
	p.method = sweep.Method{Series: p.identitySeries(), Depth: p.settings.Tuning.Depth, Tail: tail}
	return nil
}

// identitySeries has 1 in place of d.
func (p *Plan) identitySeries() *series.Series {
	s := p.series
	s.D = slices.Repeat([]float32{1}, s.W.Nodes())
	return &s
}
