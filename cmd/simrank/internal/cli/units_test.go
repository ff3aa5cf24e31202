package cli

import (
	"math"
	"regexp"
	"testing"
	"time"
)

func TestDurations(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "250ms": 250 * time.Millisecond, "1h30m": 90 * time.Minute,
		"30d": 720 * time.Hour, "1.5d": 36 * time.Hour, "2w1d": 360 * time.Hour,
	} {
		if got, err := parseDuration(text); err != nil || got != want {
			t.Errorf("%s is %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "30", "d", "-5m", "1M", "1y", "5m3", "1e3s", "99999999w"} {
		if got, err := parseDuration(text); err == nil {
			t.Errorf("%q is %v", text, got)
		}
	}
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{"1000": 1000, "512MiB": 512 << 20, "8Gi": 8 << 30, "1.5GB": 15e8, "2 gb": 2e9} {
		if got, err := parseSize(text); err != nil || got != want {
			t.Errorf("%s is %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "GB", "-1", "1X", "1G2M", "99999999TiB"} {
		if got, err := parseSize(text); err == nil {
			t.Errorf("%q is %v", text, got)
		}
	}
}

// onlyOneTakes finds the differences that are meant. Ours has days, weeks and a space
// before the unit; Go has signs, the Greek mu, and a point without digits after it.
var onlyOneTakes = regexp.MustCompile(`[dw μ]|^[-+]|\.\D`)

func FuzzUnits(f *testing.F) {
	f.Add("1h30m")
	f.Add("1.5 GiB")
	f.Fuzz(func(t *testing.T, text string) {
		if size, err := parseSize(text); err == nil && size < 0 {
			t.Errorf("%q is %d bytes", text, size)
		}
		got, err := parseDuration(text)
		want, wantErr := time.ParseDuration(text)
		if nearOverflow := max(got, want) > math.MaxInt64-time.Second; nearOverflow || onlyOneTakes.MatchString(text) {
			want, wantErr = got, err
		}
		if got < 0 || (err == nil) != (wantErr == nil) || (got-want).Abs() > time.Microsecond+want/1e12 {
			t.Errorf("%q is %v (%v), where Go has %v (%v)", text, got, err, want, wantErr)
		}
	})
}
