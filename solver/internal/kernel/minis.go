package kernel

import "math"

// A mini is a float in one byte: a sign, five bits of exponent and two of fraction. Its size
// is from 2⁻³¹ to 1.75, and rounding changes a value by about 5%, without notable bias.
const (
	miniShift    = 21         // from a mini's bits to a float32's
	miniBits     = 0x8fe00000 // of a float32, which a mini has
	miniExponent = 0x30000000 // the rest of the exponent
)

// minis has the mini for the leading bits of a float32, which are one more than a mini needs.
var minis = func() (table [1 << (33 - miniShift)]byte) {
	const signBit = len(table) / 2
	for leading := range table {
		size := (leading%signBit+1)/2 - miniExponent>>miniShift
		table[leading] = byte(leading/signBit<<7 | min(max(size, 0), 127))
	}
	return table
}()

// ToMinis rounds x into dst.
func ToMinis(dst []byte, x []float32) {
	dst = dst[:len(x)]
	for i, value := range x {
		dst[i] = minis[math.Float32bits(value)>>(miniShift-1)]
	}
}

// FromMini is a mini's value.
func FromMini(m byte) float32 {
	return math.Float32frombits(uint32(int8(m))<<miniShift&miniBits | miniExponent)
}

// SquareMinis is the sum of the squares of a few minis.
func SquareMinis(b []byte) (sum float32) {
	for _, m := range b {
		sum += FromMini(m) * FromMini(m)
	}
	return sum
}

// DotMinis is the sum of a[i]·FromMini(b[i]) over the length of a, which is a width.
func DotMinis(a []float32, b []byte) float32 {
	checkCodes(a, b)
	return active.dotMinis(a, b)
}

// AddMinis adds scale·FromMini(b[i]) to a[i] over the length of a, which is a width.
func AddMinis(a []float32, b []byte, scale float32) {
	checkCodes(a, b)
	active.addMinis(a, b, scale)
}

func addMinisGo(a []float32, b []byte, scale float32) {
	for i, m := range b[:len(a)] {
		a[i] += scale * FromMini(m)
	}
}

func dotMinisGo(a []float32, b []byte) (sum float32) {
	for i, m := range b[:len(a)] {
		sum += a[i] * FromMini(m)
	}
	return sum
}
