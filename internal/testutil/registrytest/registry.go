// Package registrytest is an in-memory schema registry for tests, with as much
// of Confluent's API as its serialisers and our decoder use.
package registrytest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"sync"
)

// Schema is one registered schema.
type Schema struct {
	Text       string      `json:"schema"`
	Type       string      `json:"schemaType,omitempty"` // empty for Avro
	References []Reference `json:"references,omitempty"`
	Subject    string      `json:"subject"`
	ID         int         `json:"id"`
	GUID       string      `json:"guid"`
	Version    int         `json:"version"`
}

// Reference names a schema that another needs.
type Reference struct {
	Name    string `json:"name"`
	Subject string `json:"subject"`
	Version int    `json:"version"`
}

// Registry is an http.Handler. Its zero value is empty and ready.
type Registry struct {
	mu      sync.Mutex
	schemas []Schema
}

// Add registers s under s.Subject, and returns it with its id and version.
func (r *Registry) Add(s Schema) Schema {
	r.mu.Lock()
	defer r.mu.Unlock()
	s.ID, s.Version = len(r.schemas)+1, 1
	s.GUID = fmt.Sprintf("00000000-0000-4000-8000-%012x", s.ID)
	for _, old := range r.schemas {
		if old.Subject == s.Subject && old.Text == s.Text {
			return old
		} else if old.Subject == s.Subject {
			s.Version++
		}
	}
	r.schemas = append(r.schemas, s)
	return s
}

func (r *Registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	routes := http.NewServeMux()
	routes.HandleFunc("POST /subjects/{subject}/versions", r.register)
	routes.HandleFunc("POST /subjects/{subject}", r.register)
	routes.HandleFunc("GET /schemas/ids/{id}", r.find)
	routes.HandleFunc("GET /schemas/guids/{id}", r.find)
	routes.HandleFunc("GET /subjects/{subject}/versions/{version}", r.find)
	routes.HandleFunc("GET /associations/", func(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, []any{}) })
	routes.ServeHTTP(w, request)
}

func (r *Registry) register(w http.ResponseWriter, request *http.Request) {
	var s Schema
	if err := json.NewDecoder(request.Body).Decode(&s); err != nil {
		http.Error(w, err.Error(), http.StatusUnprocessableEntity)
		return
	}
	s.Subject = request.PathValue("subject")
	reply(w, http.StatusOK, r.Add(s))
}

func (r *Registry) find(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	asked := request.PathValue
	i := slices.IndexFunc(r.schemas, func(s Schema) bool {
		return asked("id") == strconv.Itoa(s.ID) || asked("id") == s.GUID ||
			asked("subject") == s.Subject && asked("version") == strconv.Itoa(s.Version)
	})
	if i < 0 {
		reply(w, http.StatusNotFound, map[string]any{"error_code": 40403, "message": "no such schema"})
		return
	}
	reply(w, http.StatusOK, r.schemas[i])
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/vnd.schemaregistry.v1+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}
