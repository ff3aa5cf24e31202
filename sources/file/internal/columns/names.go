package columns

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// pair is the names that the two ends of an edge go by, as Plain writes them.
type pair struct {
	src, dst  []string
	bipartite bool
	weak      bool // the names often mean something else, so any other pair comes first
}

var pairs = []pair{
	{src: list("src source from origin"), dst: list("dst dest destination target tgt trg to")},
	{
		src: list("user u uid customer buyer visitor reviewer shopper member"),
		dst: list("item i iid product movie film sku asin article book song track video"), bipartite: true,
	},
	{src: list("sender"), dst: list("receiver recipient")},
	{src: list("follower"), dst: list("followee followed following")},
	{src: list("citing"), dst: list("cited")},
	{src: list("start"), dst: list("end"), weak: true},
	{src: list("head"), dst: list("tail"), weak: true},
	{src: list("subject"), dst: list("object"), weak: true},
	{src: list("u"), dst: list("v"), weak: true},
	{src: list("row"), dst: list("col column"), weak: true},
}

var (
	// affixes make a pair of any name, as in from_page and to_page, or node1 and node2.
	affixes = [][2]string{
		{"src", "dst"}, {"src", "dest"}, {"source", "target"}, {"source", "dest"}, {"source", "destination"},
		{"from", "to"}, {"start", "end"}, {"1", "2"}, {"a", "b"},
	}
	idSuffixes = []string{"", "id", "key", "node", "nodeid", "vertex", "vertexid"}
	timeWords  = list("ts timestamp time datetime date day created updated at epoch valid year month")
	opWords    = list("op operation action")
	// otherWords end the name of a column that holds no ids.
	otherWords = slices.Concat(timeWords, opWords, list("weight w wt value val score rating count cnt amount quantity qty "+
		"price cost distance strength frequency freq sign label type relation predicate comment comments note notes remarks description"))
	// nameWords suggest that a row is a header.
	nameWords = list("id ids name node vertex key parent child left right col column")
)

func list(words string) []string { return strings.Fields(words) }

// Words splits a name at punctuation, capitals and digits, in lower case.
func Words(name string) []string {
	var spaced strings.Builder
	last := ' '
	for _, r := range name {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			r = ' '
		}
		if unicode.IsUpper(r) && unicode.IsLower(last) || unicode.IsDigit(r) != unicode.IsDigit(last) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		last = r
	}
	return strings.Fields(spaced.String())
}

// Plain is a name without its case and punctuation.
func Plain(name string) string { return strings.Join(Words(name), "") }

var neo4jEnd = regexp.MustCompile(`:(START|END)_ID(\(.*\))?$`)

// likeness is how well a name matches one of stems: 0 is not at all.
func likeness(name string, stems []string) int {
	if m := neo4jEnd.FindStringSubmatch(name); m != nil {
		name = map[string]string{"START": "src", "END": "dst"}[m[1]]
	}
	plain := Plain(name)
	for _, stem := range stems {
		switch suffix, ok := strings.CutPrefix(plain, stem); {
		case !ok:
		case suffix == "" && (stem == "src" || stem == "dst"):
			return 3
		case slices.Contains(idSuffixes, suffix):
			return 2
		case suffix == "name":
			return 1
		}
	}
	return 0
}

// best returns the columns whose names match stems best.
func best(names, stems []string) (found []int, score int) {
	for i, name := range names {
		switch s := likeness(name, stems); {
		case s > score:
			found, score = []int{i}, s
		case s == score && s > 0:
			found = append(found, i)
		}
	}
	return found, score
}

// ends is a pair of columns that may be the source and the destination.
type ends struct {
	src, dst  int
	bipartite bool
}

// usualEnds returns the likeliest pairs of columns, going by their names.
func usualEnds(names []string) []ends {
	var usual, weak []ends
	for _, p := range pairs {
		srcs, srcScore := best(names, p.src)
		dsts, dstScore := best(names, p.dst)
		var found []ends
		for _, src := range srcs[:min(2, len(srcs))] {
			for _, dst := range dsts[:min(2, len(dsts))] {
				found = append(found, ends{src, dst, p.bipartite})
			}
		}
		switch {
		case srcScore == 3 && dstScore == 3:
			return found
		case p.weak:
			weak = append(weak, found...)
		default:
			usual = append(usual, found...)
		}
	}
	if len(usual) == 0 {
		usual = affixedEnds(names)
	}
	if len(usual) == 0 {
		return weak
	}
	return usual
}

// affixedEnds finds names that differ only in an affix.
func affixedEnds(names []string) (found []ends) {
	columns := map[string]int{}
	for i, name := range names {
		columns[strings.Join(Words(name), " ")] = i
	}
	for src, name := range names {
		words := Words(name)
		if len(words) < 2 || len(words) > 4 || slices.ContainsFunc(words, isOther) {
			continue
		}
		for i, word := range words {
			for _, affix := range affixes {
				// address1 and address2 are a pair only at the front of the table.
				if word != affix[0] || len(word) == 1 && src > 0 {
					continue
				}
				if dst, ok := columns[strings.Join(slices.Concat(words[:i], affix[1:], words[i+1:]), " ")]; ok {
					found = append(found, ends{src: src, dst: dst})
				}
			}
		}
	}
	return found
}

func isOther(word string) bool { return slices.Contains(otherWords, word) }

func endsIn(name string, words []string) bool {
	own := Words(name)
	return len(own) > 0 && (slices.Contains(words, own[len(own)-1]) || slices.Contains(words, Plain(name)))
}

// isRowNumber reports whether a data frame gives this name to its index.
func isRowNumber(name string) bool {
	return slices.Contains([]string{"", "index", "unnamed0", "indexlevel0"}, Plain(name))
}

// IsHeader reports whether a row has the usual names for both ends of an edge.
// Names that are as likely to be ids, such as u and v, or node1 and node2, do not count.
func IsHeader(row []string) bool {
	long := slices.DeleteFunc(slices.Clone(row), func(name string) bool {
		words := Words(name)
		return len(words) == 0 || len(words[0]) == 1 || strings.ContainsAny(name, "0123456789") || len(words[len(words)-1]) == 1
	})
	return len(usualEnds(long)) > 0
}

// IsName reports whether text is made like the name of a column, and not like an id.
func IsName(text string) bool {
	words := Words(text)
	if len(words) == 0 || len(words) > 3 || unicode.IsDigit(rune(words[len(words)-1][0])) {
		return false
	}
	return endsIn(text, nameWords) || len(text) > 1 && (endsIn(text, otherWords) || slices.ContainsFunc(pairs, func(p pair) bool {
		return likeness(text, p.src)+likeness(text, p.dst) > 0
	}))
}

// UsualNames returns the usual names of the ends of an edge, as Plain writes them.
func UsualNames() (names []string) {
	for _, p := range pairs {
		for _, stem := range slices.Concat(p.src, p.dst) {
			for _, suffix := range idSuffixes {
				names = append(names, stem+suffix)
			}
		}
	}
	return names
}
