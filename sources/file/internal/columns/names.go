package columns

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// pair is the names that the two ends of an edge go by, as Plain writes them.
type pair struct{ src, dst []string }

var (
	users = list("user u uid customer buyer visitor reviewer shopper member")
	items = list("item i iid product movie film sku asin article book song track video")
	pairs = []pair{
		{list("src source from origin"), list("dst dest destination target tgt trg to")},
		{users, items},
		{list("sender"), list("receiver recipient")},
		{list("follower"), list("followee followed following")},
		{list("citing"), list("cited")},
	}
	// weakPairs often mean something else, so any other pair comes first.
	weakPairs = []pair{
		{list("start"), list("end")}, {list("head"), list("tail")}, {list("subject"), list("object")},
		{list("u"), list("v")}, {list("row"), list("col column")},
	}
	// twoKinds are too vague to pick columns by, but ends with these names are not one kind of thing.
	twoKinds = pair{
		slices.Concat(users, list("session order invoice invoiceno basket cart transaction playlist client")),
		slices.Concat(items, list("artist album business place venue game anime news isbn stockcode tag category")),
	}
)

var (
	// affixes make a pair of any name, as in from_page and to_page, or node1 and node2.
	affixes = [][2]string{
		{"src", "dst"}, {"src", "dest"}, {"source", "target"}, {"source", "dest"}, {"source", "destination"},
		{"from", "to"}, {"start", "end"}, {"1", "2"}, {"a", "b"},
	}
	IDSuffixes = []string{"", "id", "key", "node", "nodeid", "vertex", "vertexid"}
	timeWords  = list("ts timestamp time datetime date day created updated at epoch valid year month")
	opWords    = list("op operation action")
	// otherWords end the name of a column that holds no ids.
	otherWords = slices.Concat(timeWords, opWords, list("weight w wt value val score rating count cnt amount quantity qty "+
		"price cost distance strength frequency freq sign label type relation predicate comment comments note notes remarks description"))
	// nameWords suggest that a row is a header.
	nameWords = list("id ids name node vertex key parent child left right col column items products neighbors neighbours history")
)

func list(words string) []string { return strings.Fields(words) }

// stems returns the names for each end.
func stems(pairs []pair) (all [2][]string) {
	for _, p := range pairs {
		all = [2][]string{append(all[0], p.src...), append(all[1], p.dst...)}
	}
	return all
}

// typeSuffix is how RecBole and Neo4j write a column's type after its name.
var typeSuffix = regexp.MustCompile(`\b:((token|float)(_seq)?|int|long|double|string|datetime)$`)

// Words splits a name at punctuation, capitals and digits, in lower case, without its type.
func Words(name string) []string {
	var spaced strings.Builder
	last := ' '
	for _, r := range typeSuffix.ReplaceAllString(name, "") {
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

const exactly = 3 // the likeness of src, dst and Neo4j's names for them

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
			return exactly
		case slices.Contains(IDSuffixes, suffix):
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

// usualEnds returns the likeliest pairs of columns, going by their names.
func usualEnds(names []string) [][2]int {
	for _, found := range [][][2]int{pairedEnds(names, pairs), affixedEnds(names)} {
		if len(found) > 0 {
			return found
		}
	}
	return pairedEnds(names, weakPairs)
}

func pairedEnds(names []string, pairs []pair) (found [][2]int) {
	for _, p := range pairs {
		srcs, srcScore := best(names, p.src)
		dsts, dstScore := best(names, p.dst)
		for _, src := range srcs[:min(2, len(srcs))] {
			for _, dst := range dsts[:min(2, len(dsts))] {
				found = append(found, [2]int{src, dst})
			}
		}
		if min(srcScore, dstScore) == exactly {
			break
		}
	}
	return found
}

// affixedEnds finds names that differ only in an affix.
func affixedEnds(names []string) (found [][2]int) {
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
					found = append(found, [2]int{src, dst})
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
	return endsIn(text, nameWords) || len(text) > 1 && (endsIn(text, otherWords) || likeness(text, Stems) > 0)
}

// Stems are the usual names of the ends of an edge, as Plain writes them. Each may have one of IDSuffixes.
var Stems = slices.Concat(stems(pairs)[0], stems(pairs)[1], stems(weakPairs)[0], stems(weakPairs)[1])
