package value

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// bound is one comparison of a --filter, with a number or a date.
type bound struct {
	text                string
	below, equal, above bool // which values pass

	isNumber, isInteger, isTime bool // an epoch number is all three
	number                      float64
	integer, micros             int64
}

func parseBound(sign, text string) (bound, bool) {
	b := bound{text: text, below: sign[0] == '<', above: sign[0] == '>', equal: strings.HasSuffix(sign, "=")}
	b.number, b.isNumber = parseFinite([]byte(text))
	integer, err := strconv.ParseInt(text, 10, 64)
	b.integer, b.isInteger = integer, err == nil
	micros, err := ParseTime([]byte(text), Auto)
	b.micros, b.isTime = micros, err == nil && (!b.isNumber || micros > EarliestEpoch)
	return b, b.isNumber || b.isTime
}

// admits reports whether c is within the bound. A missing value never is, as in SQL.
func (b *bound) admits(c *Cell, unit Unit) (bool, error) {
	if c.Absent() || c.Kind != Instant && IsMissing(c.Text) {
		return false, nil
	}
	order, ok := b.compare(c, unit)
	if !ok {
		what := c.Kind.String()
		if c.Kind == Text || c.Kind == Number {
			what = Quote(c.Text)
		}
		return false, fmt.Errorf("--filter cannot compare %s with %s; numbers are written as in 4.5, and dates as in 2024-01-31", what, b.text)
	}
	return order < 0 && b.below || order == 0 && b.equal || order > 0 && b.above, nil
}

func (b *bound) compare(c *Cell, unit Unit) (order int, ok bool) {
	if c.Kind == Instant {
		return cmp.Compare(c.Micros, b.micros), b.isTime
	}
	if count, isCount := ParseCount(c.Text); isCount && b.isInteger {
		return cmp.Compare(count, b.integer), true // exact past 2^53
	}
	if number, isNumber := parseFinite(c.Text); isNumber && b.isNumber {
		return cmp.Compare(number, b.number), true
	}
	micros, err := ParseTime(c.Text, unit)
	return cmp.Compare(micros, b.micros), b.isTime && err == nil
}

func parseFinite(text []byte) (float64, bool) {
	f, err := strconv.ParseFloat(view(text), 64)
	return f, err == nil && !math.IsNaN(f) && !math.IsInf(f, 0) && !bytes.ContainsAny(text, "xX_")
}

// IsMissing reports whether text is how R, pandas, SQL, JavaScript or a person writes that there is no value.
func IsMissing(text []byte) bool {
	for _, word := range [...]string{"na", "n/a", "<na>", "nan", "null", "(null)", "none", "nil", "undefined", `\n`, "-", "?"} {
		if len(text) == len(word) && strings.EqualFold(view(text), word) {
			return true
		}
	}
	return false
}
