package confluent

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"time"

	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/dynamicpb"

	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

func protobufCodec(text string, imports []source) (codec, error) {
	file, err := compile(text, imports)
	if err != nil {
		return nil, err
	}
	return func(doc []byte, f frame) ([]byte, error) {
		if len(f.payload) > value.MaxBinary {
			return nil, errTooLarge
		}
		descriptor, payload, err := chooseMessage(file, f)
		if err != nil {
			return nil, err
		}
		message := dynamicpb.NewMessage(descriptor)
		if err := (proto.UnmarshalOptions{RecursionLimit: value.MaxDepth}).Unmarshal(payload, message); err != nil {
			return nil, err
		}
		w := protoWriter{doc: doc}
		w.message(message)
		return w.doc, w.err
	}, nil
}

var errIndexes = errors.New("its message indexes name no message of the schema")

// chooseMessage finds the payload's type: Confluent's serialisers give indexes,
// and Apicurio's a name, in a header or before the payload.
func chooseMessage(file protoreflect.FileDescriptor, f frame) (m protoreflect.MessageDescriptor, rest []byte, err error) {
	if named, rest := cutName(file, f.payload); named != nil {
		return named, rest, nil
	}
	if f.id.kind != globalID && f.id.kind != contentID {
		return cutIndexes(file, f.payload)
	}
	if named := file.Messages().ByName(protoreflect.Name(f.message)); named != nil {
		return named, f.payload, nil
	}
	if f.message == nil && file.Messages().Len() == 1 {
		return file.Messages().Get(0), f.payload, nil
	}
	return nil, nil, fmt.Errorf("its headers name no message of the schema (%s)", value.Quote(f.message))
}

// cutName splits off a length and a message whose only field is the name of one of
// the file's messages. Indexes never look like that.
func cutName(file protoreflect.FileDescriptor, payload []byte) (protoreflect.MessageDescriptor, []byte) {
	const nameTag = 1<<3 | byte(protowire.BytesType)
	prefix, n := protowire.ConsumeBytes(payload)
	if n < 0 || len(prefix) == 0 || prefix[0] != nameTag {
		return nil, nil
	}
	name, used := protowire.ConsumeBytes(prefix[1:])
	if used != len(prefix)-1 {
		return nil, nil
	}
	return file.Messages().ByName(protoreflect.Name(name)), payload[n:]
}

// cutIndexes reads the indexes that lead through the file's nested messages.
func cutIndexes(file protoreflect.FileDescriptor, payload []byte) (m protoreflect.MessageDescriptor, rest []byte, err error) {
	count, n := binary.Varint(payload)
	choices := file.Messages()
	if n <= 0 || count < 0 || choices.Len() == 0 {
		return nil, nil, errIndexes
	}
	m, rest = choices.Get(0), payload[n:]
	for range count {
		index, n := binary.Varint(rest)
		if n <= 0 || index < 0 || index >= int64(choices.Len()) {
			return nil, nil, errIndexes
		}
		m, rest = choices.Get(int(index)), rest[n:]
		choices = m.Messages()
	}
	if m.IsMapEntry() {
		return nil, nil, errIndexes
	}
	return m, rest, nil
}

// protoWriter writes JSON under the schema's own field names. Unlike protojson
// it keeps bytes as they are, and 64-bit integers as numbers.
type protoWriter struct {
	doc []byte
	err error
}

func (w *protoWriter) message(m protoreflect.Message) {
	if len(w.doc) > value.MaxMessage {
		w.err = errTooLarge
	}
	w.checkUnknown(m)
	if w.err != nil || w.wellKnown(m) {
		return
	}
	w.doc = append(w.doc, '{')
	fields := m.Descriptor().Fields()
	for i := range fields.Len() {
		w.doc = appendName(w.doc, string(fields.Get(i).Name()))
		w.field(m, fields.Get(i))
	}
	w.doc = append(w.doc, '}')
}

// checkUnknown refuses a field of the wrong wire type, which the library sets
// aside and would then read as zero.
func (w *protoWriter) checkUnknown(m protoreflect.Message) {
	for unknown := m.GetUnknown(); len(unknown) > 0; {
		number, _, n := protowire.ConsumeField(unknown)
		if n < 0 {
			w.err = protowire.ParseError(n)
			return
		}
		if field := m.Descriptor().Fields().ByNumber(number); field != nil {
			w.err = fmt.Errorf("field %q has the wrong wire type", field.Name())
		}
		unknown = unknown[n:]
	}
}

func (w *protoWriter) field(m protoreflect.Message, field protoreflect.FieldDescriptor) {
	switch {
	case field.IsMap():
		w.doc = append(w.doc, '{')
		m.Get(field).Map().Range(func(key protoreflect.MapKey, v protoreflect.Value) bool {
			w.doc = appendName(w.doc, key.String())
			w.value(field.MapValue(), v)
			return true
		})
		w.doc = append(w.doc, '}')
	case field.IsList():
		w.doc = append(w.doc, '[')
		for list, i := m.Get(field).List(), 0; i < list.Len(); i++ {
			w.doc = appendComma(w.doc)
			w.value(field, list.Get(i))
		}
		w.doc = append(w.doc, ']')
	case m.Has(field), field.HasDefault():
		w.value(field, m.Get(field))
	case field.HasPresence():
		w.doc = append(w.doc, "null"...)
	default:
		start := len(w.doc)
		w.value(field, m.Get(field))
		if string(w.doc[start:]) == "0" {
			w.doc = append(w.doc[:start], Unset...)
		}
	}
}

func (w *protoWriter) value(field protoreflect.FieldDescriptor, v protoreflect.Value) {
	switch field.Kind() {
	case protoreflect.MessageKind, protoreflect.GroupKind:
		w.message(v.Message())
	case protoreflect.BoolKind:
		w.doc = strconv.AppendBool(w.doc, v.Bool())
	case protoreflect.StringKind:
		w.doc = jsonpath.AppendString(w.doc, v.String())
	case protoreflect.BytesKind:
		w.doc = jsonpath.AppendString(w.doc, v.Bytes())
	case protoreflect.FloatKind:
		w.doc = appendFloat(w.doc, v.Float(), 32)
	case protoreflect.DoubleKind:
		w.doc = appendFloat(w.doc, v.Float(), 64)
	case protoreflect.Uint32Kind, protoreflect.Uint64Kind, protoreflect.Fixed32Kind, protoreflect.Fixed64Kind:
		w.doc = strconv.AppendUint(w.doc, v.Uint(), 10)
	case protoreflect.EnumKind:
		if symbol := field.Enum().Values().ByNumber(v.Enum()); symbol != nil {
			w.doc = jsonpath.AppendString(w.doc, string(symbol.Name()))
		} else {
			w.doc = strconv.AppendInt(w.doc, int64(v.Enum()), 10)
		}
	default:
		w.doc = strconv.AppendInt(w.doc, v.Int(), 10)
	}
}

// wellKnown writes the message types that stand for a plain value, and reports
// whether m was one.
func (w *protoWriter) wellKnown(m protoreflect.Message) bool {
	fields := m.Descriptor().Fields()
	is := func(kinds ...protoreflect.Kind) bool { // a schema may reuse a well-known name
		for i, kind := range kinds {
			if fields.Len() != len(kinds) || fields.Get(i).Kind() != kind || fields.Get(i).IsList() {
				return false
			}
		}
		return true
	}
	get := func(i int) protoreflect.Value { return m.Get(fields.Get(i)) }
	const int32s, int64s = protoreflect.Int32Kind, protoreflect.Int64Kind
	switch name, file := m.Descriptor().FullName(), m.Descriptor().ParentFile().Path(); {
	case file == "google/protobuf/wrappers.proto", file == "google/type/decimal.proto":
		w.value(fields.Get(0), get(0))
	case file == "google/protobuf/struct.proto":
		doc, err := protojson.MarshalOptions{}.MarshalAppend(w.doc, m.Interface())
		w.err = err
		if err == nil {
			w.doc = doc
		}
	case name == "google.protobuf.Timestamp" && is(int64s, int32s):
		w.doc = appendTime(w.doc, time.Unix(get(0).Int(), get(1).Int()))
	case name == "google.type.Date" && is(int32s, int32s, int32s):
		w.doc = fmt.Appendf(w.doc, `"%04d-%02d-%02d"`, get(0).Int(), get(1).Int(), get(2).Int())
	case name == "confluent.type.Decimal" && is(protoreflect.BytesKind, protoreflect.Uint32Kind, int32s):
		w.doc = value.AppendUnscaled(w.doc, get(0).Bytes(), int(get(2).Int()))
	default:
		return false
	}
	return true
}
