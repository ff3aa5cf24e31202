package cli

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Duration is a length of time as Go writes it, with d (24h) and w (7d) too.
func Duration(p *time.Duration) Value { return Value{set: parsed(p, parseDuration)} }

// Size is a number of bytes, such as 512MiB, 8Gi or 1.5GB.
func Size(p *int64) Value { return Value{set: parsed(p, parseSize)} }

var durationUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "us": time.Microsecond, "µs": time.Microsecond, "ms": time.Millisecond,
	"s": time.Second, "m": time.Minute, "h": time.Hour, "d": 24 * time.Hour, "w": 7 * 24 * time.Hour,
}

var quantity = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+) ?([\pL]*)`)

// cutQuantity takes a number and its unit from the start of text.
func cutQuantity(text string) (number float64, unit, rest string, ok bool) {
	match := quantity.FindStringSubmatch(text)
	if match == nil {
		return 0, "", "", false
	}
	number, err := strconv.ParseFloat(match[1], 64)
	return number, match[2], text[len(match[0]):], err == nil
}

func parseDuration(text string) (time.Duration, error) {
	if text == "0" {
		return 0, nil
	}
	var total float64
	for rest := text; ; {
		number, unit, after, ok := cutQuantity(rest)
		if !ok || durationUnits[unit] == 0 {
			return 0, fmt.Errorf("%q is not a duration such as 500ms, 30s, 5m, 1h30m, 30d or 2w", text)
		}
		total += number * float64(durationUnits[unit])
		if total >= math.MaxInt64 {
			return 0, fmt.Errorf("%q is longer than 292 years", text)
		}
		rest = after
		if rest == "" {
			return time.Duration(math.Round(total)), nil
		}
	}
}

var sizeUnits = map[string]float64{
	"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12,
	"ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30, "ti": 1 << 40,
}

func parseSize(text string) (int64, error) {
	number, unit, rest, ok := cutQuantity(text)
	scale := sizeUnits[strings.TrimSuffix(strings.ToLower(unit), "b")]
	if !ok || rest != "" || scale == 0 || number*scale >= math.MaxInt64 {
		return 0, fmt.Errorf("%q is not a size such as 512MiB, 8Gi or 1.5GB", text)
	}
	return int64(math.Ceil(number * scale)), nil
}
