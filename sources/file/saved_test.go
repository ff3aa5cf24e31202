package file_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// TestWaysOfSaving writes random edges in random combinations of habits.
func TestWaysOfSaving(t *testing.T) {
	for seed := range uint64(1500) {
		random := rand.New(rand.NewPCG(seed, 0))
		ids := oneOf(random, strings.Fields("1 2 30 007 7 123456789012345678901"), strings.Fields("u1 u2 p-3 p.4"),
			[]string{"Zoë", "José Ñu", "Lee, Ann", `The "Boss"`, "O’Neil; Jr", "a|b", "Straße"})
		var rows [][]string
		var want []string
		for range 3 + random.IntN(10) {
			src, dst, weight := oneOf(random, ids...), oneOf(random, ids...), oneOf(random, "2", "0.5", "1200")
			rows, want = append(rows, []string{src, dst, weight}), append(want, src+">"+dst+"*"+weight)
		}
		names := oneOf(random, []string{"src", "dst", "weight"}, []string{"Source", "Target", "Weight"}, []string{"USER_ID", "ITEM_ID", "WEIGHT"})
		var lines []string
		weight := "weight"
		switch random.IntN(4) {
		case 0:
			lines = asJSON(t, names, rows)
		case 1:
			lines, weight = asTable(t, random, rows), "3"
		default:
			rows = slices.Insert(rows, 0, names)
			if random.IntN(2) == 0 {
				for _, row := range rows {
					slices.Reverse(row)
				}
			}
			title := oneOf(random, nil, []string{"Links"}, []string{"All links, as of May", ""}, []string{"Exported 2024-01-31; by sales"})
			lines = slices.Concat(title, asTable(t, random, rows))
		}
		for range random.IntN(3) {
			lines = slices.Insert(lines, random.IntN(len(lines)+1), oneOf(random, "", "  ", "# a note, with\tmarks; \"open"))
		}
		end := oneOf(random, "\n", "\r\n", "\r")
		text := strings.Join(lines, end) + oneOf(random, "", end, end+end)
		saved, err := oneOf(random, encoding.Nop, unicode.UTF8BOM, encoding.Encoding(charmap.Windows1252),
			unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
			utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		pipe(t, saved, flags("weight="+weight)).expect(t, strings.Join(want, "; "))
		if t.Failed() {
			t.Fatalf("seed %d: %q", seed, text)
		}
	}
}

func asJSON(t *testing.T, names []string, rows [][]string) (lines []string) {
	for _, row := range rows {
		line, err := json.Marshal(map[string]any{names[0]: row[0], names[1]: row[1], names[2]: json.Number(row[2])})
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, string(line))
	}
	return lines
}

func asTable(t *testing.T, random *rand.Rand, rows [][]string) (lines []string) {
	separator, quoteAll, padding := oneOf(random, ',', ';', '\t'), random.IntN(4) == 0, oneOf(random, 0, 0, 2)
	for _, row := range rows {
		row = slices.Concat(row, make([]string, padding))
		var line bytes.Buffer
		w := csv.NewWriter(&line)
		w.Comma = separator
		if quoteAll {
			for _, field := range row {
				fmt.Fprintf(&line, `%c"%s"`, separator, strings.ReplaceAll(field, `"`, `""`))
			}
			line.Next(1)
		} else if err := errors.Join(w.WriteAll([][]string{row}), w.Error()); err != nil {
			t.Fatal(err)
		}
		lines = append(lines, strings.TrimSuffix(line.String(), "\n"))
	}
	return append(lines, strings.Repeat(string(separator), padding))
}
