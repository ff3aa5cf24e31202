package file

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/jsondocs"
	"github.com/simrank/simrank/sources/file/internal/table"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// jsonReader holds back the first documents, until their fields are known.
type jsonReader struct {
	in      *input
	writer  *writer
	held    []jsondocs.Doc
	size    int
	rows    *rows
	scanner *jsonpath.Scanner
	cells   []value.Cell
}

func (in *input) readJSON(w *writer) error {
	j := &jsonReader{in: in, writer: w}
	for doc, err := range jsondocs.All(in.stream) {
		if err == nil {
			err = j.take(doc)
		}
		if err != nil {
			return err
		}
	}
	if j.rows == nil && len(j.held) > 0 {
		return j.start()
	}
	return nil
}

func (j *jsonReader) take(doc jsondocs.Doc) error {
	if j.rows == nil {
		j.held, j.size = append(j.held, jsondocs.Doc{Text: bytes.Clone(doc.Text), Line: doc.Line}), j.size+len(doc.Text)
		if len(j.held) < sampleRows && j.size < batchBytes {
			return nil
		}
		return j.start()
	}
	cells, err := j.scanner.Scan(doc.Text)
	if err != nil {
		return j.rows.reject(j.explain(err, doc.Text), doc.Line, doc.Text)
	}
	j.cells = append(j.cells[:0], cells...) // the scanner's own must not be changed
	return j.rows.add(j.cells, doc.Line, doc.Text)
}

// explain says why a document may not be JSON.
func (j *jsonReader) explain(err error, doc []byte) error {
	switch {
	case !utf8.Valid(doc):
		return fmt.Errorf("%w; the text is not UTF-8, so give its encoding with --encoding, as in shift_jis, gbk or big5", err)
	case errors.Is(err, jsonpath.ErrSyntax) && j.rows.kept > 0:
		return table.Incomplete{Cause: err}
	}
	return err
}

func (j *jsonReader) start() (err error) {
	t := objectFields(j.held)
	if len(t.Names) == 0 && j.held[0].Text[0] == '[' {
		t = arrayFields(j.held)
	}
	j.rows, err = j.writer.bind(j.in, t, "format", "jsonl", "encoding", cmp.Or(j.in.encoding.Name, "utf-8"))
	if err != nil {
		return err
	}
	j.rows.checkText(j.in.encoding)
	paths := slices.Clone(j.rows.Paths)
	for position, column := range j.rows.Columns {
		if t.Headerless && column >= 0 {
			paths[position] = strconv.Itoa(column)
		}
	}
	j.scanner, err = jsonpath.New(paths...)
	if err != nil {
		return schema.UsageErrorf("%w", err)
	}
	j.scanner.AllowNaN = true
	for _, doc := range j.held {
		if err := j.take(doc); err != nil {
			return err
		}
	}
	j.held = nil
	return nil
}

const maxSampledFields = 1000

// objectFields lists the top-level fields of the documents that are valid.
func objectFields(docs []jsondocs.Doc) fields {
	var names []string
	samples := map[string][]string{}
	validator, _ := jsonpath.New() // cannot fail without paths
	validator.AllowNaN = true
	for _, doc := range docs {
		if _, err := validator.Scan(doc.Text); err != nil {
			continue
		}
		for name, cell := range jsonpath.Members(doc.Text) {
			if samples[name] == nil {
				if len(names) == maxSampledFields {
					continue
				}
				names = append(names, name)
			}
			samples[name] = append(samples[name], sampled(cell))
		}
	}
	return fields{Table: columns.Table{Names: names, Nested: true, Open: true}, sample: func(column int) []string { return samples[names[column]] }}
}

// arrayFields takes documents such as ["u1", "p7"] as rows without a header.
func arrayFields(docs []jsondocs.Doc) fields {
	const widest = 32
	indexes := slices.Concat([]string{"0"}, columns.Numbers(widest-1))
	scanner, _ := jsonpath.New(indexes...) // cannot fail on short paths
	scanner.AllowNaN = true
	samples, width := make([][]string, widest), 2
	for _, doc := range docs {
		cells, _ := scanner.Scan(doc.Text) // a bad one is rejected later
		for i, cell := range cells {
			if cell.Kind != value.Missing {
				samples[i], width = append(samples[i], sampled(cell)), max(width, i+1)
			}
		}
	}
	t := columns.Table{Names: columns.Numbers(width), Headerless: true, Nested: true}
	return fields{Table: t, sample: func(column int) []string { return samples[column] }}
}
