package kernel

import "unsafe"

// A code is a signed byte, which stands for a value at a quarter of its size.

// DotCodes is the sum of a[i]·int8(b[i]) over the length of a, which is a width.
func DotCodes(a []float32, b []byte) float32 {
	checkCodes(a, b)
	return active.dotCodes(a, b)
}

// AddCodes adds scale·int8(b[i]) to a[i] over the length of a, which is a width.
func AddCodes(a []float32, b []byte, scale float32) {
	checkCodes(a, b)
	active.addCodes(a, b, scale)
}

func checkCodes(a []float32, b []byte) {
	checkWidth(len(a))
	if len(b) < len(a) {
		panic("kernel: slice is shorter than its matrix")
	}
}

// PrefetchCodes is PrefetchValues for codes.
func PrefetchCodes(codes []byte) {
	PrefetchValues(unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(codes))), len(codes)/4))
}

func dotCodesGo(a []float32, b []byte) (sum float32) {
	for i, code := range b[:len(a)] {
		sum += a[i] * float32(int8(code))
	}
	return sum
}

func addCodesGo(a []float32, b []byte, scale float32) {
	for i, code := range b[:len(a)] {
		a[i] += scale * float32(int8(code))
	}
}
