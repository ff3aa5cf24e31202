package value

import (
	"bytes"
	"fmt"
	"math"
	"math/bits"
	"strconv"
	"time"

	"github.com/simrank/simrank/schema"
)

// Unit is the length of one step of an epoch time in nanoseconds.
type Unit int64

// The units. Auto goes by the size of the number.
const (
	Auto    Unit = 0
	Nanos   Unit = 1
	Micros  Unit = 1e3
	Millis  Unit = 1e6
	Seconds Unit = 1e9
	Days    Unit = 86400 * Seconds
)

// Times lie in the years 0 to 9999, so that sums of them cannot overflow.
const (
	minTime = -62167219200 * 1_000_000
	maxTime = 253402300800*1_000_000 - 1
)

// EarliestEpoch is March 1973. An earlier epoch number is more likely a count or an id.
const EarliestEpoch = 1e14

// ParseUnit reads --time-unit.
func ParseUnit(name string) (Unit, error) {
	unit, ok := map[string]Unit{"": Auto, "auto": Auto, "d": Days, "s": Seconds, "ms": Millis, "us": Micros, "ns": Nanos}[name]
	if !ok {
		return 0, schema.UsageErrorf("--time-unit %q: it must be auto, d, s, ms, us or ns", name)
	}
	return unit, nil
}

// ParseTime reads a date, an RFC 3339 or SQL-style time (UTC unless it has an
// offset), or an epoch number. It returns microseconds since the Unix epoch.
func ParseTime(text []byte, unit Unit) (int64, error) {
	if count, ok := ParseCount(text); ok && len(text) != 8 && len(text) != 14 {
		return Epoch(count, unit)
	}
	text = bytes.TrimSpace(text)
	if t, ok := parseCalendar(text); ok {
		return t, nil
	}
	whole, billionths, ok := parseDecimal(text)
	if !ok {
		return 0, timeError(text)
	}
	if unit == Auto {
		if t, ok := parseCompact(text); ok {
			return t, nil
		}
		unit = unitOf(whole)
	}
	return scale(whole, billionths, unit)
}

// Epoch converts a count of units to microseconds.
func Epoch(count int64, unit Unit) (int64, error) {
	if unit == Auto {
		unit = unitOf(count)
	}
	return scale(count, 0, unit)
}

// unitOf is right for every time from March 1973 to the year 5138.
func unitOf(count int64) Unit {
	switch size := max(count, -(count + 1)); {
	case size < 1e11:
		return Seconds
	case size < 1e14:
		return Millis
	case size < 1e17:
		return Micros
	}
	return Nanos
}

func scale(whole, billionths int64, unit Unit) (int64, error) {
	if unit == Nanos {
		return whole / 1000, nil
	}
	micros := int64(unit / Micros)
	overflow, size := bits.Mul64(uint64(max(whole, -whole)), uint64(micros))
	if overflow != 0 || size > maxTime || whole*micros < minTime {
		return 0, fmt.Errorf("the time %d is outside the years 0 to 9999; check --time-unit", whole)
	}
	return max(minTime, whole*micros+billionths*(micros/1e3)/1e6+billionths*(micros%1e3)/1e9), nil
}

// ParseCount is the short cut for the usual time or id: digits, too few to overflow.
func ParseCount(text []byte) (count int64, ok bool) {
	for _, c := range text {
		if c-'0' > 9 {
			return 0, false
		}
		count = count*10 + int64(c-'0')
	}
	return count, 0 < len(text) && len(text) <= 18
}

// parseDecimal splits a number into its whole part and its fraction, both signed.
func parseDecimal(text []byte) (whole, billionths int64, ok bool) {
	c := cursor{rest: text}
	negative := c.skip('-')
	n := countDigits(c.rest)
	if n == 0 {
		return 0, 0, false
	}
	digits := text[:len(text)-len(c.rest)+n]
	c.rest = c.rest[n:]
	if c.skip('.') {
		billionths = c.fraction()
	}
	if c.skip('e') || c.skip('E') {
		f, err := strconv.ParseFloat(view(text), 64)
		w, fraction := math.Modf(f)
		return int64(w), int64(math.Round(fraction*1e6)) * 1e3, err == nil && math.Abs(f) < math.MaxInt64
	}
	if len(c.rest) > 0 {
		return 0, 0, false
	}
	if negative {
		billionths = -billionths
	}
	whole, err := strconv.ParseInt(view(digits), 10, 64)
	return whole, billionths, err == nil
}

// parseCompact reads 20240131 and 20240131235959. As epoch numbers they would
// be in 1970 and after the year 2500.
func parseCompact(text []byte) (int64, bool) {
	if len(text) != 8 && len(text) != 14 || view(text[:2]) != "19" && view(text[:2]) != "20" {
		return 0, false
	}
	c := cursor{rest: text}
	t := c.date(c.number(4, 4, 9999), c.number(2, 2, 12), c.number(2, 2, 31))
	if len(text) == 14 {
		t += (c.number(2, 2, 23)*3600 + c.number(2, 2, 59)*60 + c.number(2, 2, 60)) * 1e6
	}
	return t, !c.failed
}

func parseCalendar(text []byte) (int64, bool) {
	if len(text) < 8 || text[4] != '-' && text[4] != '/' {
		return 0, false
	}
	c := cursor{rest: text}
	year := c.number(4, 4, 9999)
	c.expect(text[4])
	month := c.number(1, 2, 12)
	c.expect(text[4])
	t := c.date(year, month, c.number(1, 2, 31))
	if c.skip('T') || c.skip('t') || c.skip(' ') {
		t += c.clock()
		t -= c.offset()
	}
	return t, !c.failed && len(c.rest) == 0 && minTime <= t && t <= maxTime
}

func timeError(text []byte) error {
	if n := countDigits(text); (n == 1 || n == 2) && len(text) >= 6 && bytes.Count(text, text[n:n+1]) >= 2 &&
		bytes.ContainsAny(text[n:n+1], "/-.") {
		return fmt.Errorf("the time %s does not start with its year, and in dates of that form such as 01/02/2024 nothing tells the day "+
			"from the month; write them year first, as in 2024-01-31", Quote(text))
	}
	return fmt.Errorf("%s is not a time such as 2024-01-31, 2024-01-31 23:59:59, 2024-01-31T23:59:59+01:00 or an epoch number",
		Quote(text))
}

// cursor reads the parts of a time, and remembers whether any was wrong.
type cursor struct {
	rest   []byte
	failed bool
}

func (c *cursor) skip(b byte) bool {
	if len(c.rest) == 0 || c.rest[0] != b {
		return false
	}
	c.rest = c.rest[1:]
	return true
}

func (c *cursor) expect(b byte) { c.failed = !c.skip(b) || c.failed }

func (c *cursor) number(fewest, most int, limit int64) (n int64) {
	width := countDigits(c.rest[:min(most, len(c.rest))])
	for _, digit := range c.rest[:width] {
		n = n*10 + int64(digit-'0')
	}
	c.rest, c.failed = c.rest[width:], c.failed || width < fewest || n > limit
	return n
}

// fraction reads the digits after a decimal point, as billionths.
func (c *cursor) fraction() (billionths int64) {
	width, step := countDigits(c.rest), int64(1e8)
	for _, digit := range c.rest[:width] {
		billionths += int64(digit-'0') * step
		step /= 10
	}
	c.rest, c.failed = c.rest[width:], c.failed || width == 0
	return billionths
}

func (c *cursor) date(year, month, day int64) int64 {
	t := time.Date(int(year), time.Month(month), int(day), 0, 0, 0, 0, time.UTC)
	c.failed = c.failed || month == 0 || int64(t.Day()) != day
	return t.UnixMicro()
}

func (c *cursor) clock() int64 {
	hour := c.number(1, 2, 23)
	c.expect(':')
	t := (hour*60 + c.number(2, 2, 59)) * 60e6
	if c.skip(':') {
		t += c.number(2, 2, 60) * 1e6
		if c.skip('.') || c.skip(',') {
			t += c.fraction() / 1e3
		}
	}
	return t
}

func (c *cursor) offset() (micros int64) {
	c.skip(' ')
	if negative := c.skip('-'); negative || c.skip('+') {
		micros = c.number(2, 2, 23) * 3600e6
		if c.skip(':') || countDigits(c.rest) > 0 {
			micros += c.number(2, 2, 59) * 60e6
		}
		if negative {
			micros = -micros
		}
		c.skipZoneName()
	} else if zone := view(c.rest); zone == "Z" || zone == "z" || zone == "UTC" || zone == "GMT" || zone == "Z[UTC]" {
		c.rest = nil
	}
	return micros
}

// skipZoneName passes what Java ([Europe/Paris]) and Go ( CET) print after an offset.
func (c *cursor) skipZoneName() {
	if n := len(c.rest); n > 2 && c.rest[0] == '[' && c.rest[n-1] == ']' {
		c.rest = nil
	} else if n > 3 && c.skip(' ') {
		for len(c.rest) > 0 && 'A' <= c.rest[0] && c.rest[0] <= 'Z' {
			c.rest = c.rest[1:]
		}
	}
}
