package cli

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Value parses a flag's text into a variable.
type Value struct {
	set      func(text string) error
	choices  []string
	limits   string // for the reference
	isSwitch bool
	isPath   bool
	repeats  bool
}

func parsed[T any](p *T, parse func(string) (T, error)) func(string) error {
	return func(text string) (err error) {
		*p, err = parse(strings.TrimSpace(text))
		return err
	}
}

// String is any text.
func String(p *string) Value {
	return Value{set: func(text string) error {
		*p = text
		return nil
	}}
}

// Path is text that the shell completes as a file name.
func Path(p *string) Value {
	v := String(p)
	v.isPath = true
	return v
}

// Repeated collects each use of a flag.
func Repeated(p *[]string) Value {
	return Value{repeats: true, set: func(text string) error {
		*p = append(*p, text)
		return nil
	}}
}

// List collects distinct names, from repeated flags or with commas between them.
func List(p *[]string) Value {
	return Value{repeats: true, set: func(text string) error {
		for item := range strings.SplitSeq(text, ",") {
			item = strings.TrimSpace(item)
			if item == "" {
				return fmt.Errorf("%q has an empty item", text)
			}
			if !slices.Contains(*p, item) {
				*p = append(*p, item)
			}
		}
		return nil
	}}
}

// Switch is a flag that needs no value.
func Switch(p *bool) Value {
	return Value{isSwitch: true, set: parsed(p, func(text string) (bool, error) {
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, fmt.Errorf("%q is neither true nor false", text)
	})}
}

// Choice is one of a few words, in any case.
func Choice[T ~string](p *T, choices ...string) Value {
	return Value{choices: choices, set: parsed(p, func(text string) (T, error) {
		if word := strings.ToLower(text); slices.Contains(choices, word) {
			return T(word), nil
		}
		return "", fmt.Errorf("%q is not one of %s%s", text, strings.Join(choices, ", "), didYouMean(text, "", choices))
	})}
}

// NoLimit as the upper end of Int leaves only the lower one.
const NoLimit = math.MaxInt64

// Int is a whole number from low to high.
func Int[T int | int64 | uint64](p *T, low, high int64) Value {
	limits := fmt.Sprintf("from %d to %d", low, high)
	if high == NoLimit {
		limits = fmt.Sprintf("from %d up", low)
	}
	return Value{limits: limits, set: parsed(p, func(text string) (T, error) {
		n, err := strconv.ParseInt(text, 10, 64)
		// Helm and many YAML writers spell a million 1e+06.
		if x, floatErr := strconv.ParseFloat(text, 64); err != nil && floatErr == nil && x == math.Trunc(x) && math.Abs(x) < 1<<53 {
			n, err = int64(x), nil
		}
		if err != nil || n < low || n > high {
			return 0, fmt.Errorf("%q is not a whole number %s", text, limits)
		}
		return T(n), nil
	})}
}

// Float is a number for which ok holds; limits says the same in words.
func Float(p *float64, limits string, ok func(float64) bool) Value {
	return Value{limits: limits, set: parsed(p, func(text string) (float64, error) {
		x, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(x) || math.IsInf(x, 0) || !ok(x) {
			return 0, fmt.Errorf("%q is not a number %s", text, limits)
		}
		return x, nil
	})}
}
