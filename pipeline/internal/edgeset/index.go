package edgeset

import (
	"math"
	"math/bits"

	"github.com/simrank/simrank/internal/base/pages"
)

// none is the reference to nothing.
const none = math.MaxUint32

// index is an open-addressing hash table of references to keys that are kept
// elsewhere. A slot holds the top half of the hash and the reference plus one.
// The top bits of the hash pick the slot, so growing needs no key and writes
// in order. Nothing is deleted: owners build a new index when they compact.
type index struct {
	slots []uint64
	shift uint8
	used  int
}

const tagMask = math.MaxUint32 << 32

func newIndex(keys int) index {
	width := bits.Len(uint(max(keys+keys/3, 8)))
	return index{slots: pages.Make[uint64](1 << width), shift: uint8(64 - width)}
}

// place is where a key is, or would go. It lasts until the next set.
type place struct {
	slot *uint64
	tag  uint64
	ref  uint32 // none when the key is absent
}

// find looks for the key with this hash whose reference satisfies is.
func (x *index) find(hash uint64, is func(ref uint32) bool) place {
	tag, mask := hash&tagMask, uint64(len(x.slots)-1)
	for i := tag >> x.shift; ; i = (i + 1) & mask {
		slot := &x.slots[i]
		ref := uint32(*slot) - 1
		if *slot == 0 || *slot&tagMask == tag && is(ref) {
			return place{slot, tag, ref}
		}
	}
}

func (x *index) set(p place, ref uint32) {
	*p.slot = p.tag | uint64(ref+1)
	if p.ref == none {
		x.used++
		if x.used > len(x.slots)/4*3 {
			x.grow()
		}
	}
}

// add is set for a key that is known to be absent.
func (x *index) add(hash uint64, ref uint32) {
	x.set(x.find(hash, func(uint32) bool { return false }), ref)
}

func (x *index) grow() {
	old := x.slots
	x.slots = pages.Make[uint64](2 * len(old))
	x.shift--
	mask := uint64(len(x.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := slot & tagMask >> x.shift
		for x.slots[i] != 0 {
			i = (i + 1) & mask
		}
		x.slots[i] = slot
	}
}

// refs yields every reference, in no particular order.
func (x *index) refs(yield func(uint32) bool) {
	for _, slot := range x.slots {
		if slot != 0 && !yield(uint32(slot)-1) {
			return
		}
	}
}

func (x *index) bytes() int64 { return 8 * int64(len(x.slots)) }

// mix spreads every bit of x over the top half of the result.
func mix(x uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	x *= golden
	return (x ^ x>>32) * golden
}
