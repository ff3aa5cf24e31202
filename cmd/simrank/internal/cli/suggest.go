package cli

import (
	"strings"
	"unicode/utf8"
)

// didYouMean is a clause that offers the nearest name, or "" when none is near.
func didYouMean(typed, prefix string, names []string) string {
	typed = strings.ToLower(typed)
	best, least := "", max(1, (utf8.RuneCountInString(typed)+1)/3)+1
	for _, name := range names {
		if d := distance(typed, name); d < least {
			best, least = name, d
		}
	}
	for _, name := range names {
		abbreviates := len(typed) >= 3 && strings.HasPrefix(name, typed)
		// A start of a name beats anything but a single slip.
		if abbreviates && least > 1 || best == "" && sharesPart(typed, name) {
			best, least = name, 1
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + prefix + best + "?"
}

func sharesPart(typed, name string) bool {
	return len(typed) >= 3 && (strings.HasPrefix(typed, name) || strings.Contains(name, typed)) ||
		strings.HasSuffix(name, "-"+typed)
}

// distance counts the insertions, deletions, changes and swaps of neighbours
// that turn one text into the other.
func distance(from, to string) int {
	a, b := []rune(from), []rune(to)
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			change := old[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
