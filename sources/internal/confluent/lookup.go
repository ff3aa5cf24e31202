package confluent

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/simrank/simrank/schema"
)

// maxImports ends a registry's endless chain of references.
const maxImports = 1000

// stored is a schema as a registry holds it.
type stored struct {
	path       string // where it was found
	text       string
	kind       string // AVRO, PROTOBUF or JSON
	references []reference
}

// reference is a schema that another needs, under the name by which it knows it.
type reference struct {
	name  string
	fetch func(context.Context) (*stored, error)
}

// source is a fetched reference.
type source struct{ name, text string }

// imports returns all that root refers to, each after what it needs itself.
func imports(ctx context.Context, root *stored) (sources []source, err error) {
	seen := map[string]bool{}
	var visit func(*stored) error
	visit = func(s *stored) error {
		for _, ref := range s.references {
			if seen[ref.name] {
				continue
			}
			seen[ref.name] = true
			if len(seen) > maxImports {
				return schema.DataErrorf("the message's schema refers to more than %d others", maxImports)
			}
			imported, err := ref.fetch(ctx)
			if err != nil {
				return err
			}
			if err := visit(imported); err != nil {
				return err
			}
			sources = append(sources, source{ref.name, imported.text})
		}
		return nil
	}
	err = visit(root)
	return sources, err
}

// find fetches the schema that a message names. Ids are unique only within a
// context, which the registry works out from the subject unless it is given.
func (r *Registry) find(ctx context.Context, id schemaID, subject string) (*stored, error) {
	switch {
	case id.kind == guidID && r.api.apicurioOnly:
		return nil, schema.DataErrorf("the message names its schema by a GUID, which Apicurio's API does not know; check --registry")
	case id.kind == guidID:
		return r.confluentSchema(ctx, "schemas/guids/"+id.String(), r.context)
	case id.kind != shortID, r.api.apicurioOnly, r.apicurioIDs != "":
		return r.findInApicurio(ctx, id)
	}
	path := "schemas/ids/" + id.String()
	if hint := cmp.Or(r.context, subject); hint != "" {
		s, err := r.confluentSchema(ctx, path+"?subject="+url.QueryEscape(hint), r.context)
		// Some registries know an id only under its own subject, which may not be the topic's.
		if r.context != "" || !errors.Is(err, schema.ErrData) {
			return s, err
		}
	}
	return r.confluentSchema(ctx, path, "")
}

// registered is the answer of Confluent's API.
type registered struct {
	Schema, SchemaType, Subject string
	References                  []struct {
		Name, Subject string
		Version       int
	}
	RuleSet struct {
		DomainRules, EncodingRules []struct {
			Name, Kind, Mode string
			Disabled         bool
		}
	}
	ErrorCode int `json:"error_code"`
}

// The error codes for an unknown subject, version and schema are in this range.
const firstNotFound, lastNotFound = 40401, 40403

// confluentSchema fetches a path. within is the context that it is taken to be in.
func (r *Registry) confluentSchema(ctx context.Context, path, within string) (*stored, error) {
	var got registered
	err := r.ask(ctx, r.api.confluent+path, func(a *answer) error {
		got = registered{}
		switch parsed := json.Unmarshal(a.body, &got) == nil; {
		case a.status == http.StatusOK && parsed && got.Schema != "":
			return nil
		case a.status == http.StatusNotFound && firstNotFound <= got.ErrorCode && got.ErrorCode <= lastNotFound:
			return a.missing()
		}
		return a.unexpected()
	})
	if err != nil {
		return nil, err
	}
	r.warnOfRules(path, &got)
	s := &stored{path: path, text: got.Schema, kind: cmp.Or(got.SchemaType, "AVRO")}
	for _, ref := range got.References {
		subject := ref.Subject
		if contextOf(subject) == "" {
			subject = cmp.Or(contextOf(got.Subject), within) + subject
		}
		// A version that was soft-deleted is still needed by old messages.
		path := fmt.Sprintf("subjects/%s/versions/%d?deleted=true", url.PathEscape(subject), ref.Version)
		s.references = append(s.references, reference{ref.Name, func(ctx context.Context) (*stored, error) {
			return r.confluentSchema(ctx, path, contextOf(subject))
		}})
	}
	return s, nil
}

// contextOf returns the ":.name:" that a qualified subject starts with.
func contextOf(subject string) string {
	rest, qualified := strings.CutPrefix(subject, ":.")
	name, _, closed := strings.Cut(rest, ":")
	if !qualified || !closed {
		return ""
	}
	return ":." + name + ":"
}

// warnOfRules names the rules by which Confluent's clients would change what they
// read. They need not touch a mapped field, so they are no error.
func (r *Registry) warnOfRules(path string, got *registered) {
	for _, rule := range append(got.RuleSet.DomainRules, got.RuleSet.EncodingRules...) {
		if !rule.Disabled && rule.Kind != "CONDITION" && strings.HasSuffix(rule.Mode, "READ") {
			r.log.Warn("a schema's rule is not run, so the fields that it would decrypt or change are read as they were written",
				"schema", path, "rule", rule.Name)
		}
	}
}
