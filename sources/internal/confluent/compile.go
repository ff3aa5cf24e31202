package confluent

import (
	"embed"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	// Schemas may import these files without a reference.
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
	_ "google.golang.org/protobuf/types/known/anypb"
	_ "google.golang.org/protobuf/types/known/apipb"
	_ "google.golang.org/protobuf/types/known/durationpb"
	_ "google.golang.org/protobuf/types/known/emptypb"
	_ "google.golang.org/protobuf/types/known/fieldmaskpb"
	_ "google.golang.org/protobuf/types/known/sourcecontextpb"
	_ "google.golang.org/protobuf/types/known/structpb"
	_ "google.golang.org/protobuf/types/known/timestamppb"
	_ "google.golang.org/protobuf/types/known/typepb"
	_ "google.golang.org/protobuf/types/known/wrapperspb"
)

//go:embed builtin
var builtin embed.FS

// linker joins a schema with its imports. It reads nothing from the disk.
type linker struct {
	sources []source
	files   protoregistry.Files
	visited map[string]bool
	absent  []string // imports that nothing provides, which is harmless if only options use them
}

func compile(text string, imports []source) (protoreflect.FileDescriptor, error) {
	const root = "<message>.proto"
	l := linker{sources: append([]source{{root, text}}, imports...), visited: map[string]bool{}}
	file, err := l.link(root)
	if err != nil && len(l.absent) > 0 {
		return nil, fmt.Errorf("%w; it imports %q, which is not among its references", err, l.absent[0])
	}
	// A schema may just stand for another.
	for err == nil && file.Messages().Len() == 0 && file.Imports().Len() == 1 && file.Imports().Get(0).IsPublic {
		file = file.Imports().Get(0).FileDescriptor
	}
	return file, err
}

// link returns nil for a file that nothing provides.
func (l *linker) link(name string) (protoreflect.FileDescriptor, error) {
	if file, err := l.files.FindFileByPath(name); err == nil {
		return file, nil
	}
	if strings.HasPrefix(name, "google/protobuf/") || strings.HasPrefix(name, "google/type/") {
		if file, err := protoregistry.GlobalFiles.FindFileByPath(name); err == nil {
			return file, l.files.RegisterFile(file)
		}
	}
	if i := slices.IndexFunc(l.sources, func(s source) bool { return s.name == name }); i >= 0 {
		return l.build(l.sources[i])
	}
	if text, err := builtin.ReadFile("builtin/" + name); err == nil {
		return l.build(source{name, string(text)})
	}
	if name != "confluent/meta.proto" { // which has nothing but options
		l.absent = append(l.absent, name)
	}
	return nil, nil
}

func (l *linker) build(s source) (protoreflect.FileDescriptor, error) {
	if l.visited[s.name] {
		return nil, fmt.Errorf("%q imports itself", s.name)
	}
	l.visited[s.name] = true
	described, err := s.descriptor()
	if err != nil {
		return nil, err
	}
	listed, public := described.Dependency, described.PublicDependency
	described.Dependency, described.PublicDependency, described.WeakDependency = nil, nil, nil
	for i, name := range listed {
		imported, err := l.link(name)
		if err != nil {
			return nil, err
		}
		if imported == nil || slices.Contains(described.Dependency, name) {
			continue
		}
		if slices.Contains(public, int32(i)) {
			described.PublicDependency = append(described.PublicDependency, int32(len(described.Dependency)))
		}
		described.Dependency = append(described.Dependency, name)
	}
	file, err := protodesc.NewFile(described, &l.files)
	if err != nil {
		return nil, err
	}
	return file, l.files.RegisterFile(file)
}
