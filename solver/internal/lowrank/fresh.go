package lowrank

import "slices"

// freshStart makes the warm columns the first U. The paper's method keeps U apart from Z.
func (p *part) freshStart() error {
	p.referencedRows(func(b block) {
		for i := b.lo; i < b.hi; i++ {
			p.loadWarm(p.u.values[i*p.u.width:], i)
		}
	})
	return nil
}

// freshStep finds the eigenpairs of M within the range of M·Z, for a new Gaussian Z.
func (p *part) freshStep() error {
	p.advance()
	gaussian, ones := p.random.next(), slices.Repeat([]float32{1}, p.columns)
	p.referencedRows(func(b block) {
		clear(p.z.rows(b))
		for i := b.lo; i < b.hi; i++ {
			gaussian.addRow(p.z.values[i*p.z.width:], ones, i)
		}
	})
	p.findDiagonal()
	p.multiply(0, true)
	basis, err := p.whiten()
	if err != nil {
		return err
	}
	largest := p.findDiagonal()
	p.multiply(0, false)
	zy := p.zy.symmetric(p.columns)
	pairs, err := cancellable(p.ctx, func() (eigenpairs, error) { return ritz(zy, basis.x) })
	if err == nil {
		p.accept(pairs, largest)
	}
	return err
}
