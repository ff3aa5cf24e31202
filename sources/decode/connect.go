package decode

import (
	"encoding/base64"
	"encoding/json"
	"strconv"

	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// connectWrapper opens the {"schema", "payload"} of Kafka Connect's JSON. The
// schema matters because decimals come in base64, and dates as bare numbers.
type connectWrapper struct {
	paths   []string
	scanner *jsonpath.Scanner
	schemas map[string][]connectType // the type at each path, by the schema's text
	types   []connectType            // of the last payload
}

type connectType struct {
	Field, Name string
	Parameters  struct{ Scale string }
	Fields      []connectType
}

func newConnectWrapper(paths []string) connectWrapper {
	scanner, _ := jsonpath.New("schema", "payload") // valid paths
	return connectWrapper{paths: paths, scanner: scanner, schemas: map[string][]connectType{}}
}

// unwrap returns the payload, or doc itself when it is not wrapped.
func (w *connectWrapper) unwrap(doc []byte) ([]byte, error) {
	w.types = nil
	cells, err := w.scanner.Scan(doc)
	if err != nil {
		return nil, err
	}
	described, payload := cells[0], cells[1]
	switch {
	case payload.Kind == value.Missing:
		return doc, nil
	case described.Kind == value.Object:
		w.types = w.typesOf(described.Text)
	case described.Kind != value.Null && len(jsonpath.Keys(doc)) > 1:
		return doc, nil // a row with a column named payload
	}
	if payload.Kind == value.Text {
		return jsonpath.AppendString(nil, payload.Text), nil
	}
	return payload.Text, nil
}

func (w *connectWrapper) typesOf(text []byte) []connectType {
	types, ok := w.schemas[string(text)]
	if ok {
		return types
	}
	var row connectType
	_ = json.Unmarshal(text, &row) // a part of another shape names no type of ours
	if after := row.member("after"); after.Fields != nil {
		row = after
	}
	for _, path := range w.paths {
		t := row
		if path != jsonpath.Whole {
			for _, part := range jsonpath.Split(path) {
				t = t.member(part)
			}
		}
		types = append(types, t)
	}
	if len(w.schemas) >= 16 {
		clear(w.schemas)
	}
	w.schemas[string(text)] = types
	return types
}

func (t connectType) member(name string) connectType {
	for _, field := range t.Fields {
		if field.Field == name {
			return field
		}
	}
	return connectType{}
}

// convert gives the cells of the last payload the types that its schema names.
func (w *connectWrapper) convert(cells []value.Cell) {
	for i, t := range w.types {
		switch c, unit := &cells[i], value.ConnectUnit(t.Name); {
		case t.Name == "org.apache.kafka.connect.data.Decimal" && c.Kind == value.Text:
			unscaled, err := base64.StdEncoding.DecodeString(string(c.Text))
			if scale, scaleErr := strconv.Atoi(t.Parameters.Scale); err == nil && scaleErr == nil {
				*c = value.Cell{Kind: value.Number, Text: value.AppendUnscaled(nil, unscaled, scale)}
			}
		case t.Name == "io.debezium.data.VariableScaleDecimal" && c.Kind == value.Object:
			var decimal struct {
				Scale int
				Value []byte
			}
			if json.Unmarshal(c.Text, &decimal) == nil {
				*c = value.Cell{Kind: value.Number, Text: value.AppendUnscaled(nil, decimal.Value, decimal.Scale)}
			}
		case unit != value.Auto && c.Kind == value.Number:
			if micros, err := value.ParseTime(c.Text, unit); err == nil {
				c.Kind, c.Micros = value.Instant, micros
			}
		}
	}
}
