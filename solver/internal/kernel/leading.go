package kernel

// MulAddLeading is MulAdd for the first inner columns of an a whose rows are stride long.
func MulAddLeading(dst, a, b []float32, rows, inner, stride, width int) {
	checkWidth(width)
	product{
		dst: first(dst, rows, width), a: first(a, rows, stride), b: first(b, inner, width),
		rows: rows, inner: min(inner, stride), width: width,
		stride: width, down: stride, across: 1,
	}.add()
}

// GramLeading is Gram for the first columns of a. dst needs only that many rows.
func GramLeading(dst, a, b []float32, rows, columns, widthA, widthB int) {
	checkWidth(widthB)
	product{
		dst: first(dst, columns, widthB), a: first(a, rows, widthA), b: first(b, rows, widthB),
		rows: min(columns, widthA), inner: rows, width: widthB,
		stride: widthB, down: 1, across: widthA,
	}.add()
}
