package lowrank

import (
	"math"
	"math/rand/v2"
	"sync"
)

// streams hands out one independent source of noise for each pass that needs one.
type streams struct {
	seed, drawn uint64
}

func (s *streams) next() noise {
	s.drawn++
	return noise(mix(mix(s.seed) + s.drawn))
}

// noise is a Gaussian matrix whose rows can be produced in any order.
type noise uint64

// deckSize keeps the deck in the second-level cache.
const deckSize = 1 << 16

// deck is the quantiles of the normal distribution, shuffled. A row of noise is a
// run of it from a random place, which is many times as fast as sampling each value.
var deck = sync.OnceValue(func() []float32 {
	values := make([]float32, deckSize)
	for i := range values {
		values[i] = float32(math.Sqrt2 * math.Erfinv(float64(2*i+1)/deckSize-1))
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(deckSize, func(i, j int) { values[i], values[j] = values[j], values[i] })
	return values
})

// addRow adds scale[j] times the matrix's entry (row, j) to dst[j].
func (n noise) addRow(dst, scale []float32, row int) {
	const run = 128 // rows that share one run by chance differ in the next
	values, place := deck(), uint64(n)^mix(uint64(row))
	for len(scale) > 0 {
		place = mix(place)
		length := min(run, len(scale))
		from, to := values[place%(deckSize-run):][:length], dst[:length]
		for j, factor := range scale[:length] {
			to[j] += factor * from[j]
		}
		dst, scale = dst[length:], scale[length:]
	}
}

// mix is the SplitMix64 step, which sends nearby numbers far apart.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
