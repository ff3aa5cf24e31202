package table

// Most large graphs are rows of numbers. NextPlain takes those straight from the
// buffer in one pass, and leaves every other row to Next.

// maxPlainDigits keeps an id within an int64.
const maxPlainDigits = 18

// HasPlainRows reports whether NextPlain may be called.
func (r *Reader) HasPlainRows() bool {
	return !r.layout.lists && r.ends == [2]int{0, 1} && r.numeric == [2]bool{true, true} && len(r.separator) == 1 &&
		!isNumberByte(r.separator[0]) && (r.comment == "" || r.comment[0]-'0' > 9)
}

// NextPlain returns the ids of the next row if it is a full row of numbers, and
// they are integers in their shortest form. Otherwise it consumes nothing.
func (r *Reader) NextPlain() (src, dst []byte, ok bool) {
	text, separator := r.lines.Buffered(), r.separator[0]
	middle, i := plainInteger(text, 0)
	if middle < 0 || text[middle] != separator {
		return nil, nil, false
	}
	last, j := plainInteger(text, middle+1)
	end := last
	for extra := r.layout.Width - 2; extra > 0 && end >= 0; extra-- {
		end = plainNumber(text, end, separator)
	}
	if m := r.layout.matrix; end < 0 || m != nil && (i > m.size[0] || j > m.size[1]) || !r.lines.EndAt(end) {
		return nil, nil, false
	}
	r.rows++
	r.Numbers = [2]uint64{i, j}
	return text[:middle], text[middle+1 : last], true
}

// plainInteger returns where the integer at start ends, or -1. A byte follows it.
func plainInteger(text []byte, start int) (end int, n uint64) {
	for end = start; end < len(text); end++ {
		digit := text[end] - '0'
		if digit > 9 {
			if digits := end - start; digits == 0 || digits > maxPlainDigits || digits > 1 && text[start] == '0' {
				break
			}
			return end, n
		}
		n = n*10 + uint64(digit)
	}
	return -1, 0
}

// plainNumber passes the separator at start and a number, in the same way.
func plainNumber(text []byte, start int, separator byte) int {
	end := start + 1
	for end < len(text) && isNumberByte(text[end]) {
		end++
	}
	if text[start] != separator || end == start+1 || end == len(text) {
		return -1
	}
	return end
}

func isNumberByte(c byte) bool { return c-'0' <= 9 || c == '.' || c == '-' }
