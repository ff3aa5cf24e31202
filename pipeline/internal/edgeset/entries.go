package edgeset

import (
	"cmp"
	"math"
	"slices"
)

// entry is an add that counts. An edge has one, or several if repeats add up
// or several rows give it.
type entry struct {
	src, dst uint32
	stamp
}

// entries is the list of adds. Columns that the rules do not need stay empty.
type entries struct {
	list     paged[entry]
	weights  paged[float64]
	earlier  paged[uint32] // the same edge's entry before this one, or none
	summary  []pageSummary
	dead     int
	ofRows   int // live entries that belong to a row
	weighted bool
	chained  bool
}

// pageSummary lets a scan pass over pages that are too new to matter. It may
// still reflect entries that have since been replaced or removed.
type pageSummary struct {
	oldest int64
	bases  uint8 // a bit for each basis
}

var emptyPage = pageSummary{oldest: math.MaxInt64}

func (p *pageSummary) include(s stamp) {
	p.oldest = min(p.oldest, s.time)
	p.bases |= 1 << s.basis
}

func (es *entries) len() int           { return es.list.n }
func (es *entries) live() int          { return es.list.n - es.dead }
func (es *entries) at(i uint32) *entry { return es.list.at(i) }

// plain is the number of live entries that belong to no row.
func (es *entries) plain() int { return es.live() - es.ofRows }

func (es *entries) isLive(i uint32) bool { return i != none && es.at(i).basis != dead }

// plainInEdge returns a live entry that belongs to no row, or none, given the edge's last entry.
func (es *entries) plainInEdge(i uint32) uint32 {
	for ; i != none; i = *es.earlier.at(i) {
		if e := es.at(i); e.basis != dead && !e.ofRow {
			return i
		}
		if !es.chained {
			break
		}
	}
	return none
}

func (es *entries) weight(i uint32) float64 {
	if es.weighted {
		return *es.weights.at(i)
	}
	return 1
}

func (es *entries) push(e entry, weight float64, earlier uint32) uint32 {
	i := uint32(es.len())
	es.list.push(e)
	if e.ofRow {
		es.ofRows++
	}
	if es.weighted {
		es.weights.push(weight)
	}
	if es.chained {
		es.earlier.push(earlier)
	}
	if i%pageSize == 0 {
		es.summary = append(es.summary, emptyPage)
	}
	es.summary[i/pageSize].include(e.stamp)
	return i
}

func (es *entries) replace(i uint32, s stamp, weight float64) {
	es.at(i).stamp = s
	if es.weighted {
		*es.weights.at(i) = weight
	}
	es.summary[i/pageSize].include(s)
}

// killIf marks entry i dead if it is doomed, and reports whether it is dead now.
func (es *entries) killIf(i uint32, doomed func(stamp) bool) bool {
	e := es.at(i)
	if e.basis != dead && doomed(e.stamp) {
		es.kill(i)
	}
	return e.basis == dead
}

// kill also takes an entry that is dead already, or none.
func (es *entries) kill(i uint32) {
	if !es.isLive(i) {
		return
	}
	e := es.at(i)
	e.basis = dead
	es.dead++
	if e.ofRow {
		es.ofRows--
	}
}

// killInEdge kills the doomed entries of the edge whose last entry is given.
func (es *entries) killInEdge(last uint32, doomed func(stamp) bool) {
	es.killIf(last, doomed)
	if !es.chained {
		return
	}
	for link := es.earlier.at(last); *link != none; {
		if next := es.earlier.at(*link); es.killIf(*link, doomed) {
			*link = *next
		} else {
			link = next
		}
	}
}

// killInPages kills the doomed entries of all pages but those that are safe.
func (es *entries) killInPages(safe func(pageSummary) bool, doomed func(stamp) bool) {
	for page, summary := range es.summary {
		if summary == emptyPage || safe(summary) {
			continue
		}
		summary = emptyPage
		for i := uint32(page * pageSize); i < uint32(min((page+1)*pageSize, es.len())); i++ {
			if !es.killIf(i, doomed) {
				summary.include(es.at(i).stamp)
			}
		}
		es.summary[page] = summary
	}
}

// countRepeats is how many of the entries, from the first on, have the same ends.
func (es *entries) countRepeats(numbers []uint32) int {
	first, n := es.at(numbers[0]), 1
	for n < len(numbers) && es.at(numbers[n]).src == first.src && es.at(numbers[n]).dst == first.dst {
		n++
	}
	return n
}

// sortRepeats puts one edge's entries in an order that is independent of
// arrival, so that their sum is too.
func (es *entries) sortRepeats(repeats []uint32) {
	if len(repeats) > 1 {
		slices.SortFunc(repeats, func(i, j uint32) int {
			return cmp.Or(es.at(i).compare(es.at(j).stamp), cmp.Compare(es.weight(i), es.weight(j)))
		})
	}
}

// addWeights stops at the greatest float, since a weight must be finite.
func addWeights(a, b float64) float64 { return min(a+b, math.MaxFloat64) }

func (es *entries) releaseBefore(i uint32) {
	es.list.releaseBefore(i)
	es.weights.releaseBefore(i)
	es.earlier.releaseBefore(i)
}

func (es *entries) bytes() int64 { return es.list.bytes() + es.weights.bytes() + es.earlier.bytes() }
