package columns

import (
	"regexp"
	"slices"
	"strings"
)

// pair is the names that the two ends of an edge go by, as Plain writes them.
type pair [2][]string

var (
	list  = strings.Fields
	users = list("user u uid customer buyer visitor reviewer shopper member")
	items = list("item i iid product movie film sku asin article book song track video")
	pairs = []pair{
		{list("src source from origin"), list("dst dest destination target tgt trg to")}, {users, items},
		{list("sender"), list("receiver recipient")}, {list("follower"), list("followee followed following")}, {list("citing"), list("cited")},
	}
	// weakPairs often mean something else, so any other pair comes first.
	weakPairs = []pair{{{"start"}, {"end"}}, {{"head"}, {"tail"}}, {{"subject"}, {"object"}}, {{"u"}, {"v"}}, {{"row"}, {"col", "column"}}}
	// affixes make a pair of any name, as in from_page and to_page, or node1 and node2.
	affixes = map[string]string{"src": "dst dest", "source": "target dest destination", "from": "to", "start": "end", "1": "2", "a": "b"}

	// Stems are all the usual names of an end.
	Stems = slices.Concat(stems(pairs, 0), stems(pairs, 1), stems(weakPairs, 0), stems(weakPairs, 1))
	// IDSuffixes may follow a stem.
	IDSuffixes = []string{"", "id", "key", "node", "nodeid", "vertex", "vertexid"}
	timeWords  = list("ts timestamp time datetime date day created updated at epoch valid year month")
	opWords    = list("op operation action")
	// otherWords end the name of a column that holds no ids.
	otherWords = slices.Concat(timeWords, opWords, list("weight w wt value val score rating count cnt amount quantity qty "+
		"price cost distance strength frequency freq sign label type relation predicate comment comments note notes remarks description"))
	// nameWords suggest that a row is a header.
	nameWords = list("id ids name node vertex key parent child left right col column items products neighbors neighbours history")

	word       = regexp.MustCompile(`\p{Lu}+[^\PL\p{Lu}]*|[^\PL\p{Lu}]+|\p{Nd}+`)
	typeSuffix = regexp.MustCompile(`\b:((token|float)(_seq)?|int|long|double|string|datetime)$`) // as RecBole and Neo4j write it
	neo4jEnd   = regexp.MustCompile(`:(START|END)_ID(\(.*\))?$`)
)

func stems(pairs []pair, end int) (all []string) {
	for _, p := range pairs {
		all = append(all, p[end]...)
	}
	return all
}

// words splits a name at punctuation, capitals and digits, in lower case and without its type.
func words(name string) []string {
	return list(strings.ToLower(strings.Join(word.FindAllString(typeSuffix.ReplaceAllString(name, ""), -1), " ")))
}

// Plain is a name without its case and punctuation.
func Plain(name string) string { return strings.Join(words(name), "") }

// plainEnds is Plain for each name, with src and dst for Neo4j's names.
func plainEnds(names ...string) (plain []string) {
	for _, name := range names {
		if m := neo4jEnd.FindStringSubmatch(name); m != nil {
			name = map[string]string{"START": "src", "END": "dst"}[m[1]]
		}
		plain = append(plain, Plain(name))
	}
	return plain
}

// named returns the columns whose plain names match stems best: src or dst itself, then an id, then a name.
func named(plain, stems []string) (found []int) {
	for tier, suffixes := range [][]string{{""}, IDSuffixes, {"name"}} {
		found = where(plain, func(i int) bool {
			return slices.ContainsFunc(stems, func(stem string) bool {
				suffix, ok := strings.CutPrefix(plain[i], stem)
				return ok && slices.Contains(suffixes, suffix) && (tier > 0 || stem == "src" || stem == "dst")
			})
		})
		if found != nil {
			break
		}
	}
	return found
}

// usualEnds returns the likeliest pairs of columns, going by their names.
func usualEnds(names []string) (found [][2]int) {
	plain := plainEnds(names...)
	for _, tier := range [][]pair{{{{"src"}, {"dst"}}}, pairs, affixedPairs(names), weakPairs} {
		for _, p := range tier {
			srcs, dsts := named(plain, p[0]), named(plain, p[1])
			for i := range min(len(srcs)*len(dsts), 4) { // two are enough to be in doubt
				found = append(found, [2]int{srcs[i/len(dsts)], dsts[i%len(dsts)]})
			}
		}
		if found != nil {
			break
		}
	}
	return found
}

// affixedPairs gives each name that has an affix its counterparts.
func affixedPairs(names []string) (found []pair) {
	for column, name := range names {
		own := words(name)
		for i, affix := range own {
			// address1 and address2 are a pair only at the front of the table.
			if len(own) > 1 && len(own) <= 4 && (len(affix) > 1 || column == 0) && !slices.ContainsFunc(own, isOther) {
				for _, other := range list(affixes[affix]) {
					found = append(found, pair{{Plain(name)}, {strings.Join(own[:i], "") + other + strings.Join(own[i+1:], "")}})
				}
			}
		}
	}
	return found
}

func isOther(word string) bool { return slices.Contains(otherWords, word) }

func endsIn(name string, last []string) bool {
	own := words(name)
	return len(own) > 0 && (slices.Contains(last, own[len(own)-1]) || slices.Contains(last, Plain(name)))
}

// IsHeader reports whether a row has the usual names for both ends of an edge.
// Names that are as likely to be ids, such as u and v, or node1 and node2, do not count.
func IsHeader(row []string) bool {
	return len(usualEnds(slices.DeleteFunc(slices.DeleteFunc(slices.Clone(row), HasDigit), func(name string) bool {
		own := words(name)
		return len(own) == 0 || len(own[0]) == 1 || len(own[len(own)-1]) == 1
	}))) > 0
}

// IsName reports whether text is made like the name of a column, and not like an id.
func IsName(text string) bool {
	return len(words(text)) <= 3 && (endsIn(text, nameWords) || len(text) > 1 && (endsIn(text, otherWords) || named(plainEnds(text), Stems) != nil))
}
