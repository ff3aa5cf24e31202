// Package sweep scores 16 sources against every node, one vector lane each, by
// passing through the whole graph. A lane's result does not depend on the others.
package sweep

import (
	"context"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Lanes is the number of sources in one sweep.
const Lanes = series.Lanes

// sparseSteps are so thin that they are walked edge by edge, and never stored.
const sparseSteps = 2

// Method says which steps are summed exactly, and what stands for the rest.
type Method struct {
	*series.Series
	Depth int
	// Closed lets the last two steps stand for the rest.
	Closed bool
	// Tail, Minor and Sketch, where they are set, add up to the rest. The last two are read only for a shortlist.
	Tail, Minor Tail
	Sketch      *sketch.Sketch
	// Fold, if set, is swept in place of the graph.
	Fold *Fold
	// Fallback, if not 0, is the depth of a closed sweep for sources that the sketch cannot serve.
	Fallback int
}

// Tail is the matrix P·diag(D)·Pᵀ.
type Tail struct {
	First int       // the node of P's first row
	P     []float32 // rows of len(D) values
	D     []float32 // padded with zeros to a multiple of Lanes
	// Alone lets the tail list a pair whose walks did not meet within Depth.
	// Otherwise it could list pairs whose true score is zero.
	Alone bool
}

// Split cuts t in two, before a column.
func (t *Tail) Split(column int) (left, right Tail) {
	part := func(lo, hi int) Tail {
		nodes := len(t.P) / len(t.D)
		p := Tail{First: t.First, P: kernel.Alloc(nodes * (hi - lo)), D: t.D[lo:hi]}
		for i := range nodes {
			copy(p.P[i*(hi-lo):], t.P[i*len(t.D):][lo:hi])
		}
		return p
	}
	return part(0, column), part(column, len(t.D))
}

func (t *Tail) rows(lo, hi int) []float32 { return t.P[(lo-t.First)*len(t.D) : (hi-t.First)*len(t.D)] }

// Room is what a Sweeper may use.
type Room struct {
	Workers int // share the rows of each pass
	// Steps is the dense steps that are held at once: even, and at least 2. A
	// deeper series walks forward again for the earlier ones.
	Steps int
}

// Sweeper holds the buffers of one sweep at a time.
type Sweeper struct {
	Method
	// Peaks is, after a closed sweep, each source's largest mass on one node in the last two steps.
	Peaks [Lanes]float32
	// Fallbacks counts the deeper sweeps that List has needed.
	Fallbacks int

	rule *topk.Rule
	room Room

	sources []int32
	side    sparse.Span // the sources'
	buffers [][]float32
	folded  [][]float32
	single  []float32   // one lane of a folded step
	carry   []float32   // the sum over deeper steps, while the earlier ones are walked again
	near    []float32   // the exact steps' part of each score, from the side's first node
	common  []float32   // for evidence: the in-neighbours that each node has in common with each source
	scratch [][]float32 // for each worker
	lister
}

// New returns a Sweeper.
func New(m Method, rule *topk.Rule, room Room) *Sweeper {
	room.Workers = parallel.Workers(room.Workers)
	s := &Sweeper{Method: m, rule: rule, room: room, buffers: make([][]float32, room.Steps)}
	for range room.Workers {
		s.scratch = append(s.scratch, kernel.Alloc(series.RowsPerTask*Lanes))
	}
	return s
}

func (s *Sweeper) allocated(buffer *[]float32) []float32 {
	if *buffer == nil {
		*buffer = kernel.Alloc(s.W.Nodes() * Lanes)
	}
	return *buffer
}

// buffer is where a step is kept. The sparse steps use those of steps 3 and 4, before and after them.
func (s *Sweeper) buffer(step int) []float32 {
	slot := (step + 1) % 2
	if step > sparseSteps {
		slot = (step - sparseSteps - 1) % s.room.Steps
	}
	if s.W.Split > 0 { // the two sides' rows do not overlap
		slot /= 2
	}
	return s.allocated(&s.buffers[slot])
}

func (s *Sweeper) span(step int) sparse.Span { return s.W.After(s.side, step) }

func rowsOf(buffer []float32, span sparse.Span) []float32 {
	return buffer[span.Lo*Lanes : span.Hi*Lanes]
}

func (s *Sweeper) weight(step int) float32 {
	if s.Closed {
		return s.ClosedWeight(step, s.Depth)
	}
	return s.Weight(step)
}

// Sweep scores at most Lanes sources, which are on one side.
func (s *Sweeper) Sweep(ctx context.Context, sources []int32) error {
	s.sources, s.side = sources, s.W.SideOf(sources[0])
	if s.Fold != nil {
		s.near = s.sweepFolded(ctx)
	} else {
		s.near = rowsOf(s.sweepWhole(ctx), s.side)
	}
	s.prepare()
	return ctx.Err()
}

func (s *Sweeper) sweepWhole(ctx context.Context) []float32 {
	var sum []float32 // Horner's rule, from the deepest step
	for last := s.Depth; last > sparseSteps; last -= s.room.Steps {
		if sum != nil {
			copy(rowsOf(s.allocated(&s.carry), s.span(last+1)), rowsOf(sum, s.span(last+1)))
			sum = s.carry
		}
		s.forward(ctx, last)
		if s.Closed && last == s.Depth {
			s.findPeaks(rowsOf(s.buffer(last-1), s.span(last-1)), rowsOf(s.buffer(last), s.span(last)))
		}
		for step := last; step > max(sparseSteps, last-s.room.Steps); step-- {
			sum = s.addDense(ctx, step, sum)
		}
	}
	for step := min(s.Depth, sparseSteps); step >= 0; step-- {
		sum = s.addSparse(ctx, step, sum)
	}
	return sum
}

// multiply sets a step's rows of dst to m·x. Sweep reports a cancellation.
func (s *Sweeper) multiply(ctx context.Context, dst []float32, step int, m *sparse.Matrix, x []float32) {
	_ = series.Rows(ctx, s.room.Workers, s.span(step), func(_, lo, hi int) { kernel.SparseMul(dst[lo*Lanes:hi*Lanes], m, lo, hi, x, Lanes) })
}

// forward computes where the walks are at each step up to last.
func (s *Sweeper) forward(ctx context.Context, last int) {
	start := s.buffer(sparseSteps)
	clear(rowsOf(start, s.span(sparseSteps)))
	s.scatter(start, sparseSteps, 1, nil)
	for step := sparseSteps + 1; step <= last; step++ {
		s.multiply(ctx, s.buffer(step), step, &s.W.Out, s.buffer(step-1))
	}
}

// scatter adds factor times step 1 or 2 of the walks to dst, and times d if that is set.
func (s *Sweeper) scatter(dst []float32, step int, factor float32, d []float32) {
	for lane, u := range s.sources {
		from, masses := []int32{u}, []float32{1}
		if step == 2 {
			from, masses = s.W.In.Row(u)
		}
		for i, a := range from {
			cols, vals := s.W.In.Row(a)
			mass := factor * masses[i]
			for k, x := range cols {
				if d == nil {
					dst[int(x)*Lanes+lane] += mass * vals[k]
				} else {
					dst[int(x)*Lanes+lane] += mass * vals[k] * d[x]
				}
			}
		}
	}
}

// addDense turns a stored step into its term plus Wᵀ·deeper.
func (s *Sweeper) addDense(ctx context.Context, step int, deeper []float32) []float32 {
	h, weight := s.buffer(step), s.weight(step)
	_ = series.Rows(ctx, s.room.Workers, s.span(step), func(worker, lo, hi int) { // Sweep reports a cancellation
		pulled := s.scratch[worker][:(hi-lo)*Lanes]
		if deeper == nil {
			clear(pulled)
		} else {
			kernel.SparseMul(pulled, &s.W.In, lo, hi, deeper, Lanes)
		}
		kernel.ScaleRowsAdd(h[lo*Lanes:hi*Lanes], s.D[lo:hi], weight, pulled)
	})
	return h
}

// addSparse returns a sparse step's term plus Wᵀ·deeper. Step 0 has no term.
func (s *Sweeper) addSparse(ctx context.Context, step int, deeper []float32) []float32 {
	sum := s.buffer(step)
	if deeper == nil {
		clear(rowsOf(sum, s.span(step)))
	} else {
		s.multiply(ctx, sum, step, &s.W.In, deeper)
	}
	if step > 0 {
		s.scatter(sum, step, s.weight(step), s.D)
	}
	return sum
}

func (s *Sweeper) findPeaks(steps ...[]float32) {
	for lane := range s.Peaks {
		s.Peaks[lane] = topk.Smallest
	}
	for _, rest := range steps {
		for len(rest) > 0 {
			skipped, found := kernel.FindAbove(rest, &s.Peaks)
			if found == 0 {
				break
			}
			for lane, peak := range s.Peaks {
				s.Peaks[lane] = max(peak, rest[skipped*Lanes+lane])
			}
			rest = rest[(skipped+1)*Lanes:]
		}
	}
}
