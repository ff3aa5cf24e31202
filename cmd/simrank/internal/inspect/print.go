// Package inspect prints what the commands similar, explain, status and verify
// show, as text for people or as JSON.
package inspect

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Options is the flags that the commands share.
type Options struct {
	JSON       bool
	Generation int64  // 0 is the latest, or for Verify all
	Side       string // "src" or "dst" picks among the nodes with one id in a bipartite graph
	Limit      int    // the most rows to show; 0 leaves it to the command
}

// view is a command's result: its fields are the JSON form.
type view interface{ text(*page) }

func (o Options) print(w io.Writer, v view) error {
	var p page
	if !o.JSON {
		v.text(&p)
	} else if err := p.json(v); err != nil {
		return err
	}
	_, err := p.WriteTo(w)
	return err
}

// unsafeRune reports whether a terminal might obey r instead of showing it.
func unsafeRune(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Printable returns text as it is if a terminal would show it plainly, and
// otherwise in quotes with escapes.
func Printable(text string) string {
	if strings.ContainsFunc(text, unsafeRune) || !utf8.ValidString(text) || text != strings.TrimSpace(text) || text == "" {
		return strconv.Quote(text)
	}
	return text
}

type page struct{ bytes.Buffer }

func (p *page) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p *page) json(v any) error {
	var raw strings.Builder
	encoder := json.NewEncoder(&raw)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(v); err != nil {
		return err
	}
	// JSON itself escapes only the ASCII controls.
	for _, r := range raw.String() {
		if r != '\n' && unsafeRune(r) {
			fmt.Fprintf(p, `\u%04x`, r)
		} else {
			p.WriteRune(r)
		}
	}
	return nil
}

// table aligns rows; align has an l or an r for each column. text/tabwriter
// would count a wide character as one cell.
func (p *page) table(align string, rows [][]string) {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], cells(cell))
		}
	}
	for _, row := range rows {
		padded := make([]string, len(row))
		for i, cell := range row {
			if gap := strings.Repeat(" ", widths[i]-cells(cell)); align[i] == 'r' {
				padded[i] = gap + cell
			} else {
				padded[i] = cell + gap
			}
		}
		p.line("%s", strings.TrimRight(strings.Join(padded, "  "), " "))
	}
}

// cells is the width of text on a terminal.
func cells(text string) int {
	n := 0
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// Count formats a number with thousands separators.
func Count[T int | int64](n T) string {
	digits := strconv.FormatInt(int64(n), 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Score formats a score so that a tiny one does not look like zero.
func Score(score float64) string {
	if score != 0 && score < 1e-4 {
		return fmt.Sprintf("%.2e", score)
	}
	return fmt.Sprintf("%.6f", score)
}

func plural[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Count(n) + " " + noun
}

func size(bytes int64) string {
	value, units := float64(bytes)/1000, []string{"kB", "MB", "GB", "TB"}
	for value >= 1000 && len(units) > 1 {
		value, units = value/1000, units[1:]
	}
	return fmt.Sprintf("%.1f %s", value, units[0])
}
