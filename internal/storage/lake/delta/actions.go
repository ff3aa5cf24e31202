package delta

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"github.com/simrank/simrank/internal/storage/lake"
)

// action is a line of a commit, or a row of a checkpoint. One field is set.
type action struct {
	CommitInfo any       `json:"commitInfo,omitempty" parquet:"-"`
	Protocol   *protocol `json:"protocol,omitempty"   parquet:"protocol"`
	MetaData   *metaData `json:"metaData,omitempty"   parquet:"metaData"`
	Txn        *txn      `json:"txn,omitempty"        parquet:"txn"`
	Add        *add      `json:"add,omitempty"        parquet:"add"`
	Remove     *remove   `json:"remove,omitempty"     parquet:"remove"`
}

type protocol struct {
	MinReaderVersion int32 `json:"minReaderVersion" parquet:"minReaderVersion"`
	MinWriterVersion int32 `json:"minWriterVersion" parquet:"minWriterVersion"`
}

// basic is the protocol without optional features, which every reader has.
var basic = protocol{MinReaderVersion: 1, MinWriterVersion: 2}

type metaData struct {
	ID               string            `json:"id"                    parquet:"id"`
	Name             string            `json:"name,omitempty"        parquet:"name,optional"`
	Description      string            `json:"description,omitempty" parquet:"description,optional"`
	Format           fileFormat        `json:"format"                parquet:"format"`
	SchemaString     string            `json:"schemaString"          parquet:"schemaString"`
	PartitionColumns []string          `json:"partitionColumns"      parquet:"partitionColumns,list"`
	Configuration    map[string]string `json:"configuration"         parquet:"configuration"`
	CreatedTime      int64             `json:"createdTime"           parquet:"createdTime,optional"`
}

type fileFormat struct {
	Provider string            `json:"provider" parquet:"provider"`
	Options  map[string]string `json:"options"  parquet:"options"`
}

// txn is how an application records its progress in the commit that makes it.
type txn struct {
	AppID       string `json:"appId"       parquet:"appId"`
	Version     int64  `json:"version"     parquet:"version"`
	LastUpdated int64  `json:"lastUpdated" parquet:"lastUpdated,optional"`
}

const appID = "simrank"

type add struct {
	Path             string            `json:"path"             parquet:"path"`
	PartitionValues  map[string]string `json:"partitionValues"  parquet:"partitionValues"`
	Size             int64             `json:"size"             parquet:"size"`
	ModificationTime int64             `json:"modificationTime" parquet:"modificationTime"`
	DataChange       bool              `json:"dataChange"       parquet:"dataChange"`
	Stats            string            `json:"stats,omitempty"  parquet:"stats,optional"`
}

type remove struct {
	Path              string `json:"path"              parquet:"path"`
	DeletionTimestamp int64  `json:"deletionTimestamp" parquet:"deletionTimestamp,optional"`
	DataChange        bool   `json:"dataChange"        parquet:"dataChange"`
	Size              int64  `json:"size,omitempty"    parquet:"size,optional"`
}

type structType struct {
	Type   string  `json:"type"`
	Fields []field `json:"fields"`
}

type field struct {
	Name     string         `json:"name"`
	Type     any            `json:"type"`
	Nullable bool           `json:"nullable"`
	Metadata map[string]any `json:"metadata"`
}

func schemaOf(columns []lake.Column) structType {
	s := structType{Type: "struct"}
	for _, c := range columns {
		f := field{Name: c.Name, Type: lake.TypeNames[c.Type], Nullable: true, Metadata: map[string]any{}}
		if c.List {
			f.Type = map[string]any{"type": "array", "elementType": f.Type, "containsNull": true}
		}
		s.Fields = append(s.Fields, f)
	}
	return s
}

// has ignores the columns' comments, so that they last.
func (m *metaData) has(want structType) bool {
	var got structType
	return json.Unmarshal([]byte(m.SchemaString), &got) == nil && slices.EqualFunc(got.Fields, want.Fields, func(a, b field) bool {
		return a.Name == b.Name && reflect.DeepEqual(a.Type, b.Type)
	})
}

// obstacle names a setting that asks more of a writer than this one does.
func (m *metaData) obstacle() string {
	switch {
	case len(m.PartitionColumns) > 0:
		return "has been partitioned"
	case strings.EqualFold(m.Configuration["delta.appendOnly"], "true"):
		return "has been made append-only"
	case strings.Contains(m.SchemaString, `"delta.invariants"`):
		return "has been given invariants"
	}
	return ""
}
