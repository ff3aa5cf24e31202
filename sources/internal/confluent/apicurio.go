package confluent

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/simrank/simrank/schema"
)

// api says where a server's APIs are, below its root.
type api struct {
	confluent    string
	apicurio     string // empty for another kind of server
	apicurioOnly bool   // the user named that one
}

const (
	apicurioV2  = "apis/registry/v2/" // which Apicurio 3 serves too
	apicurioV3  = "apis/registry/v3/"
	apicurioURL = "a --registry URL that ends in /apis/registry/v2 or /apis/registry/v3"
)

var apicurioPath = regexp.MustCompile(`^(.*)/(apis/(registry/v[23]|ccompat/v\d+))$`)

func cutAPI(address string) (root string, a api) {
	switch parts := apicurioPath.FindStringSubmatch(address); {
	case parts == nil:
		return address, api{}
	case strings.HasPrefix(parts[3], "ccompat"):
		return parts[1], api{confluent: parts[2] + "/", apicurio: apicurioV2}
	default:
		return parts[1], api{apicurio: parts[2] + "/", apicurioOnly: true}
	}
}

// findInApicurio takes an id in a prefix to be of the kind that the serialisers of
// that release write by default. Only a header says which kind it is.
func (r *Registry) findInApicurio(ctx context.Context, id schemaID) (*stored, error) {
	if r.api.apicurio == "" {
		return nil, schema.DataErrorf("the message is in Apicurio's framing (id %s), which needs %s", id, apicurioURL)
	}
	kind := cmp.Or(r.apicurioIDs, "global")
	switch {
	case id.kind == globalID:
		kind = "global"
	case id.kind == contentID, id.kind == shortID && r.apicurioIDs == "" && r.api.apicurio == apicurioV3:
		kind = "content"
	}
	path := r.api.apicurio + "ids/" + kind + "Ids/" + id.String()
	return r.apicurioSchema(ctx, path, path+"/references")
}

func (r *Registry) apicurioSchema(ctx context.Context, path, referencesPath string) (*stored, error) {
	s := &stored{path: path}
	err := r.ask(ctx, path, func(a *answer) error {
		var fault struct{ Name string }
		switch {
		case a.status == http.StatusOK && len(a.body) > 0 && !strings.HasPrefix(a.header.Get("Content-Type"), "text/html"):
			s.text, s.kind = string(a.body), cmp.Or(a.header.Get("X-Registry-ArtifactType"), kindOf(a.body))
			return nil
		// Such as ContentNotFoundException. The bare name is for an unknown path.
		case a.status == http.StatusNotFound && json.Unmarshal(a.body, &fault) == nil && strings.Index(fault.Name, "NotFound") > 0:
			return a.missing()
		}
		return a.unexpected()
	})
	if err != nil {
		return nil, err
	}
	var listed []struct{ Name, GroupID, ArtifactID, Version string }
	err = r.ask(ctx, referencesPath, func(a *answer) error {
		// The first releases have no references.
		if a.status == http.StatusNotFound || a.status == http.StatusOK && json.Unmarshal(a.body, &listed) == nil {
			return nil
		}
		return a.unexpected()
	})
	for _, ref := range listed {
		version := r.api.apicurio + "groups/" + url.PathEscape(cmp.Or(ref.GroupID, "default")) +
			"/artifacts/" + url.PathEscape(ref.ArtifactID) + "/versions/" + url.PathEscape(ref.Version)
		content := version
		if r.api.apicurio == apicurioV3 {
			content += "/content"
		}
		s.references = append(s.references, reference{ref.Name, func(ctx context.Context) (*stored, error) {
			return r.apicurioSchema(ctx, content, version+"/references")
		}})
	}
	return s, err
}

// kindOf tells the kind of a schema by its text, which is all that Apicurio gives
// for a content id.
func kindOf(text []byte) string {
	var parsed any
	if json.Unmarshal(text, &parsed) != nil {
		return "PROTOBUF"
	}
	if object, ok := parsed.(map[string]any); ok && (object["$schema"] != nil || object["type"] == nil || object["type"] == "object") {
		return "JSON"
	}
	return "AVRO"
}
