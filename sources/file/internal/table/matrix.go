package table

import (
	"fmt"
	"regexp"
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

var (
	// saysKind finds the first comment at the top that is like SNAP's "# Undirected graph".
	saysKind     = regexp.MustCompile(`^(?:[#%].*\n)*?[#%]+ *(?i:((?:un)?directed|asym)\b)`)
	konectBanner = regexp.MustCompile(`(?i)^\s*%[% \t]*(sym|bip)[ \t]+\S+[ \t]*\n`)
	matrixBanner = regexp.MustCompile(`(?i)^\s*(?:%[% \t]*|([^\s#%].*?)%+)matrixmarket\s(.*)`)
	symmetry     = regexp.MustCompile(`(?i)(symmetric|hermitian)\s*$`)
)

// readDeclaration reads what the first comments say of the graph, and reports whether they are a Matrix Market banner.
func (l *Layout) readDeclaration(s *sample) (banner bool, err error) {
	if m := saysKind.FindSubmatch(s.text); m != nil {
		l.Says = strings.ToLower(string(m[1]))
	}
	if m := konectBanner.FindSubmatch(s.text); m != nil {
		l.Graph = map[string]string{"sym": setting.Undirected, "bip": setting.Bipartite}[strings.ToLower(string(m[1]))]
	}
	m := matrixBanner.FindSubmatch(s.text)
	switch {
	case m == nil:
	case m[1] != nil: // skipped as a title, it would leave its size line to pass for an edge
		err = schema.DataErrorf("line %d has %s before a Matrix Market banner; make the line start with %%%%MatrixMarket",
			strings.Count(string(m[0]), "\n")+1, value.Quote(m[1]))
	case strings.Contains(strings.ToLower(string(m[2])), "array"):
		err = schema.DataErrorf("it is a dense Matrix Market array; write it in coordinate form")
	case symmetry.Match(m[2]):
		l.Graph = setting.Undirected
	}
	return m != nil, err
}

// findSize takes the size line off the rows, if there is one.
func (l *Layout) findSize(s *sample, banner bool) error {
	sure, m, isSize := only(l.rows, row.sure), new(matrix), false
	if len(sure) > 0 && len(sure[0].fields) == 3 && all(sure[0].fields, isDigits) {
		_, err := fmt.Sscanf(strings.Join(sure[0].fields, " "), "%d %d %d", &m.size[0], &m.size[1], &m.entries)
		isSize = err == nil
	}
	switch declared := banner || l.options.Format == "mtx"; {
	case !isSize && declared && l.options.Format != "edgelist":
		return schema.DataErrorf("its first row is not a Matrix Market size line (rows, columns, entries); try --format edgelist")
	case !isSize || !declared && !m.describes(sure[1:], s.whole, l.options.Extension == ".mtx"):
		return nil
	case !banner:
		l.warn("line %d is taken for a Matrix Market size line; with no banner, nothing says that the matrix is symmetric (see --graph)", sure[0].line)
	}
	l.skip, l.sized, l.rows = sure[0].last, true, sure[1:]
	if l.options.Format != "edgelist" {
		l.matrix = m
	}
	if m.size[0] != m.size[1] && l.Graph == "" {
		l.Graph = setting.Bipartite
	}
	return nil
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
