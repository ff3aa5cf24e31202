// Package confluent translates messages in Confluent's framing to JSON, so that
// paths, filters and Debezium's envelope mean the same in every encoding. Each
// message is read with the schema it was written with.
package confluent

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// Unset is the JSON for a proto3 number that is zero or was never set, which
// the encoding does not tell apart. As a number it is plain zero.
const Unset = "-0"

// codec appends a payload of one schema to doc as JSON.
type codec func(doc, payload []byte) ([]byte, error)

// Translator fetches and keeps schemas. It is not safe for concurrent use.
type Translator struct {
	registry *Registry
	codecs   map[string]codec   // by the bytes of the schema's id
	refused  map[string]refusal // so that a run of bad messages asks only once
}

type refusal struct {
	err   error
	until time.Time
}

// NewTranslator returns a Translator that asks registry.
func NewTranslator(registry *Registry) *Translator {
	return &Translator{registry: registry, codecs: map[string]codec{}, refused: map[string]refusal{}}
}

// The framing starts with 0 and a 4-byte number, or with 1 and a 16-byte GUID.
func idLength(data []byte) int {
	switch {
	case len(data) >= 5 && data[0] == 0:
		return 5
	case len(data) >= 17 && data[0] == 1:
		return 17
	}
	return 0
}

// Framed reports whether data starts with a schema id.
func Framed(data []byte) bool { return idLength(data) > 0 }

// AppendJSON appends a key or value to doc. header is its schema id header, or
// nil when data starts with the id. Only a fault of the message or of its schema
// matches schema.ErrData.
func (t *Translator) AppendJSON(ctx context.Context, doc, header, data []byte) ([]byte, error) {
	if header != nil {
		if !Framed(header) {
			return nil, schema.DataErrorf("the schema id header %s is malformed", value.Quote(header))
		}
		data = append(header[:len(header):len(header)], data...)
	}
	n := idLength(data)
	if n == 0 {
		return nil, schema.DataErrorf("%s does not start with a zero byte and a schema id", value.Quote(data))
	}
	translate, err := t.codec(ctx, data[:n])
	if err != nil {
		return nil, err
	}
	doc, err = translate(doc, data[n:])
	if err != nil {
		return nil, schema.DataErrorf("the message does not match its schema (%s): %w", schemaPath(data[:n]), err)
	}
	return doc, nil
}

func schemaPath(id []byte) string {
	if id[0] == 0 {
		return "schemas/ids/" + strconv.FormatUint(uint64(binary.BigEndian.Uint32(id[1:])), 10)
	}
	return "schemas/guids/" + string(value.AppendUUID(nil, id[1:]))
}

func (t *Translator) codec(ctx context.Context, id []byte) (codec, error) {
	if c, ok := t.codecs[string(id)]; ok {
		return c, nil
	}
	if r := t.refused[string(id)]; time.Now().Before(r.until) {
		return nil, r.err
	}
	c, err := t.load(ctx, schemaPath(id))
	if err == nil {
		t.codecs[string(id)] = c
	} else if errors.Is(err, schema.ErrData) {
		if len(t.refused) >= 1000 {
			clear(t.refused)
		}
		t.refused[string(id)] = refusal{err, time.Now().Add(10 * time.Second)}
	}
	return c, err
}

func (t *Translator) load(ctx context.Context, path string) (c codec, err error) {
	root, err := t.registry.schema(ctx, path)
	if err != nil {
		return nil, err
	}
	if root.Type == "JSON" {
		return func(doc, payload []byte) ([]byte, error) { return append(doc, payload...), nil }, nil
	}
	imports, err := t.registry.imports(ctx, root)
	if err != nil {
		return nil, err
	}
	switch root.Type {
	case "", "AVRO":
		c, err = avroCodec(root.Text, imports)
	case "PROTOBUF":
		c, err = protobufCodec(root.Text, imports)
	default:
		err = fmt.Errorf("its type %q is not AVRO, PROTOBUF or JSON", root.Type)
	}
	if err != nil {
		return nil, schema.DataErrorf("the message's schema (%s) cannot be used: %w", path, err)
	}
	return c, nil
}

var (
	errTooLarge = fmt.Errorf("it is larger than the limit of %d MiB, or of %d MiB once decoded", value.MaxBinary>>20, value.MaxMessage>>20)
	errTooDeep  = fmt.Errorf("the nesting is deeper than the limit of %d levels", value.MaxDepth)
)

// appendFloat writes what JSON has no number for as a string, which is refused
// only if it is mapped.
func appendFloat(doc []byte, f float64, bits int) []byte {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return jsonpath.AppendString(doc, strconv.FormatFloat(f, 'g', -1, bits))
	}
	return value.AppendFloat(doc, f, bits)
}

func appendTime(doc []byte, t time.Time) []byte {
	return append(t.UTC().AppendFormat(append(doc, '"'), time.RFC3339Nano), '"')
}

// appendName starts a member of the object being written.
func appendName(doc []byte, name string) []byte {
	return append(jsonpath.AppendString(appendComma(doc), name), ':')
}

func appendComma(doc []byte) []byte {
	if last := doc[len(doc)-1]; last == '{' || last == '[' {
		return doc
	}
	return append(doc, ',')
}
