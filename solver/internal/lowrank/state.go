package lowrank

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// state is a solve in progress. Its rows are in the numbering of w.
type state struct {
	Config
	ctx context.Context
	w   *sparse.Transition

	rank  int // of U, less the columns that nodes without in-edges would have to fill
	parts []*part

	sketches []float32 // the memory of the parts' z
	spare    []float32 // the memory of a step's panels, and at last of the result
	rest     []float32 // R
	diagonal []float32 // Δ
	random   streams
}

// part is a diagonal block of M. Outside the blocks M is zero, so each eigenvector
// lies in one of them, and a part's sketch needs neither the rows nor the columns of the other.
type part struct {
	*state
	*passes
	source *part // has the in-neighbours of this one's nodes; it may be the same

	columns     int
	warmColumns []int // the columns of the warm U that this part starts from
	z           tall  // Z, which a step turns into Y
	u           tall  // starts with U; it is z, unless sketches are fresh

	packs      bool      // the panels that have this part's rows are float16
	gathered   panel     // z, from advance until the step replaces it
	lengths    []float64 // of z's columns, for as long
	longestRow float64   // of W's rows, or more

	// A step leaves the next Z as Y·rotation, and advance multiplies that out.
	rotation *mat.Dense
	frame    *mat.TriDense // makes Z·frame orthonormal; nil if Z is
	values   []float64     // falling: each column's entry of D, should it earn a place
	floor    float64       // the eigenvalues of M below this are not wanted

	tail    []float64 // the values that R was computed from
	weights []float32 // the same, as wide as u
	stale   bool      // R is older than the values

	// Sums over the rows, named for their factors.
	uwz, zy, yy *sum
}

// tall is a matrix with a row for each node, of which only one part's are used.
type tall struct {
	values []float32
	width  int
}

func (m tall) rows(b block) []float32 { return b.of(m.values, m.width) }

func newState(ctx context.Context, w *sparse.Transition, cfg Config) *state {
	n := w.Nodes()
	s := &state{Config: cfg, ctx: ctx, w: w, rest: kernel.Alloc(n), diagonal: kernel.Alloc(n)}
	bounds := []int{0, n}
	if w.Split > 0 && !cfg.Fresh {
		bounds = []int{0, int(w.Split), n}
	}
	width := kernel.Width(min(min(cfg.Rank, n)+min(cfg.Oversample, n), n))
	for i, lo := range bounds[:len(bounds)-1] {
		p := &part{state: s, passes: newPasses(ctx, w, lo, bounds[i+1], width, cfg.Workers)}
		s.parts, s.rank = append(s.parts, p), min(cfg.Rank, s.rank+p.referenced())
	}
	// The smaller goes first, so that the larger one's last rotation can be part of the export.
	slices.SortStableFunc(s.parts, func(a, b *part) int { return cmp.Compare(a.referenced(), b.referenced()) })
	for i, p := range s.parts {
		p.source = s.parts[len(s.parts)-1-i]
	}
	s.dealWarmColumns()

	// Each generation of a series draws other columns, although all have one seed.
	s.random.seed = cfg.Seed
	for _, d := range cfg.Warm.D {
		s.random.seed = mix(s.random.seed ^ math.Float64bits(d))
	}
	return s
}

// allocate makes room for the parts' columns.
func (s *state) allocate() {
	n, width := s.w.Nodes(), 0
	for _, p := range s.parts {
		width = max(width, kernel.Width(p.columns))
	}
	if s.spare != nil { // from a nudge that was not enough
		s.sketches, s.spare = nil, nil
		for _, p := range s.parts {
			p.z, p.u, p.gathered, p.tail = tall{}, tall{}, nil, nil
		}
		runtime.GC()
	}
	s.sketches, s.spare = kernel.Alloc(n*width), kernel.Alloc(n*max(width, min(s.Rank, n)))
	for _, p := range s.parts {
		p.layOut()
		p.packs, p.longestRow = p.shouldPack(), p.boundRows()
		if s.Fresh {
			p.u.values = kernel.Alloc(n * p.u.width)
		}
	}
}

// layOut fits z and the sums to the part's columns.
func (p *part) layOut() {
	width := kernel.Width(p.columns)
	p.z = p.within(p.sketches, width)
	p.u, p.lengths = p.z, slices.Repeat([]float64{1}, width)
	p.zy, p.yy = p.newSum(width, width), p.newSum(width, width)
	p.uwz = nil
}

// eachPart calls do on the parts that have columns, in turn.
func (s *state) eachPart(do func(*part) error) error {
	for _, p := range s.parts {
		if p.columns == 0 {
			continue
		}
		if err := do(p); err != nil {
			return err
		}
	}
	return s.ctx.Err()
}

// leader is a column of a part that has a place in U.
type leader struct {
	*part
	column int
}

func (l leader) value() float64 { return l.values[l.column] }

// leaders lists the columns of U, by falling value.
func (s *state) leaders() []leader {
	var all []leader
	for _, p := range s.parts {
		for j := range p.values {
			all = append(all, leader{p, j})
		}
	}
	slices.SortStableFunc(all, func(a, b leader) int { return cmp.Compare(b.value(), a.value()) })
	return all[:min(len(all), s.rank)]
}

func (s *state) spectrum() []float64 {
	d := make([]float64, s.rank)
	for i, l := range s.leaders() {
		d[i] = l.value()
	}
	return d
}

func (p *part) share() (share int) {
	for _, l := range p.leaders() {
		if l.part == p {
			share++
		}
	}
	return share
}

// dropSpares narrows each part's next sketch to its share and the spares that were asked for.
func (s *state) dropSpares() {
	for _, p := range s.parts {
		columns := kernel.Width(p.share() + max(1, min(s.Oversample, p.columns)))
		if columns >= p.columns {
			continue
		}
		if p.rotation == nil {
			p.rotation = identity(p.columns)
		}
		p.rotation, p.values = p.rotation.Slice(0, p.columns, 0, columns).(*mat.Dense), p.values[:columns]
		p.floor, p.stale = p.values[columns-1]/s.Decay, true
	}
}

func identity(size int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(size, slices.Repeat([]float64{1}, size)))
}

// Memory is the most bytes that Solve holds, the result among them.
func Memory(nodes, rank, oversample int, fresh bool) int64 {
	const (
		value     = 4
		vectors   = 2 // R and Δ
		smallSums = 4 // of width² values, for each band of each part
	)
	width, talls := int64(kernel.Width(min(min(rank, nodes)+min(oversample, nodes), nodes))), int64(2)
	if fresh {
		talls++
	}
	bands := int64(min(2+nodes/bandRows(int(width)), 2*maxBands))
	return value * (int64(nodes)*(talls*width+vectors) + bands*smallSums*width*width)
}
