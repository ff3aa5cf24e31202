package kernel

// product stands for dst += a·b, where a is rows × inner and b is inner × width.
// Rows of dst and b are stride apart, and a[i,k] is at i·down + k·across.
type product struct {
	dst, a, b            []float32
	rows, inner, width   int
	stride, down, across int
}

// A product is computed in pieces of this size, whose operands stay in the nearest caches.
const (
	pieceRows  = 192
	pieceInner = 96
)

func (p product) add() {
	for i := 0; i < p.rows && p.width > 0; i += pieceRows {
		for k := 0; k < p.inner; k += pieceInner {
			piece := p
			piece.dst, piece.a, piece.b = p.dst[i*p.stride:], p.a[i*p.down+k*p.across:], p.b[k*p.stride:]
			piece.rows, piece.inner = min(pieceRows, p.rows-i), min(pieceInner, p.inner-k)
			active.mulAdd(piece)
		}
	}
}

// MulAdd adds a·b to dst, where a is rows × inner and b is inner × width.
// inner need not be a multiple of Lanes.
func MulAdd(dst, a, b []float32, rows, inner, width int) {
	checkWidth(width)
	product{
		dst: first(dst, rows, width), a: first(a, rows, inner), b: first(b, inner, width),
		rows: rows, inner: inner, width: width,
		stride: width, down: inner, across: 1,
	}.add()
}

// Gram adds aᵀ·b to dst, where a is rows × widthA and b is rows × widthB.
func Gram(dst, a, b []float32, rows, widthA, widthB int) {
	gram(dst, a, b, rows, widthA, widthB).add()
}

// GramUpper is Gram for a result that is known to be symmetric. It skips the
// Lanes × Lanes squares below the diagonal.
func GramUpper(dst, a, b []float32, rows, width int) {
	whole := gram(dst, a, b, rows, width, width)
	for i := 0; i < width && rows > 0; i += Lanes {
		p := whole
		p.dst, p.a, p.b = p.dst[i*width+i:], p.a[i:], p.b[i:]
		p.rows, p.width = Lanes, width-i
		p.add()
	}
}

func gram(dst, a, b []float32, rows, widthA, widthB int) product {
	checkWidth(widthA)
	checkWidth(widthB)
	return product{
		dst: first(dst, widthA, widthB), a: first(a, rows, widthA), b: first(b, rows, widthB),
		rows: widthA, inner: rows, width: widthB,
		stride: widthB, down: 1, across: widthA,
	}
}

// AddScaledRows adds diag(scale)·a to dst. Pass it a few hundred rows at a time.
func AddScaledRows(dst, a, scale []float32, width int) {
	checkWidth(width)
	dst = first(dst, len(scale), width)
	if len(dst) > 0 {
		active.addScaledRows(dst, first(a, len(scale), width), scale, width)
	}
}

// WeightedSquares overwrites dst with the diagonal of a·diag(weights)·aᵀ.
// Pass it a few hundred rows at a time.
func WeightedSquares(dst, a, weights []float32) {
	checkWidth(len(weights))
	a = first(a, len(dst), len(weights))
	if len(a) > 0 {
		active.weightedSquares(dst, a, weights)
	} else {
		clear(dst)
	}
}
