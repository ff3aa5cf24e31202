package lowrank

import "github.com/simrank/simrank/solver/internal/kernel"

// panelWidth is the pair of cache lines that a processor fetches together.
const panelWidth = 2 * kernel.Lanes

// tall is a matrix with a row for each node, stored as panels of a few columns.
// A sparse product reads rows at random, and takes one panel at a time, since
// the caches hold far more of a panel's rows than of the whole matrix's.
type tall []panel

type panel struct {
	values        []float32
	column, width int // its place in the matrix
}

func newTall(values []float32, nodes, width int) (m tall) {
	for j := 0; j < width; j += panelWidth {
		w := min(panelWidth, width-j)
		m = append(m, panel{values[j*nodes:][:w*nodes], j, w})
	}
	return m
}

func (p panel) rows(b block) []float32 { return b.of(p.values, p.width) }

// load copies the block's rows to dst, whose rows are width long.
func (m tall) load(b block, dst []float32, width int) {
	for _, p := range m {
		src := p.rows(b)
		for i := range b.rows() {
			copy(dst[i*width+p.column:], src[i*p.width:][:p.width])
		}
	}
}

// store is the reverse of load.
func (m tall) store(b block, src []float32, width int) {
	for _, p := range m {
		dst := p.rows(b)
		for i := range b.rows() {
			copy(dst[i*p.width:][:p.width], src[i*width+p.column:])
		}
	}
}

// mulAdd adds the block's rows of m·v to dst. Both v and dst are width wide.
func (m tall) mulAdd(b block, dst, v []float32, width int) {
	for _, p := range m {
		kernel.MulAdd(dst, p.rows(b), v[p.column*width:], b.rows(), p.width, width)
	}
}

// addGram adds the block's part of mᵀ·x to a sum. x has only the block's rows.
func (m tall) addGram(b block, to *sum, x []float32) {
	for _, p := range m {
		kernel.Gram(to.parts[b.band][p.column*to.width:], p.rows(b), x, b.rows(), p.width, to.width)
	}
}
