package stream

import (
	"bytes"
	"errors"
	"io"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

const readSize = 64 << 10

// Lines splits text at LF, CRLF and CR, in any mix.
type Lines struct {
	Number int64 // of the last line returned, from 1

	r      io.Reader
	err    error
	buffer []byte
	next   int // where the next line starts
	// No such byte lies between next and these, so that neither search is repeated.
	lf, cr int

	marked bool // the buffer is kept from mark
	mark   int
}

// NewLines returns the lines of r.
func NewLines(r io.Reader) *Lines { return &Lines{r: r} }

// Next returns a line without its end, valid until the next call. It returns
// false at the end or after an error, and never a line that an error cut short.
func (l *Lines) Next() ([]byte, bool) {
	for {
		l.lf, l.cr = l.find('\n', l.lf), l.find('\r', l.cr)
		end := min(l.lf, l.cr)
		switch {
		case end-l.next > value.MaxLine:
			l.err = schema.DataErrorf("line %d is longer than the limit of %d MiB", l.Number+1, value.MaxLine>>20)
			return nil, false
		case end == l.cr && end+1 == l.lf && l.lf < len(l.buffer):
			return l.take(end, 2), true
		case end < len(l.buffer) && (end == l.lf || end+1 < len(l.buffer) || l.err != nil):
			return l.take(end, 1), true
		case l.err == nil:
			l.fill()
		case end > l.next && errors.Is(l.err, io.EOF):
			return l.take(end, 0), true
		default:
			return nil, false
		}
	}
}

// find returns the position of the next c, or the end of the buffer.
func (l *Lines) find(c byte, from int) int {
	from = max(from, l.next)
	if from == len(l.buffer) || l.buffer[from] == c {
		return from
	}
	if i := bytes.IndexByte(l.buffer[from:], c); i >= 0 {
		return from + i
	}
	return len(l.buffer)
}

func (l *Lines) take(end, ending int) []byte {
	line := l.buffer[l.next:end:end]
	l.next = end + ending
	l.Number++
	return line
}

func (l *Lines) fill() {
	done := l.next
	if l.marked {
		done = l.mark
	}
	if done > 0 {
		l.buffer = l.buffer[:copy(l.buffer, l.buffer[done:])]
		l.next, l.lf, l.cr, l.mark = l.next-done, l.lf-done, l.cr-done, 0
	}
	held := len(l.buffer)
	if cap(l.buffer)-held < readSize {
		l.buffer = append(make([]byte, 0, 2*(held+readSize)), l.buffer...)
	}
	n, err := l.r.Read(l.buffer[held:cap(l.buffer)])
	l.buffer, l.err = l.buffer[:held+n], err
}

// Buffered returns the text that has been read and not yet returned.
func (l *Lines) Buffered() []byte { return l.buffer[l.next:] }

// EndAt consumes a line of n buffered bytes, if LF or CRLF follows them.
func (l *Lines) EndAt(n int) bool {
	end := l.next + n
	if l.buffer[end] == '\r' && end+1 < len(l.buffer) {
		end++
	}
	if l.buffer[end] != '\n' {
		return false
	}
	l.next = end + 1
	l.Number++
	return true
}

// Err is why Next returned false, or nil at the end of the text.
func (l *Lines) Err() error {
	if errors.Is(l.err, io.EOF) {
		return nil
	}
	return l.err
}

// Unfinished reports whether the last line returned had no line end.
func (l *Lines) Unfinished() bool {
	return l.next > 0 && l.buffer[l.next-1] != '\n' && l.buffer[l.next-1] != '\r'
}

// Ahead passes the coming lines to more until it returns false, or 16 MiB have
// gone by, and then goes back. It reports whether it reached the end.
func (l *Lines) Ahead(more func(line []byte) bool) (end bool) {
	number, toLF, toCR := l.Number, l.lf-l.next, l.cr-l.next
	l.marked, l.mark = true, l.next
	for l.next-l.mark <= value.MaxLine {
		line, ok := l.Next()
		end = !ok
		if end || !more(line) {
			break
		}
	}
	l.marked, l.next, l.Number = false, l.mark, number
	l.lf, l.cr = l.next+toLF, l.next+toCR
	return end
}
