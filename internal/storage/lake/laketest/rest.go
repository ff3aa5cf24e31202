package laketest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/apache/iceberg-go"
	"github.com/apache/iceberg-go/table"
	"github.com/google/uuid"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
)

// The mock REST catalog takes this token, and gives it for this credential.
const (
	Token      = "a-token"
	Credential = "client:its-secret"
)

// REST is a mock of the part of Iceberg's REST API that creates, commits to and loads tables.
type REST struct {
	URL string
	// Config is handed out with each table, as addresses and credentials are.
	Config map[string]string

	warehouse  lake.Place
	mu         sync.Mutex
	namespaces map[string]bool
	tables     map[string]loadedTable // by dotted name
}

type loadedTable struct {
	Location string            `json:"metadata-location"`
	Metadata table.Metadata    `json:"metadata"`
	Config   map[string]string `json:"config,omitempty"`
	version  int
}

type failure struct {
	Code    int    `json:"code"`
	Type    string `json:"type"`
	Message string `json:"message"`
}

// NewREST starts a server, behind wrap if that is not nil.
func NewREST(t testing.TB, warehouse lake.Place, wrap func(http.Handler) http.Handler) *REST {
	c := &REST{warehouse: warehouse, namespaces: map[string]bool{}, tables: map[string]loadedTable{}}
	mux := http.NewServeMux()
	const namespace = "/v1/mock/namespaces/{namespace}"
	for route, answer := range map[string]func(*http.Request) any{
		"GET /v1/config": func(*http.Request) any {
			return map[string]any{"defaults": map[string]string{}, "overrides": map[string]string{"prefix": "mock"}}
		},
		"POST /v1/mock/namespaces":              c.createNamespace,
		"GET " + namespace:                      c.loadNamespace,
		"POST " + namespace + "/tables":         c.create,
		"GET " + namespace + "/tables/{table}":  c.load,
		"POST " + namespace + "/tables/{table}": c.commit,
	} {
		mux.HandleFunc(route, c.serve(answer))
	}
	mux.HandleFunc("POST /v1/oauth/tokens", grant)
	var handler http.Handler = mux
	if wrap != nil {
		handler = wrap(handler)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c.URL = server.URL
	return c
}

// MetadataLocation is empty if there is no such table.
func (c *REST) MetadataLocation(name string) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.tables[name].Location
}

func (c *REST) serve(answer func(*http.Request) any) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		c.mu.Lock()
		defer c.mu.Unlock()
		var body any = failure{http.StatusUnauthorized, "NotAuthorizedException", "no valid token"}
		if r.Header.Get("Authorization") == "Bearer "+Token {
			body = answer(r)
		}
		w.Header().Set("Content-Type", "application/json")
		if f, failed := body.(failure); failed {
			w.WriteHeader(f.Code)
			body = map[string]any{"error": f}
		}
		_ = json.NewEncoder(w).Encode(body) // the client may have gone
	}
}

func grant(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	if r.FormValue("client_id")+":"+r.FormValue("client_secret") != Credential {
		w.WriteHeader(http.StatusUnauthorized)
		fmt.Fprint(w, `{"error": "invalid_client"}`)
		return
	}
	fmt.Fprintf(w, `{"access_token": %q, "token_type": "bearer", "expires_in": 3600}`, Token)
}

func badRequest(err error) failure {
	return failure{http.StatusBadRequest, "BadRequestException", err.Error()}
}

func namespaceOf(r *http.Request) string {
	return strings.ReplaceAll(r.PathValue("namespace"), "\x1f", ".")
}

func (c *REST) createNamespace(r *http.Request) any {
	var request struct {
		Namespace []string `json:"namespace"`
	}
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		return badRequest(err)
	}
	c.namespaces[strings.Join(request.Namespace, ".")] = true
	return request
}

func (c *REST) loadNamespace(r *http.Request) any {
	if !c.namespaces[namespaceOf(r)] {
		return failure{http.StatusNotFound, "NoSuchNamespaceException", namespaceOf(r)}
	}
	return map[string]any{"namespace": strings.Split(namespaceOf(r), "."), "properties": map[string]string{}}
}

func (c *REST) create(r *http.Request) any {
	var request struct {
		Name       string
		Schema     *iceberg.Schema
		Properties iceberg.Properties
	}
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		return badRequest(err)
	}
	name := namespaceOf(r) + "." + request.Name
	if !c.namespaces[namespaceOf(r)] {
		return c.loadNamespace(r)
	}
	if _, exists := c.tables[name]; exists {
		return failure{http.StatusConflict, "AlreadyExistsException", name}
	}
	m, err := table.NewMetadata(request.Schema, nil, table.UnsortedSortOrder, c.warehouse.Locate(name), request.Properties)
	if err != nil {
		return badRequest(err)
	}
	return c.save(r.Context(), name, m)
}

func (c *REST) load(r *http.Request) any {
	name := namespaceOf(r) + "." + r.PathValue("table")
	if t, exists := c.tables[name]; exists {
		return t
	}
	return failure{http.StatusNotFound, "NoSuchTableException", name}
}

func (c *REST) commit(r *http.Request) any {
	current, exists := c.load(r).(loadedTable)
	if !exists {
		return c.load(r)
	}
	var request struct {
		Requirements table.Requirements
		Updates      table.Updates
	}
	if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
		return badRequest(err)
	}
	for _, requirement := range request.Requirements {
		if err := requirement.Validate(current.Metadata); err != nil {
			return failure{http.StatusConflict, "CommitFailedException", err.Error()}
		}
	}
	m, err := table.UpdateTableMetadata(current.Metadata, request.Updates, current.Location)
	if err != nil {
		return badRequest(err)
	}
	return c.save(r.Context(), namespaceOf(r)+"."+r.PathValue("table"), m)
}

func (c *REST) save(ctx context.Context, name string, m table.Metadata) any {
	version := c.tables[name].version + 1
	file := fmt.Sprintf("%s/metadata/%05d-%s.metadata.json", name, version, uuid.New())
	text, err := json.Marshal(m)
	if err := cmp.Or(err, store.WriteFile(ctx, c.warehouse.Store, file, text)); err != nil {
		return failure{http.StatusInternalServerError, "ServiceFailureException", err.Error()}
	}
	c.tables[name] = loadedTable{c.warehouse.Locate(file), m, c.Config, version}
	return c.tables[name]
}
