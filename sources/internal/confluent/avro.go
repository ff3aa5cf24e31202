package confluent

import (
	"encoding/binary"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/twmb/avro"

	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

func avroCodec(text string, imports []source) (codec, error) {
	reducer := newAvroReducer()
	reduced, err := reducer.rewrite(text, imports)
	if err != nil {
		return nil, err
	}
	renamed := renamedFields{}
	options := []avro.SchemaOpt{
		avro.WithLaxNames(nil),
		avro.CustomType{AvroType: "record", Decode: renamed.completeRecord},
		avro.CustomType{AvroType: "int", Decode: timeOfInteger},
		avro.CustomType{AvroType: "long", Decode: timeOfInteger},
	}
	for name, scale := range reducer.decimals {
		options = append(options, avro.CustomType{LogicalType: name, Decode: decimalOfScale(scale)})
	}
	writer, err := avro.Parse(reduced, options...)
	if err != nil {
		return nil, err
	}
	root := writer.Root()
	renamed.collect(root)
	return func(doc []byte, f frame) ([]byte, error) {
		payload := f.payload
		if root.Type == "bytes" && (f.id.kind == shortID || f.id.kind == guidID) {
			// Confluent's clients send these bare, without Avro's length.
			payload = append(binary.AppendVarint(nil, int64(len(payload))), payload...)
		}
		if len(payload) > value.MaxBinary {
			return nil, errTooLarge
		}
		var datum any
		rest, err := writer.Decode(payload, &datum, avro.AliasInput())
		if err != nil {
			return nil, err
		}
		if len(rest) > 0 {
			return nil, fmt.Errorf("%d bytes follow the Avro record", len(rest))
		}
		return appendAvro(doc, datum, 0)
	}, nil
}

// number is a decimal that is already written out.
type number []byte

// renamedFields lists the fields that have aliases, by the full name of their record.
type renamedFields map[string][]avro.SchemaField

func (r renamedFields) collect(node *avro.SchemaNode) {
	if node == nil {
		return
	}
	name := node.Name
	if node.Namespace != "" && !strings.Contains(name, ".") {
		name = node.Namespace + "." + name
	}
	for _, field := range node.Fields {
		if len(field.Aliases) > 0 {
			r[name] = append(r[name], field)
		}
		r.collect(&field.Type)
	}
	for i := range node.Branches {
		r.collect(&node.Branches[i])
	}
	r.collect(node.Items)
	r.collect(node.Values)
}

// completeRecord keeps a renamed field readable under its aliases, and reads
// Debezium's decimal of no fixed scale.
func (r renamedFields) completeRecord(datum any, node *avro.SchemaNode) (any, error) {
	record, _ := datum.(map[string]any)
	if node.Props["connect.name"] == "io.debezium.data.VariableScaleDecimal" {
		unscaled, isBytes := record["value"].([]byte)
		if scale, isInt := record["scale"].(int32); isBytes && isInt {
			return number(value.AppendUnscaled(nil, unscaled, int(scale))), nil
		}
	}
	for _, field := range r[node.Name] {
		for _, alias := range field.Aliases {
			if _, taken := record[alias]; !taken {
				record[alias] = record[field.Name]
			}
		}
	}
	return datum, nil
}

func decimalOfScale(scale int) func(any, *avro.SchemaNode) (any, error) {
	return func(datum any, _ *avro.SchemaNode) (any, error) {
		if unscaled, isBytes := datum.([]byte); isBytes {
			return number(value.AppendUnscaled(nil, unscaled, scale)), nil
		}
		return datum, nil
	}
}

// timeOfInteger applies Avro's logical types and Kafka Connect's names, so that
// the unit of a time is never guessed.
func timeOfInteger(datum any, node *avro.SchemaNode) (any, error) {
	name, _ := node.Props["connect.name"].(string)
	unit := value.ConnectUnit(name)
	switch node.LogicalType {
	case "date":
		unit = value.Days
	case "timestamp-millis", "local-timestamp-millis":
		unit = value.Millis
	case "timestamp-micros", "local-timestamp-micros":
		unit = value.Micros
	case "timestamp-nanos", "local-timestamp-nanos":
		unit = value.Nanos
	}
	if unit == value.Auto {
		return datum, nil
	}
	count, _ := datum.(int64)
	if short, ok := datum.(int32); ok {
		count = int64(short)
	}
	if micros, err := value.Epoch(count, unit); err == nil {
		return time.UnixMicro(micros), nil
	}
	return "a time outside the years 0 to 9999", nil // refused only if it is mapped
}

func appendAvro(doc []byte, datum any, depth int) (_ []byte, err error) {
	if depth > value.MaxDepth {
		return nil, errTooDeep
	}
	if len(doc) > value.MaxMessage {
		return nil, errTooLarge
	}
	switch datum := datum.(type) {
	case map[string]any:
		doc = append(doc, '{')
		for name, member := range datum {
			doc, err = appendAvro(appendName(doc, name), member, depth+1)
			if err != nil {
				return nil, err
			}
		}
		return append(doc, '}'), nil
	case []any:
		doc = append(doc, '[')
		for _, element := range datum {
			doc, err = appendAvro(appendComma(doc), element, depth+1)
			if err != nil {
				return nil, err
			}
		}
		return append(doc, ']'), nil
	}
	return appendAvroScalar(doc, datum), nil
}

func appendAvroScalar(doc []byte, datum any) []byte {
	switch datum := datum.(type) {
	case nil:
		return append(doc, "null"...)
	case bool:
		return strconv.AppendBool(doc, datum)
	case int32:
		return strconv.AppendInt(doc, int64(datum), 10)
	case int64:
		return strconv.AppendInt(doc, datum, 10)
	case float32:
		return appendFloat(doc, float64(datum), 32)
	case float64:
		return appendFloat(doc, datum, 64)
	case number:
		return append(doc, datum...)
	case *big.Rat:
		digits, _ := datum.FloatPrec()
		return append(doc, datum.FloatString(digits)...)
	case string:
		return jsonpath.AppendString(doc, datum)
	case []byte:
		return jsonpath.AppendString(doc, datum)
	case [16]byte:
		return append(value.AppendUUID(append(doc, '"'), datum[:]), '"')
	case time.Time:
		return appendTime(doc, datum)
	}
	return append(doc, "{}"...) // a duration, which can be no part of an event
}
