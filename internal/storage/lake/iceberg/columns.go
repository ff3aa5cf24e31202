package iceberg

import (
	"github.com/apache/iceberg-go"
	"github.com/apache/iceberg-go/table"
	"github.com/parquet-go/parquet-go/format"

	"github.com/simrank/simrank/internal/storage/lake"
)

var types = map[format.Type]iceberg.Type{
	format.Int32: iceberg.PrimitiveTypes.Int32, format.Int64: iceberg.PrimitiveTypes.Int64,
	format.Float: iceberg.PrimitiveTypes.Float32, format.Double: iceberg.PrimitiveTypes.Float64,
	format.ByteArray: iceberg.PrimitiveTypes.String,
}

// schemaOf keeps each old field that has a column's name and type. Any other
// column takes an id after lastID, so that old snapshots read as they did.
func schemaOf(columns []lake.Column, old *iceberg.Schema, lastID int) *iceberg.Schema {
	var fields []iceberg.NestedField
	for _, c := range columns {
		field, found := old.FindFieldByName(c.Name)
		if !found || !holds(field.Type, c) {
			lastID++
			field = iceberg.NestedField{ID: lastID, Name: c.Name, Type: types[c.Type]}
			if c.List {
				lastID++
				field.Type = &iceberg.ListType{ElementID: lastID, Element: field.Type}
			}
		}
		fields = append(fields, field)
	}
	return iceberg.NewSchema(0, fields...)
}

func holds(t iceberg.Type, c lake.Column) bool {
	list, isList := t.(*iceberg.ListType)
	if isList {
		t = list.Element
	}
	return isList == c.List && t.Equals(types[c.Type])
}

// evolve returns the schema with these columns, and the updates that make it current.
func evolve(m table.Metadata, columns []lake.Column) (*iceberg.Schema, []table.Update) {
	current := m.CurrentSchema()
	wanted := schemaOf(columns, current, m.LastColumnID())
	if columns == nil || wanted.Equals(current) {
		return current, nil
	}
	for _, known := range m.Schemas() {
		if wanted.Equals(known) {
			return known, []table.Update{table.NewSetCurrentSchemaUpdate(known.ID)}
		}
		wanted.ID = max(wanted.ID, known.ID+1)
	}
	const justAdded = -1
	return wanted, []table.Update{table.NewAddSchemaUpdate(wanted), table.NewSetCurrentSchemaUpdate(justAdded)}
}

func fieldIDs(s *iceberg.Schema) (ids []lake.FieldID) {
	for _, field := range s.Fields() {
		id := lake.FieldID{Column: field.ID}
		if list, isList := field.Type.(*iceberg.ListType); isList {
			id.Element = list.ElementID
		}
		ids = append(ids, id)
	}
	return ids
}
