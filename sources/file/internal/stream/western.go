package stream

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// Western appends text, read as windows-1252, to out. Nothing marks a code page,
// so it also reports whether the result is spelt like a Western European
// language, which other code pages and damaged UTF-8 seldom are.
func Western(out, text []byte) (decoded []byte, plausible bool) {
	at := func(i int) rune {
		if i < 0 || i >= len(text) {
			return ' '
		}
		return charmap.Windows1252.DecodeByte(text[i])
	}
	plausible = true
	run := 0 // of letters outside ASCII
	for i, c := range text {
		r := at(i)
		out = utf8.AppendRune(out, r)
		if c < utf8.RuneSelf {
			run = 0
			continue
		}
		run++
		if !unicode.IsLetter(r) {
			run = 0
		}
		wholeWord := run > 1 && !unicode.IsLetter(at(i-run)) && !unicode.IsLetter(at(i+1))
		if run > 3 || wholeWord || !fits(at(i-1), r, at(i+1)) {
			plausible = false
		}
	}
	return out, plausible
}

// fits reports whether r, which is not ASCII, is likely between its neighbours.
func fits(before, r, after rune) bool {
	switch {
	case r == utf8.RuneError, unicode.IsControl(r):
		return false
	case strings.ContainsRune("ðÐþÞýÝƒˆ", r): // far more often Turkish, Czech or Japanese than Icelandic
		return false
	case r == 'Ã' || r == 'Â': // also how an accented letter starts in UTF-8
		return after < utf8.RuneSelf && unicode.IsLetter(after) && !unicode.IsLower(before)
	case unicode.IsLetter(r):
		return !unicode.IsUpper(r) || !unicode.IsLower(before)
	case strings.ContainsRune("\u00a0‘’“”«»–—…´·®™°", r):
		return true
	case r == '¿' || r == '¡':
		return before == ' '
	case r == '²' || r == '³': // m², but not the Polish ł
		return before == 'm' && !unicode.IsLetter(after)
	}
	apart := func(next rune) bool { return next < utf8.RuneSelf && !unicode.IsLetter(next) }
	return apart(before) && apart(after)
}
