package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// matrix is the size line of a Matrix Market file.
type matrix struct {
	size    [2]uint64
	entries uint64
}

// saysKind finds the first comment at the top that is like SNAP's "# Undirected graph".
var saysKind = regexp.MustCompile(`^([#%].*\n)*?[#%]+ *(?i:((?:un)?directed|asym)\b)`)

// readDeclaration reads the banner of Matrix Market or KONECT, and reports whether it is the first.
func (l *Layout) readDeclaration(s *sample) (banner bool, err error) {
	first := slices.IndexFunc(s.lines, func(line string) bool { return strings.TrimSpace(line) != "" })
	if first < 0 {
		return false, nil
	}
	if m := saysKind.FindSubmatch(s.text); m != nil {
		l.Says = strings.ToLower(string(m[2]))
	}
	if line := strings.TrimSpace(s.lines[first]); !strings.HasPrefix(line, "%") {
		// Skipped as a title, such a banner would leave its size line to pass for an edge.
		if before, _, found := strings.Cut(strings.ToLower(line), "%matrixmarket matrix "); found && line[0] != '#' {
			return false, schema.DataErrorf("line %d has %s before a Matrix Market banner; make the line start with %%%%MatrixMarket",
				first+1, value.Quote([]byte(strings.TrimRight(before, "%"))))
		}
		return false, nil
	}
	words := strings.Fields(strings.ToLower(strings.TrimLeft(s.lines[first], "% \t")))
	switch {
	case len(words) == 2 && words[0] == "sym":
		l.Graph = setting.Undirected
	case len(words) == 2 && words[0] == "bip":
		l.Graph = setting.Bipartite
	case len(words) == 0 || words[0] != "matrixmarket":
	case slices.Contains(words, "array"):
		return true, schema.DataErrorf("it is a dense Matrix Market array; write it in coordinate form")
	default:
		if slices.Contains([]string{"symmetric", "skew-symmetric", "hermitian"}, words[len(words)-1]) {
			l.Graph = setting.Undirected
		}
		return true, nil
	}
	return false, nil
}

func parseSize(r row) *matrix {
	var numbers []uint64
	for _, field := range r.fields {
		if n, err := strconv.ParseUint(field, 10, 63); err == nil {
			numbers = append(numbers, n)
		}
	}
	if len(r.fields) != 3 || len(numbers) != 3 {
		return nil
	}
	return &matrix{size: [2]uint64{numbers[0], numbers[1]}, entries: numbers[2]}
}

// findSize returns the rows after the size line, or all of them if there is none.
func (l *Layout) findSize(s *sample, rows []row, banner bool) ([]row, error) {
	sure := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.marked })
	var m *matrix
	if len(sure) > 0 {
		m = parseSize(sure[0])
	}
	switch named := l.options.Format == "mtx"; {
	case m == nil && (banner || named) && l.options.Format != "edgelist":
		return nil, schema.DataErrorf("its first row is not a Matrix Market size line (rows, columns, entries); try --format edgelist")
	case m == nil || !banner && !named && !m.describes(sure[1:], s.whole, l.options.Extension == ".mtx"):
		return rows, nil
	case !banner:
		l.warn("line %d is taken for a Matrix Market size line; with no banner, nothing says that the matrix is symmetric (see --graph)", sure[0].line)
	}
	l.skip, l.sized = sure[0].last, true
	if l.options.Format != "edgelist" {
		l.matrix = m
	}
	if m.size[0] != m.size[1] && l.Graph == "" {
		l.Graph = setting.Bipartite
	}
	return sure[1:], nil
}

// describes reports whether m, found without a banner, is the size of rows and not an edge.
func (m *matrix) describes(rows []row, whole, named bool) bool {
	inside := all(rows, func(r row) bool { return r.split() && m.checkEntry([]byte(r.fields[0]), []byte(r.fields[1])) == nil })
	exact := whole && m.entries == uint64(len(rows))
	enough := exact || !whole && m.entries >= uint64(len(rows))
	if width, _ := usualWidth(rows); width == 2 {
		return named || inside && enough
	}
	return named && inside && enough
}

func (m *matrix) checkEntry(i, j []byte) error {
	for side, index := range [...][]byte{i, j} {
		if n, err := strconv.ParseUint(string(index), 10, 64); err != nil || n > m.size[side] {
			return fmt.Errorf("the index %s is outside the declared size of %d by %d (--format edgelist does not check)",
				value.Quote(index), m.size[0], m.size[1])
		}
	}
	return nil
}

func (m *matrix) checkCount(entries uint64) error {
	if entries == m.entries {
		return nil
	}
	cause := "it is cut short"
	if entries > m.entries {
		cause = "something was appended"
	}
	return schema.DataErrorf("its size line declares %d entries, but it has %d, so %s (--format edgelist does not check)",
		m.entries, entries, cause)
}
