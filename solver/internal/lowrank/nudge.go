package lowrank

import (
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// nudge takes one step from the warm factors alone, and reports whether that is enough.
func (s *state) nudge() (bool, error) {
	dealt := 0
	for _, p := range s.parts {
		dealt += len(p.warmColumns)
	}
	if !s.SmallChange || s.Fresh || s.Tolerance == 0 || s.rank == 0 || dealt < s.rank {
		return false, nil
	}
	if err := s.start(false); err != nil {
		return false, err
	}
	before := s.warmSpectrum()
	allowed := s.Tolerance * floats.Dot(before, before)
	for _, p := range s.parts {
		p.advance()
		if p.missesAStar(before[s.rank-1], allowed) {
			return false, nil
		}
	}
	if err := s.eachPart((*part).step); err != nil {
		return false, err
	}
	return leastRemainder*changeOf(before, s.spectrum()) <= allowed, nil
}

// missesAStar looks for the commonest eigenvector that a sketch without spares
// cannot find: the nodes that one node refers to. If that node's row of W has the
// squared length e outside the range of Z, then c·M has an eigenvalue of at least
// about c·(e - 1) there. It counts if it would add more than allowed to the sum of D².
func (p *part) missesAStar(weakest, allowed float64) bool {
	matters := func(square float64) bool {
		value := p.Decay * (square - 1)
		return value > weakest && value*value-weakest*weakest > allowed
	}
	var found atomic.Bool
	p.source.allRows(func(b block) {
		for i := b.lo; i < b.hi; i++ {
			_, shares := p.w.Out.Row(int32(i))
			if !matters(float64(len(shares))) { // no share is above 1
				continue
			}
			square := kernel.Dot(shares, shares)
			if p.columns > 0 && matters(float64(square)) {
				within := b.a[:p.z.width]
				kernel.SparseMul(within, &p.w.Out, i, i+1, p.z.values, p.z.width)
				square -= kernel.Dot(within, within)
			}
			if matters(float64(square)) {
				found.Store(true)
			}
		}
	})
	return found.Load()
}
