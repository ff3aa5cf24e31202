package confluent

import (
	"encoding/base64"
	"slices"
	"strings"
	"unicode"

	"github.com/bufbuild/protocompile/options"
	"github.com/bufbuild/protocompile/parser"
	"github.com/bufbuild/protocompile/reporter"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"
)

// descriptor reads .proto text, or the descriptor in base64 that some clients
// register. It keeps only what reading needs, because registries store much that
// protoc refuses: options that nothing declares, and maps spelt as their entries.
func (s source) descriptor() (*descriptorpb.FileDescriptorProto, error) {
	file := new(descriptorpb.FileDescriptorProto)
	if wire, err := base64.StdEncoding.DecodeString(s.text); err != nil || proto.Unmarshal(wire, file) != nil {
		parsed, err := s.parse()
		if err != nil {
			return nil, err
		}
		file = parsed
	}
	file.Name, file.Service, file.Extension, file.OptionDependency = &s.name, nil, nil, nil
	reduceEnums(file.EnumType)
	eachMessage(file.MessageType, reduceMessage)
	return file, nil
}

func (s source) parse() (*descriptorpb.FileDescriptorProto, error) {
	handler := reporter.NewHandler(nil)
	tree, err := parser.Parse(s.name, strings.NewReader(s.text), handler)
	if err != nil {
		return nil, err
	}
	result, err := parser.ResultFromAST(tree, false, handler)
	if err != nil {
		return nil, err
	}
	// A message's indexes count the nested messages that the text declares. So far
	// only the others, which the parser makes for map fields, are marked as entries.
	file := result.FileDescriptorProto()
	eachMessage(file.MessageType, func(m *descriptorpb.DescriptorProto) {
		isEntry := func(nested *descriptorpb.DescriptorProto) bool { return nested.GetOptions().GetMapEntry() }
		declared := slices.DeleteFunc(slices.Clone(m.NestedType), isEntry)
		made := slices.DeleteFunc(m.NestedType, func(nested *descriptorpb.DescriptorProto) bool { return !isEntry(nested) })
		m.NestedType = slices.Concat(declared, made)
	})
	_, err = options.InterpretUnlinkedOptions(result)
	return file, err
}

func eachMessage(messages []*descriptorpb.DescriptorProto, visit func(*descriptorpb.DescriptorProto)) {
	for _, m := range messages {
		visit(m)
		eachMessage(m.NestedType, visit)
	}
}

func reduceMessage(m *descriptorpb.DescriptorProto) {
	m.Extension = nil
	reduceEnums(m.EnumType)
	for _, field := range m.Field {
		// An enum's default stays an option while the field's type is unknown.
		for _, option := range field.GetOptions().GetUninterpretedOption() {
			if name := option.GetName(); len(name) == 1 && name[0].GetNamePart() == "default" && !name[0].GetIsExtension() {
				field.DefaultValue = option.IdentifierValue
			}
		}
		if field.Options != nil { // packed or not, a list is read
			field.Options = &descriptorpb.FieldOptions{Features: field.Options.Features}
		}
	}
	for _, nested := range m.NestedType {
		owns := func(field *descriptorpb.FieldDescriptorProto) bool {
			return entryName(field.GetName()) == nested.GetName()
		}
		if nested.GetOptions().GetMapEntry() && !slices.ContainsFunc(m.Field, owns) {
			nested.Options.MapEntry = nil // and so it is read as a list of keys with values
		}
	}
}

// entryName is the name that the entries of a map field must have.
func entryName(field string) string {
	var name strings.Builder
	for word := range strings.SplitSeq(field, "_") {
		if word != "" {
			name.WriteString(string(unicode.ToUpper(rune(word[0]))) + word[1:])
		}
	}
	return name.String() + "Entry"
}

// reduceEnums allows aliases just where there are some.
func reduceEnums(enums []*descriptorpb.EnumDescriptorProto) {
	for _, enum := range enums {
		numbers := map[int32]bool{}
		for _, v := range enum.Value {
			numbers[v.GetNumber()] = true
		}
		enum.Options = &descriptorpb.EnumOptions{AllowAlias: new(len(numbers) < len(enum.Value)), Features: enum.GetOptions().GetFeatures()}
	}
}
