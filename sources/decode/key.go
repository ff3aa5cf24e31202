package decode

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/confluent"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// keyReader looks each of the mapping's paths up in the message key. That
// includes the paths of the value, since a tombstone has only its key.
type keyReader struct {
	paths   []string // within the key
	inKey   []bool   // the user asked for the key at this position
	mapped  bool     // at any position
	scanner *jsonpath.Scanner
	wrapper connectWrapper
	cells   []value.Cell

	doc        []byte // the last key read, if it was JSON
	fault      error  // why it could not be read
	translated []byte
}

// setPaths returns where to look in the value. "key" and "key.x" may be in
// either place; "@key" and "@value." settle it.
func (k *keyReader) setPaths(paths []string, debezium bool) (valuePaths []string, err error) {
	for _, path := range paths {
		rest, inKey := strings.CutPrefix(strings.TrimPrefix(path, "@"), "key")
		inKey = inKey && (rest == "" || rest[0] == '.' || rest[0] == '[')
		valuePath := strings.TrimPrefix(path, "@value.")
		if debezium {
			valuePath = rowPath(valuePath)
		}
		keyPath := valuePath
		if inKey {
			keyPath = strings.TrimPrefix(rest, ".")
			if keyPath == "" {
				keyPath = jsonpath.Whole
			}
			if path[0] == '@' {
				valuePath = ""
			} else if debezium {
				keyPath = strings.TrimPrefix(keyPath, "payload.")
			}
		}
		valuePaths, k.paths, k.inKey = append(valuePaths, valuePath), append(k.paths, keyPath), append(k.inKey, inKey)
	}
	k.mapped, k.cells = slices.Contains(k.inKey, true), make([]value.Cell, len(paths))
	k.wrapper = newConnectWrapper(k.paths)
	k.scanner, err = jsonpath.New(k.paths...)
	return valuePaths, err
}

func (k *keyReader) givesEdge() bool { return k.inKey[value.Src] && k.inKey[value.Dst] }

// readKey returns a cell for each path. A key that cannot be read has none and
// leaves d.key.fault, as it may not be needed. An error is never the message's fault.
func (d *Decoder) readKey(ctx context.Context, m *Message) (_ []value.Cell, err error) {
	k := &d.key
	clear(k.cells)
	k.doc, k.fault = nil, nil
	switch {
	case d.translator != nil && m.keyPart().Framed():
		k.translated, err = d.translator.AppendJSON(ctx, k.translated[:0], m.keyPart())
		switch {
		case err == nil:
			k.readJSON(k.translated)
		case errors.Is(err, schema.ErrData):
			k.fault = schema.DataErrorf("the message key: %w", err)
		default:
			return nil, err
		}
	case len(m.Key) == 0:
		k.fault = errNoKey
	case m.Key[0] == '{' || m.Key[0] == '[' || m.Key[0] == '"':
		k.readJSON(m.Key)
	case confluent.InGlueFraming(m.Key):
		k.fault = schema.DataErrorf("the message key %s", confluent.GlueRemedy)
	case slices.ContainsFunc(m.Key, isBinary):
		k.fault = schema.DataErrorf("the message key %s is binary; it must be text, JSON, or in Confluent framing with --registry",
			value.Quote(m.Key))
	default:
		k.readText(m.Key)
	}
	return k.cells, nil
}

var errNoKey = schema.DataErrorf("the message has no key")

func isBinary(c byte) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' }

func (k *keyReader) readText(key []byte) {
	for i, path := range k.paths {
		if path == jsonpath.Whole {
			k.cells[i] = value.Cell{Kind: value.Text, Text: key}
		}
	}
}

func (k *keyReader) readJSON(key []byte) {
	cells, err := k.scanner.Scan(key)
	// Paths that reach into the wrapper themselves need no help.
	found := err == nil && slices.ContainsFunc(cells, func(c value.Cell) bool { return c.Kind != value.Missing && c.Kind != value.Object })
	k.doc = key
	if err == nil && !found && bytes.Contains(key, []byte(`"payload"`)) {
		k.doc, err = k.wrapper.unwrap(key)
		if err == nil {
			cells, err = k.scanner.Scan(k.doc)
		}
		if err == nil {
			k.wrapper.convert(cells)
		}
	}
	switch {
	case err == nil:
		copy(k.cells, cells)
		return
	case errors.Is(err, jsonpath.ErrSyntax) && key[0] != '"' && !bytes.HasPrefix(key, []byte(`{"`)):
		k.readText(key) // such as {tenant}:7
	}
	k.doc, k.fault = nil, schema.DataErrorf("the message key: %w", err)
}

// mergeKey puts the cells that are mapped to the key into a row of the value.
func (d *Decoder) mergeKey(ctx context.Context, m *Message, row []value.Cell) error {
	if !d.key.mapped {
		return nil
	}
	if _, err := d.readKey(ctx, m); err != nil {
		return err
	}
	return d.mergeLastKey(row)
}

func (d *Decoder) mergeLastKey(row []value.Cell) error {
	for i, cell := range d.key.cells {
		switch path := d.rules.Paths[i]; {
		case !d.key.inKey[i]:
		case cell.Kind != value.Missing && (row[i].Kind == value.Missing || bytes.Equal(cell.Text, row[i].Text)):
			row[i] = cell
		case cell.Kind != value.Missing:
			return schema.DataErrorf("%q is both in the message key and a field of the value, and they differ; give %s @%s or @value.%[3]s",
				path, value.Flag(i), path)
		case row[i].Kind == value.Missing && d.key.fault != nil && d.rules.Keeps(row, true) && (i <= value.Dst || !errors.Is(d.key.fault, errNoKey)):
			return schema.DataErrorf("field %q: %w", path, d.key.fault)
		}
	}
	return nil
}
