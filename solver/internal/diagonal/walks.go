package diagonal

import (
	"cmp"
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	nodesPerTask = 64
	// Fewer walkers would miss most meetings, and with them the sign that more are needed.
	fewestWalkers = 16
	// A node with more in-neighbours than this gets more walkers in proportion.
	usualDegree = 32
	// A node gets at most this many walkers for each 1/Tolerance. That meets the
	// tolerance for any cross term that is spread over a few nodes or more.
	mostWalkers = 1.0
	// Meetings below this many tolerances keep the d that they were measured with. Even
	// if that was off by a tenth, their errors do not add up to the tolerance.
	lightMeeting = 2
	// The heavy meetings are solved for until no d moves by this part of the tolerance.
	settled, mostIterations = 0.05, 500
)

// Walks says how to refine d.
type Walks struct {
	Tolerance float64
	ForTies   float64 // if not 0, the tolerance at the nodes of which Ties holds
	Stream    uint64  // different streams give independent walks
	Workers   int
}

// meetings is the cross terms of some nodes: light + heavy·d.
type meetings struct {
	heavy sparse.Matrix
	light []float32
}

// Refine estimates d anew at some nodes, from walks. It ignores s.D.
func (d Diagonal) Refine(ctx context.Context, s series.Series, nodes []int32, how Walks) error {
	if len(nodes) == 0 {
		return nil
	}
	s.D = d.D
	found := make([]meetings, (len(nodes)+nodesPerTask-1)/nodesPerTask)
	walkers, aliases := make([]*walker, parallel.Workers(how.Workers)), newAliases(ctx, s.W, how.Workers)
	err := parallel.Chunks(ctx, how.Workers, len(nodes), nodesPerTask, func(worker, lo, hi int) {
		if walkers[worker] == nil {
			walkers[worker] = newWalker(&s, how, aliases)
		}
		m := &found[lo/nodesPerTask]
		m.heavy.Reset()
		for _, a := range nodes[lo:hi] {
			w := walkers[worker]
			w.Tolerance = how.Tolerance
			if how.ForTies > 0 && Ties(s.W, a) {
				w.Tolerance = how.ForTies
			}
			// A guess that noise has made too low would get too few walkers to show that.
			w.measure(a, d.Cross[a]+d.Noise[a], m)
			d.Noise[a] = float32(min(math.Sqrt(w.variance)+w.Tolerance/2, 0.99*w.Tolerance)) // walking again would do no better
		}
	})
	if err != nil {
		return err
	}
	next := make([]float32, len(nodes))
	for iteration, change := 0, math.Inf(1); iteration < mostIterations && change > settled*cmp.Or(min(how.ForTies, how.Tolerance), how.Tolerance); iteration++ {
		err := parallel.Chunks(ctx, how.Workers, len(nodes), nodesPerTask, func(_, lo, hi int) {
			m := &found[lo/nodesPerTask]
			for i, a := range nodes[lo:hi] {
				cols, vals := m.heavy.Row(int32(i))
				d.Cross[a] = m.light[i] + kernel.GatherDot(cols, vals, d.D)
				next[lo+i] = settle(withoutCross(&s, a), d.Cross[a], d.D[a], s.Decay)
			}
		})
		if err != nil {
			return err
		}
		change = 0
		for i, a := range nodes {
			change = max(change, math.Abs(float64(next[i]-d.D[a])))
			d.D[a] = next[i]
		}
	}
	return nil
}

// walker follows a separate walk from each in-neighbour of a node. Mass that is large
// for its node's degree is spread exactly, and the rest moves in equal parcels along
// sampled edges. The walks are independent, so their products have no bias.
type walker struct {
	*series.Series
	Walks
	aliases []alias // nil when unweighted
	random  uint64

	here, next []series.Mass // every walk's mass, one walk after another
	ends       []int         // where each walk ends in here
	one, all   series.Vector // a step of one walk, and of those before it
	sampled    []int64       // the positions in In that parcels cross
	luck       []float32     // with weights, what decides between each of them and its alias
	landed     []int32
	met        []series.Mass
	variance   float64
}

func newWalker(s *series.Series, how Walks, aliases []alias) *walker {
	w := &walker{Series: s, Walks: how, aliases: aliases}
	w.one.Value, w.all.Value = kernel.Alloc(s.W.Nodes()), kernel.Alloc(s.W.Nodes())
	return w
}

func (w *walker) uniform() float64 {
	w.random += series.Golden
	return series.Uniform(series.Mix(w.random))
}

// measure adds a's row to m. k walkers make k² pairs, so a cross term p has an
// error of √p/k if it is spread thinly. If not, the walks show it and get more walkers.
func (w *walker) measure(a int32, guess float32, m *meetings) {
	walkers := max(fewestWalkers, math.Sqrt(float64(guess))/w.Tolerance/2)
	const usualRest, mostFactor = 0.4, 16 // 1 − c; longer walks meet again and again, and so vary more
	longer := usualRest / (1 - w.Decay)
	most := mostWalkers / w.Tolerance * min(max(longer*longer, 1), mostFactor)
	w.walk(a, walkers)
	for w.variance > w.Tolerance*w.Tolerance && 4*walkers <= most {
		walkers *= 4
		w.walk(a, walkers)
	}
	for _, e := range w.met {
		w.one.AddAt(e.Node, e.Value)
	}
	var light float32
	w.met = w.one.Drain(w.met[:0])
	for _, e := range w.met {
		if float64(e.Value) > lightMeeting*w.Tolerance {
			m.heavy.Add(e.Node, e.Value)
		} else {
			light += e.Value * w.D[e.Node]
		}
	}
	m.heavy.EndRow()
	m.light = append(m.light, light)
}

// walk sets met and variance.
func (w *walker) walk(a int32, walkers float64) {
	w.random = series.Mix(w.Keys[a] ^ w.Stream ^ math.Float64bits(walkers))
	w.met, w.variance, w.ends = w.met[:0], 0, w.ends[:0]
	// The first step is whole. Where a's in-neighbours hang on a alone, they all meet at the
	// next, and a sample of them would be off by far more than its meetings' variance shows.
	cols, shares := w.W.In.Row(a)
	exact := true
	w.here, walkers = w.here[:0], walkers*max(1, float64(len(cols))/usualDegree)
	for k, i := range cols {
		w.here, w.ends = append(w.here, series.Mass{Node: i, Value: shares[k]}), append(w.ends, k+1)
	}
	// This thinning gives the least variance for the work, and ends the walks by itself.
	thinning, weight := math.Pow(w.Decay, 2.0/3), w.Decay
	for len(w.ends) > 1 {
		weight *= w.Decay
		exact = w.step(walkers, float32(weight), exact)
		walkers *= thinning
	}
}

// step moves every walk on and records where they meet. It reports whether nothing has been sampled yet.
func (w *walker) step(walkers float64, weight float32, exact bool) bool {
	parcel, start, alive := float32(1/walkers), 0, w.ends[:0]
	w.next = w.next[:0]
	for _, end := range w.ends {
		owed := w.uniform() // carried between nodes, so that a walk's mass hardly varies
		for _, e := range w.here[start:end] {
			exact = w.move(e, walkers, &owed) && exact
		}
		w.land(parcel)
		start = end
		before := len(w.next)
		w.next = w.one.Drain(w.next)
		if len(w.next) > before {
			alive = append(alive, len(w.next))
		}
		for _, e := range w.next[before:] {
			if others := w.all.Value[e.Node]; others > 0 {
				met := 2 * weight * others * e.Value
				w.met = append(w.met, series.Mass{Node: e.Node, Value: met})
				if !exact {
					w.variance += float64(met * met * min(1, parcel/min(others, e.Value)))
				}
			}
			w.all.AddAt(e.Node, e.Value)
		}
	}
	w.all.Clear()
	w.here, w.next, w.ends = w.next, w.here, alive
	return exact
}

// land moves the sampled parcels. A loop for each link of the chain lets the cache misses overlap.
func (w *walker) land(parcel float32) {
	w.landed = w.landed[:0]
	for _, k := range w.sampled {
		w.landed = append(w.landed, w.W.In.Col[k])
	}
	for i, luck := range w.luck {
		w.landed[i] = w.aliases[w.sampled[i]].drawn(w.landed[i], luck)
	}
	w.luck = w.luck[:0]
	kernel.PrefetchAt(w.all.Value, w.landed)
	kernel.PrefetchAt(w.W.In.Start, w.landed)
	for _, node := range w.landed {
		w.one.Value[node] += parcel
	}
	w.one.Touched, w.sampled = append(w.one.Touched, w.landed...), w.sampled[:0]
}

// move sends some mass on, and reports whether that is exact.
func (w *walker) move(e series.Mass, walkers float64, owed *float64) bool {
	cols, shares := w.W.In.Row(e.Node)
	due := float64(e.Value) * walkers
	if due >= float64(len(cols)) {
		w.one.Add(cols, shares, e.Value)
		return true
	}
	*owed += due
	parcels := int(*owed)
	*owed -= float64(parcels)
	if parcels == 0 {
		return false
	}
	spacing := 1 / float64(parcels) // evenly spaced edges, from a random start
	at := w.uniform() * spacing
	first := w.W.In.Start[e.Node]
	for range parcels {
		k := min(int(at*float64(len(cols))), len(cols)-1)
		if w.aliases != nil {
			w.luck = append(w.luck, float32(at*float64(len(cols))-float64(k)))
		}
		w.sampled = append(w.sampled, first+int64(k))
		at += spacing
	}
	return false
}
