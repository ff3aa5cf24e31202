package confluent

import (
	"encoding/binary"
	"strconv"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// Part is a record's key or value.
type Part struct {
	Topic  string
	IsKey  bool
	Data   []byte
	Header func(name string) []byte // the record's last header of that name, or nil
}

// headerNames are those that say how one part of a record was written.
type headerNames struct{ confluentID, globalID, contentID, encoding, protobufType string }

var (
	valueHeaders = headerNames{
		"__value_schema_id", "apicurio.value.globalId", "apicurio.value.contentId", "apicurio.value.encoding", "apicurio.protobuf.type",
	}
	keyHeaders = headerNames{
		"__key_schema_id", "apicurio.key.globalId", "apicurio.key.contentId", "apicurio.key.encoding", "apicurio.protobuf.type.key",
	}
)

func (p Part) headers() *headerNames {
	if p.IsKey {
		return &keyHeaders
	}
	return &valueHeaders
}

// subject is the name under which serialisers register the part's schema by default.
func (p Part) subject() string {
	switch {
	case p.Topic == "":
		return ""
	case p.IsKey:
		return p.Topic + "-key"
	}
	return p.Topic + "-value"
}

// Framed reports whether the part names a schema, in its first bytes or in a header.
func (p Part) Framed() bool {
	names := p.headers()
	_, _, prefixed := cutID(p.Data)
	return prefixed || p.Header(names.confluentID) != nil || p.Header(names.globalID) != nil || p.Header(names.contentID) != nil
}

// InGlueFraming reports a version byte of 3, a byte for no compression or zlib,
// and room for a UUID.
func InGlueFraming(data []byte) bool {
	return len(data) >= 18 && data[0] == 3 && (data[1] == 0 || data[1] == 5)
}

// GlueRemedy completes a sentence about data that is InGlueFraming.
const GlueRemedy = "is in the framing of AWS Glue Schema Registry, which is not read: copy the topic as JSON, or with Confluent's or Apicurio's serialisers"

type idKind uint8

const (
	shortID   idKind = iota // Confluent's, and Apicurio 3's: a zero byte and 4 bytes
	longID                  // Apicurio 2's: a zero byte and 8 bytes
	guidID                  // Confluent's: a byte of 1 and 16 bytes
	globalID                // in a header of Apicurio's, for one version of an artifact
	contentID               // the same, for all versions with one text
)

type schemaID struct {
	kind   idKind
	number uint64
	guid   [16]byte
}

func (id schemaID) String() string {
	if id.kind == guidID {
		return string(value.AppendUUID(nil, id.guid[:]))
	}
	return strconv.FormatUint(id.number, 10)
}

// cutID splits off the id that data starts with. Registries count from 1, so four
// zero bytes can only be the upper half of a long id.
func cutID(data []byte) (id schemaID, payload []byte, ok bool) {
	switch {
	case len(data) >= 9 && data[0] == 0 && binary.BigEndian.Uint32(data[1:]) == 0:
		return schemaID{kind: longID, number: binary.BigEndian.Uint64(data[1:])}, data[9:], true
	case len(data) >= 5 && data[0] == 0:
		return schemaID{kind: shortID, number: uint64(binary.BigEndian.Uint32(data[1:]))}, data[5:], true
	case len(data) >= 17 && data[0] == 1:
		return schemaID{kind: guidID, guid: [16]byte(data[1:])}, data[17:], true
	}
	return id, nil, false
}

// frame is a part with its framing taken off.
type frame struct {
	id      schemaID
	payload []byte
	message []byte // the name of the Protobuf message, if a header gives it
}

// unframe believes Apicurio's headers over a prefix only when the registry is
// Apicurio, since a header may have been copied from another record.
func unframe(p Part, apicurio bool) (frame, error) {
	names := p.headers()
	if header := p.Header(names.confluentID); header != nil {
		id, indexes, ok := cutID(header)
		if !ok {
			return frame{}, malformedHeader(names.confluentID, header)
		}
		return frame{id: id, payload: append(indexes[:len(indexes):len(indexes)], p.Data...)}, nil
	}
	id, payload, prefixed := cutID(p.Data)
	kind, name := globalID, names.globalID
	if p.Header(name) == nil {
		kind, name = contentID, names.contentID
	}
	switch header := p.Header(name); {
	case prefixed && (header == nil || !apicurio):
		return frame{id: id, payload: payload}, nil
	case header == nil:
		return frame{}, schema.DataErrorf("%s does not start with a zero byte and a schema id", value.Quote(p.Data))
	case len(header) != 8:
		return frame{}, malformedHeader(name, header)
	case string(p.Header(names.encoding)) == "JSON":
		return frame{}, schema.DataErrorf("it is in Avro's JSON encoding, which is not read: have the producer use the binary one")
	default:
		return frame{schemaID{kind: kind, number: binary.BigEndian.Uint64(header)}, p.Data, p.Header(names.protobufType)}, nil
	}
}

func malformedHeader(name string, header []byte) error {
	return schema.DataErrorf("the header %s is malformed: %s", name, value.Quote(header))
}
