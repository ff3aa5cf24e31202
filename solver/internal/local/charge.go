package local

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/topk"
)

// charge makes u the source, and sets its charge at every step.
func (q *Query) charge(u int32) {
	q.source, q.sampled = u, false
	q.Sketch.Load(q.far, u)
	q.trail.Clear()
	q.second.Clear()
	q.misjudgements.Clear()
	q.first.Clear()
	q.known.Clear()
	clear(q.maybeKnown[:])
	ins, shares := q.W.In.Row(q.source)
	kernel.PrefetchAt(q.own, ins)
	kernel.PrefetchAt(q.loudest, ins)
	for k, a := range ins {
		q.known.AddAt(a, float32(q.Decay)*shares[k]*q.own[a])
		*q.knownFlag(a) = true
	}
	if !q.pulls() {
		return
	}
	edges, thinned := q.sourceEdges(), q.thinned(q.sourceEdges())
	weight, value, d := float32(q.Decay*q.Decay), q.second.Value, q.D
	for k, a := range ins {
		q.fetchAhead(&q.sourceSample, edges, ins, k)
		cols, vals := q.inRow(&q.sourceSample, edges, a)
		mass := weight * shares[k]
		q.sampled = q.sampled || q.W.In.Len(a) > thinned
		if !q.W.Weighted && len(cols) > 0 { // equal shares are not worth fetching
			mass, vals = mass/float32(len(cols)), q.ones
		}
		if len(cols) <= thinned {
			addCharge(value, d, cols, vals, mass)
			q.second.Touched = append(q.second.Touched, cols...)
		} else {
			stride := (len(cols) + thinned - 1) / thinned
			for j := int((q.Keys[u] ^ q.Keys[a]) >> 1 % uint64(stride)); j < len(cols); j += stride {
				q.second.AddAt(cols[j], mass*float32(stride)*vals[j]*d[cols[j]])
			}
		}
		q.Work += int64(2*min(len(cols), thinned)) + rowWork
	}
	q.chargeReturn()
	if q.trails != nil {
		q.fetchTrails(ins)
		q.trails.sketch.Load(q.sketched, u)
		for k, a := range ins {
			cols, vals := q.trails.of(a)
			q.trail.Add(cols, vals, shares[k])
			q.Work += int64(2*len(cols)) + rowWork
		}
	}
	q.pull(ins, edges) // what they pull tells apart the many nodes that hang on one of them each
	q.makeKnown(ins)
}

// addCharge stands apart so that its loop gets the registers.
//
//go:noinline
func addCharge(value, d []float32, cols []int32, shares []float32, mass float32) {
	d, shares = d[:len(value)], shares[:len(cols)]
	for k, x := range cols {
		value[x] += mass * shares[k] * d[x]
	}
}

// chargeReturn sets the source's charge on itself exactly, and passes it on.
func (q *Query) chargeReturn() {
	u := q.source
	q.second.AddAt(u, 0)
	q.second.Value[u] = float32(q.Decay*q.Decay) * q.D[u] * q.twoSteps(u, u)
	if q.second.Value[u] > 0 {
		cols, vals := q.W.Out.Row(u)
		q.first.Add(cols, vals, -q.second.Value[u])
	}
}

// wideSource is the in-degree beyond which a source spends less on each in-neighbour. The
// errors of so many average out, and such sources are few but would take most of the work.
const wideSource = 48

// thinned is what the source makes of an effort. Trails serve near-ties, which need it all.
func (q *Query) thinned(effort int) int {
	if degree := q.W.In.Len(q.source); degree > wideSource && q.trails == nil {
		return min(effort, max(effort*wideSource/degree, LeastBudget))
	}
	return effort
}

func (q *Query) makeKnown(pulled []int32) {
	for _, b := range pulled {
		q.known.Value[b], *q.knownFlag(b) = q.first.Value[b], true
	}
}

func (q *Query) knownFlag(b int32) *bool { return &q.maybeKnown[uint32(b)%uint32(len(q.maybeKnown))] }

// knownAt is the known charge on b.
func (q *Query) knownAt(b int32) float32 {
	if !*q.knownFlag(b) {
		return 0
	}
	return q.known.Value[b]
}

// pull completes first at some nodes, exactly at those with at most so many in-edges. A pulled node is never quite zero.
func (q *Query) pull(nodes []int32, edges int) {
	from, value := len(q.first.Touched), q.first.Value
	for _, b := range nodes {
		if value[b] <= 0 {
			q.first.Touched, value[b] = append(q.first.Touched, b), nothing-value[b]
		}
	}
	lacking := q.first.Touched[from:]
	if q.trails != nil {
		kernel.PrefetchAt(q.trails.spots.Start, lacking) // right for all but twins
	}
	returned := q.second.Value[q.source]
	q.second.Value[q.source] = 0
	for k, b := range lacking {
		q.fetchAhead(&q.candidateSample, edges, lacking, k)
		value[b] = max(value[b]+q.meanOver(b, edges, q.second.Value)+q.knownAt(b), nothing)
		q.Work += int64(min(q.W.In.Len(b), edges))/2 + rowWork
	}
	q.second.Value[q.source] = returned
	if q.trails == nil {
		return
	}
	q.fetchTrails(lacking)
	for k, b := range lacking {
		if k+rowsAhead < len(lacking) {
			kernel.PrefetchRow(q.trails.of(lacking[k+rowsAhead]))
		}
		cols, vals := q.trails.of(b)
		value[b] += kernel.GatherDot(cols, vals, q.trail.Value)
		q.Work += int64(len(cols))/2 + rowWork
	}
}

// nothing is far below any score that is listed.
const nothing = topk.Smallest / 1e3
