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

const quantileBits = 12

// quantiles tabulates the normal distribution. Looking values up is several times
// as fast as sampling them, and a sketch does not need the far tails.
var quantiles = sync.OnceValue(func() *[1 << quantileBits]float32 {
	var table [1 << quantileBits]float32
	for i := range table {
		table[i] = float32(math.Sqrt2 * math.Erfinv(float64(2*i+1)/float64(len(table))-1))
	}
	return &table
})

// addRow adds scale[j] times the matrix's entry (row, j) to dst[j].
func (n noise) addRow(dst, scale []float32, row int) {
	var source rand.PCG
	source.Seed(uint64(n), mix(uint64(row)))
	table, dst := quantiles(), dst[:len(scale)]
	for j := 0; j < len(scale); {
		bits := source.Uint64()
		for end := min(j+64/quantileBits, len(scale)); j < end; j++ {
			dst[j] += scale[j] * table[bits%(1<<quantileBits)]
			bits >>= quantileBits
		}
	}
}

// mix is the SplitMix64 step, which sends nearby numbers far apart.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
