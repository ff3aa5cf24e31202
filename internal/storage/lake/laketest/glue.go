package laketest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
)

// Glue is a mock of the five calls of AWS Glue that keep a table. It checks no
// signature, but the client needs credentials, such as storetest.NewS3 sets.
type Glue struct {
	URL string

	mu        sync.Mutex
	databases map[string]bool
	tables    map[string]GlueTable // by dotted name
}

// GlueTable is an entry of the catalog.
type GlueTable struct {
	Name, DatabaseName, TableType string
	VersionID                     string `json:"VersionId"`
	Parameters                    map[string]string
}

type glueRequest struct {
	Name, DatabaseName string
	VersionID          string `json:"VersionId"`
	DatabaseInput      struct{ Name string }
	TableInput         GlueTable
}

// NewGlue starts a server that has these tables.
func NewGlue(t testing.TB, tables ...GlueTable) *Glue {
	g := &Glue{databases: map[string]bool{}, tables: map[string]GlueTable{}}
	for _, table := range tables {
		g.databases[table.DatabaseName], g.tables[table.DatabaseName+"."+table.Name] = true, table
	}
	server := httptest.NewServer(g)
	t.Cleanup(server.Close)
	g.URL = server.URL
	return g
}

// MetadataLocation is empty if there is no such table.
func (g *Glue) MetadataLocation(name string) string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.tables[name].Parameters["metadata_location"]
}

func (g *Glue) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.mu.Lock()
	defer g.mu.Unlock()
	var request glueRequest
	var answer any
	exception := "InvalidInputException"
	if json.NewDecoder(r.Body).Decode(&request) == nil {
		answer, exception = g.call(strings.TrimPrefix(r.Header.Get("X-Amz-Target"), "AWSGlue."), request)
	}
	w.Header().Set("Content-Type", "application/x-amz-json-1.1")
	if exception != "" {
		w.WriteHeader(http.StatusBadRequest)
		answer = map[string]string{"__type": exception}
	}
	_ = json.NewEncoder(w).Encode(answer) // the client may have gone
}

func (g *Glue) call(operation string, r glueRequest) (answer any, exception string) {
	name := r.DatabaseName + "." + r.Name + r.TableInput.Name
	current, exists := g.tables[name]
	switch {
	case operation == "CreateDatabase":
		g.databases[r.DatabaseInput.Name] = true
	case operation == "GetDatabase" && g.databases[r.Name]:
		return map[string]any{"Database": map[string]string{"Name": r.Name}}, ""
	case operation == "GetTable" && exists:
		return map[string]any{"Table": current}, ""
	case operation == "CreateTable" && exists:
		return nil, "AlreadyExistsException"
	case operation == "UpdateTable" && exists && r.VersionID != current.VersionID:
		return nil, "ConcurrentModificationException"
	case operation == "CreateTable" && g.databases[r.DatabaseName], operation == "UpdateTable" && exists:
		version, _ := strconv.Atoi(current.VersionID) // 0 for a new table
		r.TableInput.DatabaseName, r.TableInput.VersionID = r.DatabaseName, strconv.Itoa(version+1)
		g.tables[name] = r.TableInput
	default:
		return nil, "EntityNotFoundException"
	}
	return struct{}{}, ""
}
