package decode

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"slices"
	"strconv"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// lineReader reads messages of one or more lines of comma- or tab-separated values.
type lineReader struct {
	*Decoder
	columns []int // for each path, from 1; 0 for none
	pairs   bool  // no flag names a column, so a third would be a surprise
	fields  [][]byte
	row     []value.Cell
}

func newLineReader(d *Decoder, given schema.Mapping) (*lineReader, error) {
	r := &lineReader{Decoder: d, columns: make([]int, len(d.valuePaths)), row: make([]value.Cell, len(d.valuePaths))}
	r.pairs = given.Src+given.Dst+given.Weight+given.Time+given.Op == "" && len(given.Filters) == 0
	for i, path := range d.valuePaths {
		if d.key.inKey[i] || path == "" || i == value.Time && given.Time == "" || i == value.Op && given.Op == "" {
			continue
		}
		r.columns[i], _ = strconv.Atoi(path)
		if r.columns[i] < 1 {
			return nil, schema.UsageErrorf("%s %q: --format lines has no header, so give a column number from 1", value.Flag(i), path)
		}
	}
	return r, nil
}

func (r *lineReader) read(ctx context.Context, m *Message) error {
	text := bytes.TrimPrefix(m.Value, []byte("\uFEFF"))
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return errEmpty
	case slices.ContainsFunc(text, isBinary) || isJSON(text):
		return schema.DataErrorf("%s is not a line such as src,dst", value.Quote(text))
	}
	if r.key.mapped {
		if _, err := r.readKey(ctx, m); err != nil {
			return err
		}
	}
	for number := 1; len(text) > 0; number++ {
		var line []byte
		line, text = cutLine(text)
		if number > value.MaxEvents {
			return errTooManyEvents
		}
		if err := r.addLine(line); err != nil {
			return schema.DataErrorf("line %d of the message: %w", number, err)
		}
	}
	return nil
}

// cutLine cuts at the first LF, CRLF or CR.
func cutLine(text []byte) (line, rest []byte) {
	end := bytes.IndexAny(text, "\r\n")
	switch {
	case end < 0:
		return text, nil
	case bytes.HasPrefix(text[end:], []byte("\r\n")):
		return text[:end], text[end+2:]
	}
	return text[:end], text[end+1:]
}

// isJSON tells an object or array from a line whose first id starts with a bracket.
func isJSON(text []byte) bool {
	text = bytes.TrimSpace(text)
	return bytes.HasPrefix(text, []byte(`{"`)) || len(text) > 0 && (text[0] == '{' || text[0] == '[') && json.Valid(text)
}

func (r *lineReader) addLine(line []byte) (err error) {
	if len(bytes.TrimSpace(line)) == 0 {
		return nil
	}
	r.fields, err = splitLine(r.fields[:0], line)
	if err != nil {
		return err
	}
	switch {
	case r.pairs && len(r.fields) < 2:
		return schema.DataErrorf("%s has no comma or tab between its ids", value.Quote(line))
	case r.pairs && len(r.fields) > 2:
		return schema.DataErrorf("%s has %d columns; name the others with --weight, --time or --op, or ignore them with --src 1 --dst 2",
			value.Quote(line), len(r.fields))
	}
	clear(r.row)
	if r.columns[value.Op] > 0 {
		r.row[value.Op].Kind = value.Null // an addition may end before it
	}
	for i, column := range r.columns {
		if 0 < column && column <= len(r.fields) {
			r.row[i] = value.Cell{Kind: value.Text, Text: r.fields[column-1]}
		}
	}
	if src, dst := string(r.row[value.Src].Text), string(r.row[value.Dst].Text); src == "src" && dst == "dst" || src == "source" && dst == "target" {
		return nil // the header of a file that was piped into the topic
	}
	return r.addPart(r.row)
}

// splitLine splits at tabs if there are any, and otherwise at commas.
func splitLine(fields [][]byte, line []byte) ([][]byte, error) {
	separator := []byte{','}
	if bytes.IndexByte(bytes.TrimSpace(line), '\t') >= 0 || bytes.IndexByte(line, ',') < 0 {
		separator[0] = '\t'
	}
	if bytes.IndexByte(line, '"') < 0 {
		for field := range bytes.SplitSeq(line, separator) {
			fields = append(fields, bytes.Trim(field, " \t"))
		}
		return fields, nil
	}
	reader := csv.NewReader(bytes.NewReader(bytes.Trim(line, " ")))
	reader.Comma, reader.TrimLeadingSpace = rune(separator[0]), separator[0] == ','
	record, err := reader.Read()
	if err != nil {
		return nil, schema.DataErrorf(`%s has a stray quote; put the id in quotes and write each " as ""`, value.Quote(line))
	}
	for _, field := range record {
		fields = append(fields, bytes.Trim([]byte(field), " \t"))
	}
	return fields, nil
}

// lineKey fills a row from a key of the form src,dst.
func lineKey(key []byte, row []value.Cell) {
	if slices.ContainsFunc(key, isBinary) || isJSON(key) {
		return
	}
	if fields, _ := splitLine(nil, key); len(fields) == 2 {
		row[value.Src], row[value.Dst] = value.Cell{Kind: value.Text, Text: fields[0]}, value.Cell{Kind: value.Text, Text: fields[1]}
	}
}
