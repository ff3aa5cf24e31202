// Package confluent translates messages in Confluent's or Apicurio's framing to
// JSON, so that paths, filters and Debezium's envelope mean the same in every
// encoding. Each message is read with the schema it was written with.
package confluent

import (
	"context"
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
type codec func(doc []byte, f frame) ([]byte, error)

// Translator fetches and keeps schemas. It is not safe for concurrent use.
type Translator struct {
	registry *Registry
	known    map[use]*loaded
	refused  map[use]refusal // so that a run of bad messages asks only once
}

// use is an id with its place: two topics may have schemas in two contexts.
type use struct {
	id    schemaID
	topic string
	isKey bool
}

type loaded struct {
	path      string
	translate codec
}

type refusal struct {
	err   error
	until time.Time
}

const (
	// refusalLife is how soon a schema that was registered late is found.
	refusalLife = 10 * time.Second
	// maxRefusals bounds the memory that garbage with ever new ids can take.
	maxRefusals = 1000
)

// NewTranslator returns a Translator that asks registry.
func NewTranslator(registry *Registry) *Translator {
	return &Translator{registry: registry, known: map[use]*loaded{}, refused: map[use]refusal{}}
}

// AppendJSON appends a key or value to doc. Only a fault of the message or of its
// schema matches schema.ErrData.
func (t *Translator) AppendJSON(ctx context.Context, doc []byte, p Part) ([]byte, error) {
	f, err := unframe(p, t.registry.api.apicurio != "")
	if err != nil {
		return nil, err
	}
	s, err := t.schema(ctx, f.id, p)
	if err != nil {
		return nil, err
	}
	doc, err = s.translate(doc, f)
	if err != nil {
		return nil, schema.DataErrorf("the message does not match its schema (%s): %w", s.path, err)
	}
	return doc, nil
}

func (t *Translator) schema(ctx context.Context, id schemaID, p Part) (*loaded, error) {
	key := use{id, p.Topic, p.IsKey}
	if s := t.known[key]; s != nil {
		return s, nil
	}
	if r := t.refused[key]; time.Now().Before(r.until) {
		return nil, r.err
	}
	s, err := t.load(ctx, id, p.subject())
	if err == nil {
		t.known[key] = s
	} else if errors.Is(err, schema.ErrData) {
		if len(t.refused) >= maxRefusals {
			clear(t.refused)
		}
		t.refused[key] = refusal{err, time.Now().Add(refusalLife)}
	}
	return s, err
}

func (t *Translator) load(ctx context.Context, id schemaID, subject string) (*loaded, error) {
	root, err := t.registry.find(ctx, id, subject)
	if err != nil {
		return nil, err
	}
	if root.kind == "JSON" {
		return &loaded{root.path, func(doc []byte, f frame) ([]byte, error) { return append(doc, f.payload...), nil }}, nil
	}
	sources, err := imports(ctx, root)
	if err != nil {
		return nil, err
	}
	s := &loaded{path: root.path}
	switch root.kind {
	case "AVRO":
		s.translate, err = avroCodec(root.text, sources)
	case "PROTOBUF":
		s.translate, err = protobufCodec(root.text, sources)
	default:
		err = fmt.Errorf("its type %q is not AVRO, PROTOBUF or JSON", root.kind)
	}
	if err != nil {
		return nil, schema.DataErrorf("the message's schema (%s) cannot be used: %w", root.path, err)
	}
	return s, nil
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
