package columns

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/sources/internal/value"
)

// Kind is what a column holds.
type Kind string

// The kinds.
const (
	Empty     Kind = "nothing"
	Dates     Kind = "dates"
	Epochs    Kind = "epoch times"
	Fractions Kind = "fractions"
	Labels    Kind = "labels" // a few words or signs, such as the types of event
	Ratings   Kind = "small numbers"
	Constant  Kind = "one number"
	Counter   Kind = "row numbers"
	Integers  Kind = "numbers"
	Text      Kind = "text"
	FreeText  Kind = "free text"
	Lists     Kind = "lists"
	Joined    Kind = "joined ids" // a list without brackets, or else one id
	Objects   Kind = "objects"
)

// Profile is a summary of a column's first values. Every guess about a column is made from it.
type Profile struct {
	Kind    Kind
	Values  map[string]int // how often each occurs
	Present int            // the values that are not empty
	Missing int            // those of them that are NA or the like
}

// NewProfile takes a column's values in order, without the empty ones.
func NewProfile(values []string) *Profile {
	p := &Profile{Values: map[string]int{}, Present: len(values)}
	for _, text := range values {
		p.Values[text]++
	}
	p.Missing = p.Count(isMissing)
	p.Kind = p.kind(slices.Equal(values, Numbers(len(values))) || len(values) > 0 && values[0] == "0" && slices.Equal(values[1:], Numbers(len(values)-1)))
	return p
}

var (
	isEpoch    = regexp.MustCompile(`^([89]\d{8}|1\d{9}|20\d{8})(\d{3})?(\.\d+)?$`).MatchString // 1995 to 2036, in s or ms
	isDate     = regexp.MustCompile(`^(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)([T ].*)?$`).MatchString
	isFraction = regexp.MustCompile(`[.,]\d*[1-9]`).MatchString
	isRating   = regexp.MustCompile(`^-?(10|\d)(\.0+)?$`).MatchString
	isCode     = regexp.MustCompile(`\d|.@`).MatchString
	inBrackets = regexp.MustCompile(`(?s)^(\[.*\]|\{[^:]*\})$`).MatchString
	isObject   = regexp.MustCompile(`^\{(.*:|\}$)`).MatchString
	isList     = regexp.MustCompile(`,|\d \d|^\[(\d*|['"].*)\]$`).MatchString // unlike [deleted]
	isJoined   = regexp.MustCompile(`^\w*\d((:? |[,;] ?)\w*\d)+$|^[^|]+(\|[^ |][^|]*)+$`).MatchString
)

func (p *Profile) kind(counts bool) Kind {
	// A label is one of at most 20 words, each used about 3 times or more. Fewer than 4 rows show no pattern.
	few := len(p.Values) <= 20 && 3*len(p.Values) <= p.Present && p.Present >= 4
	numbers := p.Mostly(IsMeasure)
	switch {
	case p.Present == p.Missing:
		return Empty
	case p.Mostly(isDate):
		return Dates
	case numbers && p.Mostly(isEpoch):
		return Epochs
	case numbers && 50*p.Count(isFraction) > p.Present:
		return Fractions
	case counts && p.Present >= 4:
		return Counter
	case numbers && p.All(isRating):
		return Ratings
	case numbers && few && len(p.Values) == 1:
		return Constant
	case numbers:
		return Integers
	case p.Mostly(inBrackets) && p.Count(isList) > 0:
		return Lists
	case p.Mostly(isObject):
		return Objects
	case 3*p.Count(isJoined) > p.Present:
		return Joined
	case few && !p.All(isCode), p.All(isSign):
		return Labels
	case p.Mostly(func(text string) bool { return strings.Count(text, " ") >= 5 }):
		return FreeText
	}
	return Text
}

// Count is how many values match.
func (p *Profile) Count(match func(string) bool) (n int) {
	for text, times := range p.Values {
		if match(text) {
			n += times
		}
	}
	return n
}

// All reports whether there are values, and every one matches.
func (p *Profile) All(match func(string) bool) bool {
	return p.Present > 0 && p.Count(match) == p.Present
}

// Mostly reports whether two thirds of the values match, not counting NA and the like.
func (p *Profile) Mostly(match func(string) bool) bool {
	return p.Present > 0 && 3*p.Count(func(text string) bool { return !isMissing(text) && match(text) }) >= 2*(p.Present-p.Missing)
}

// Is reports whether the column is of one of the kinds.
func (p *Profile) Is(kinds ...Kind) bool { return slices.Contains(kinds, p.Kind) }

func isMissing(text string) bool { return value.IsMissing([]byte(text)) }

// HasDigit tells most ids from words.
func HasDigit(text string) bool { return strings.ContainsAny(text, "0123456789") }

// IsMeasure reports whether text is a number or a time.
func IsMeasure(text string) bool {
	_, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil || isDate(text) && isTime(text)
}
