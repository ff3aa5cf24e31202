package confluent

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/sources/internal/value"
)

// rootSpace goes before every name, which makes each one absolute.
const rootSpace = "avro."

// avroReducer rewrites a schema and its references as one schema that holds only
// what reading needs. Registries store schemas whose other parts, such as defaults
// and precisions, are invalid, and Confluent's clients read with them.
type avroReducer struct {
	definitions map[string]definition // by full name
	written     map[string]map[string]any
	decimals    map[string]int // the scale of each logical type that stands for a decimal
	err         error
}

type definition struct {
	node  map[string]any
	space string // the namespace around it
}

func newAvroReducer() *avroReducer {
	return &avroReducer{definitions: map[string]definition{}, written: map[string]map[string]any{}, decimals: map[string]int{}}
}

func (r *avroReducer) rewrite(text string, imports []source) (string, error) {
	var root any
	if err := json.Unmarshal([]byte(text), &root); err != nil {
		return "", err
	}
	r.collect(root, "")
	for _, imported := range imports {
		var node any
		if err := json.Unmarshal([]byte(imported.text), &node); err != nil {
			return "", fmt.Errorf("%q: %w", imported.name, err)
		}
		r.collect(node, "")
	}
	reduced, err := json.Marshal(r.reduce(root, "", 0))
	return string(reduced), errors.Join(r.err, err)
}

// definedName is the full name of a record, enum or fixed, and otherwise empty.
func definedName(node map[string]any, space string) string {
	if kind, _ := node["type"].(string); !slices.Contains([]string{"record", "error", "enum", "fixed"}, kind) {
		return ""
	}
	if own, ok := node["namespace"].(string); ok {
		space = own
	}
	name, _ := node["name"].(string)
	return fullName(name, space)
}

func fullName(name, space string) string {
	if space == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return space + "." + name
}

func spaceOf(name string) string { return name[:max(strings.LastIndexByte(name, '.'), 0)] }

// collect finds the named types. Of two with one name, the first counts.
func (r *avroReducer) collect(node any, space string) {
	switch node := node.(type) {
	case []any:
		for _, each := range node {
			r.collect(each, space)
		}
	case map[string]any:
		if name := definedName(node, space); name != "" {
			if _, known := r.definitions[name]; !known {
				r.definitions[name] = definition{node, space}
			}
			space = spaceOf(name)
		}
		for _, key := range []string{"type", "fields", "items", "values"} {
			r.collect(node[key], space)
		}
	}
}

func (r *avroReducer) reduce(node any, space string, depth int) any {
	if depth > maxSchemaDepth {
		r.err = errTooDeep
		return nil
	}
	switch node := node.(type) {
	case string:
		return r.resolve(node, space, depth)
	case []any:
		union := make([]any, len(node))
		for i, branch := range node {
			union[i] = r.reduce(branch, space, depth+1)
		}
		return union
	case map[string]any:
		return r.reduceObject(node, space, depth)
	}
	return node
}

// maxSchemaDepth allows for a union and a list around each level of a message.
const maxSchemaDepth = 3 * value.MaxDepth

var avroTypes = []string{"null", "boolean", "int", "long", "float", "double", "bytes", "string", "array", "map", "record", "error", "enum", "fixed"}

// resolve defines a named type where it is first used.
func (r *avroReducer) resolve(name, space string, depth int) any {
	if slices.Contains(avroTypes, name) {
		return name
	}
	for _, full := range []string{fullName(name, space), name} {
		if r.written[full] != nil {
			return rootSpace + full
		}
		if d, ok := r.definitions[full]; ok {
			return r.reduceObject(d.node, d.space, depth)
		}
	}
	return name // for the parser to refuse
}

func (r *avroReducer) reduceObject(node map[string]any, space string, depth int) any {
	if kind, _ := node["type"].(string); node["type"] != nil && !slices.Contains(avroTypes, kind) {
		return r.reduce(node["type"], space, depth+1) // a name or a schema, wrapped in an object
	}
	out := r.needed(node)
	if name := definedName(node, space); name != "" {
		if first := r.written[name]; first != nil {
			if !reflect.DeepEqual(r.needed(first), out) {
				r.err = fmt.Errorf("it defines %q in two ways", name)
			}
			return rootSpace + name
		}
		r.written[name], out["name"], space = node, rootSpace+name, spaceOf(name)
	}
	for _, key := range []string{"items", "values"} {
		if inner, ok := node[key]; ok {
			out[key] = r.reduce(inner, space, depth+1)
		}
	}
	if fields, ok := node["fields"].([]any); ok {
		out["fields"] = r.reduceFields(fields, space, depth)
	}
	return out
}

// reduceFields also drops each alias that is already a name in the record.
func (r *avroReducer) reduceFields(fields []any, space string, depth int) []any {
	taken := map[string]bool{}
	for _, field := range fields {
		object, _ := field.(map[string]any)
		name, _ := object["name"].(string)
		taken[name] = true
	}
	reduced := make([]any, len(fields))
	for i, field := range fields {
		object, _ := field.(map[string]any)
		listed, _ := object["aliases"].([]any)
		aliases := []string{}
		for _, each := range listed {
			if alias, _ := each.(string); alias != "" && !taken[alias] {
				aliases, taken[alias] = append(aliases, alias), true
			}
		}
		out := r.needed(object)
		out["name"], out["aliases"], out["type"] = object["name"], aliases, r.reduce(object["type"], space, depth+1)
		reduced[i] = out
	}
	return reduced
}

// needed copies a type or a field, without its names and what reading does not use.
func (r *avroReducer) needed(node map[string]any) map[string]any {
	out := map[string]any{}
	maps.Copy(out, node)
	for _, key := range []string{"name", "namespace", "aliases", "doc", "default", "order", "precision", "scale", "logicalType"} {
		delete(out, key)
	}
	switch logical, _ := node["logicalType"].(string); logical {
	case "":
	case "decimal": // under another name, so that the parser wants no precision
		text := "0"
		if node["scale"] != nil {
			text = fmt.Sprint(node["scale"])
		}
		scale, err := strconv.Atoi(text)
		if err != nil {
			r.err = fmt.Errorf("a decimal has the scale %q", text)
		}
		out["logicalType"], r.decimals["decimal"+text] = "decimal"+text, scale
	default:
		out["logicalType"] = logical
	}
	return out
}
