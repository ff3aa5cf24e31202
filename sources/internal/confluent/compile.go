package confluent

import (
	"context"
	"embed"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/bufbuild/protocompile"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"

	// Schemas may import google/type/*.proto without a reference.
	_ "google.golang.org/genproto/googleapis/type/calendarperiod"
	_ "google.golang.org/genproto/googleapis/type/color"
	_ "google.golang.org/genproto/googleapis/type/date"
	_ "google.golang.org/genproto/googleapis/type/datetime"
	_ "google.golang.org/genproto/googleapis/type/dayofweek"
	_ "google.golang.org/genproto/googleapis/type/decimal"
	_ "google.golang.org/genproto/googleapis/type/expr"
	_ "google.golang.org/genproto/googleapis/type/fraction"
	_ "google.golang.org/genproto/googleapis/type/interval"
	_ "google.golang.org/genproto/googleapis/type/latlng"
	_ "google.golang.org/genproto/googleapis/type/money"
	_ "google.golang.org/genproto/googleapis/type/month"
	_ "google.golang.org/genproto/googleapis/type/phone_number"
	_ "google.golang.org/genproto/googleapis/type/postaladdress"
	_ "google.golang.org/genproto/googleapis/type/quaternion"
	_ "google.golang.org/genproto/googleapis/type/timeofday"
)

//go:embed builtin
var builtin embed.FS

// compile links a schema with its imports. It reads nothing from the disk.
func compile(text string, imports []source) (protoreflect.FileDescriptor, error) {
	const root = "<message>.proto"
	sources := append([]source{{root, text}}, imports...)
	find := func(name string) (protocompile.SearchResult, error) {
		if strings.HasPrefix(name, "google/protobuf/") || strings.HasPrefix(name, "google/type/") {
			if file, err := protoregistry.GlobalFiles.FindFileByPath(name); err == nil {
				return protocompile.SearchResult{Desc: file}, nil
			}
		}
		if i := slices.IndexFunc(sources, func(s source) bool { return s.name == name }); i >= 0 {
			return sources[i].searchResult(), nil
		}
		if text, err := builtin.ReadFile("builtin/" + name); err == nil {
			return source{name, string(text)}.searchResult(), nil
		}
		return protocompile.SearchResult{}, fmt.Errorf("it imports %q, which is not among its references", name)
	}
	compiler := protocompile.Compiler{Resolver: protocompile.WithStandardImports(protocompile.ResolverFunc(find))}
	// A cancelled compilation would be taken for a bad schema.
	files, err := compiler.Compile(context.Background(), root)
	if err != nil {
		return nil, err
	}
	return files[0], nil
}

// searchResult takes .proto text, or the descriptor in base64 that some clients register.
func (s source) searchResult() protocompile.SearchResult {
	var file descriptorpb.FileDescriptorProto
	if wire, err := base64.StdEncoding.DecodeString(s.text); err == nil && proto.Unmarshal(wire, &file) == nil {
		file.Name = &s.name
		nameFields(file.MessageType)
		return protocompile.SearchResult{Proto: &file}
	}
	return protocompile.SearchResult{Source: strings.NewReader(s.text)}
}

// nameFields fills in the JSON names that Python's descriptors leave out, which
// the compiler would take for so many clashing empty names.
func nameFields(messages []*descriptorpb.DescriptorProto) {
	for _, message := range messages {
		for _, field := range message.Field {
			field.JsonName = field.Name
		}
		nameFields(message.NestedType)
	}
}
