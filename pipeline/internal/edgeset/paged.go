package edgeset

import "unsafe"

const pageSize = 1 << 12

// paged is a list that grows without copying, and so without holding its
// contents twice.
type paged[T any] struct {
	pages []*[pageSize]T
	n     int
}

func (p *paged[T]) at(i uint32) *T { return &p.pages[i/pageSize][i%pageSize] }

func (p *paged[T]) push(v T) {
	if p.n == len(p.pages)*pageSize {
		p.pages = append(p.pages, new([pageSize]T))
	}
	*p.at(uint32(p.n)) = v
	p.n++
}

// releaseBefore frees the page before i, for a reader that has reached i in order.
func (p *paged[T]) releaseBefore(i uint32) {
	if page := int(i / pageSize); page > 0 && page <= len(p.pages) {
		p.pages[page-1] = nil
	}
}

func (p *paged[T]) bytes() int64 {
	var element T
	return int64(len(p.pages)) * pageSize * int64(unsafe.Sizeof(element))
}
