package iceberg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/iceberg-go"
	icebergcatalog "github.com/apache/iceberg-go/catalog"
	"github.com/apache/iceberg-go/table"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/schema"
)

// formatVersion is the one that every engine reads.
const formatVersion = 2

// The table's properties and each snapshot's summary hold the lake.Mark. The
// properties outlast a compaction and the expiry of our snapshot.
const (
	generationProperty = "simrank.generation"
	createdProperty    = "simrank.created-ms"
)

// metadataVersions is the old metadata files kept. Time travel needs none of them.
const metadataVersions = 10

// Tables is the lake.Format for the tables of a namespace.
type Tables struct {
	catalog   catalog
	namespace table.Identifier
}

// Open makes no request of a server yet.
func Open(ctx context.Context, c Config, namespace string) (*Tables, error) {
	parts, err := parseName("--iceberg", namespace)
	if err != nil {
		return nil, err
	}
	opened, err := openCatalog(ctx, c)
	if err != nil {
		return nil, err
	}
	if s, isServer := opened.(*server); isServer && s.properties["type"] == "glue" && len(parts) > 1 {
		return nil, schema.UsageErrorf("--iceberg %q has a dot, but in Glue it is the name of one database", namespace)
	}
	return &Tables{opened, parts}, nil
}

// InFolders is Open for a catalog without a server, in a store that is open.
func InFolders(place lake.Place, namespace ...string) (*Tables, error) {
	f, err := newFolders(place)
	return &Tables{f, namespace}, err
}

// Prepare implements lake.Format.
func (ts *Tables) Prepare(ctx context.Context) error {
	return ts.catalog.attempt(ctx, func(ctx context.Context) error { return ts.catalog.prepare(ctx, ts.namespace) })
}

// Close implements lake.Format.
func (ts *Tables) Close() error { return ts.catalog.close() }

// Visit implements lake.Format.
func (ts *Tables) Visit(ctx context.Context, name string, use func(context.Context, lake.Table) error) error {
	return ts.catalog.attempt(ctx, func(ctx context.Context) error {
		v := &version{catalog: ts.catalog, name: append(slices.Clone(ts.namespace), name)}
		loaded, err := ts.catalog.LoadTable(ctx, v.name)
		if err == nil {
			v.table = loaded
		} else if !errors.Is(err, icebergcatalog.ErrNoSuchTable) {
			return err
		}
		return use(ctx, v)
	})
}

// version is a lake.Table.
type version struct {
	catalog catalog
	name    table.Identifier
	table   *table.Table // nil if there is none
}

func (v *version) State() lake.State {
	s := lake.State{Title: "the Iceberg table " + strings.Join(v.name, "."), Location: v.catalog.location(v.name)}
	if v.table == nil {
		return s
	}
	p := v.table.Properties()
	s.Exists, s.Location, s.Owner, s.Obstacle = true, cmp.Or(s.Location, v.table.Location()), p[lake.OwnerProperty], v.obstacle()
	// What does not parse is 0, which is no generation's mark.
	s.Mark.Generation, _ = strconv.ParseInt(p[generationProperty], 10, 64)
	s.Mark.CreatedMillis, _ = strconv.ParseInt(p[createdProperty], 10, 64)
	return s
}

func (v *version) obstacle() string {
	m := v.table.Metadata()
	switch expected := v.catalog.location(v.name); {
	case expected != "" && lake.Canonical(m.Location()) != expected:
		return "has been moved from " + m.Location() + ", which its metadata still names"
	case m.Version() != formatVersion:
		return fmt.Sprintf("has format version %d, where simrank writes %d", m.Version(), formatVersion)
	case !m.PartitionSpec().IsUnpartitioned():
		return "has been partitioned"
	case m.CurrentSnapshot() == nil:
		return ""
	}
	for _, s := range table.AncestorsOf(m.CurrentSnapshot().SnapshotID, m.SnapshotByID) {
		if isOurs(s) {
			break
		}
		// Compacting and deleting add nothing that a commit would destroy.
		if s.Summary == nil || s.Summary.Operation != table.OpReplace && s.Summary.Operation != table.OpDelete {
			return "has rows that someone else wrote"
		}
	}
	return ""
}

func isOurs(s table.Snapshot) bool { return lake.AttemptOf(s.ManifestList) != "" }

func (v *version) Replace(ctx context.Context, c lake.Contents) error {
	if v.table == nil {
		created, err := v.catalog.create(ctx, v.name, schemaOf(c.Columns, iceberg.NewSchema(0), 0), iceberg.Properties{
			lake.OwnerProperty: c.Owner, table.PropertyFormatVersion: strconv.Itoa(formatVersion),
			table.MetadataPreviousVersionsMaxKey: strconv.Itoa(metadataVersions), table.MetadataDeleteAfterCommitEnabledKey: "true",
		})
		if err != nil {
			return err
		}
		v.table = created
	}
	m := v.table.Metadata()
	storage, err := filesOf(ctx, v.table)
	if err != nil {
		return err
	}
	columns, updates := evolve(m, c.Columns)
	snapshot, err := writeSnapshot(ctx, storage, m, columns, c)
	if err != nil {
		return err
	}
	updates = append(updates, table.NewAddSnapshotUpdate(snapshot), advanceMain(m, snapshot), table.NewSetPropertiesUpdate(propertiesOf(c.Mark)))
	if old := expired(m, c.History); len(old) > 0 {
		updates = append(updates, table.NewRemoveSnapshotsUpdate(old, false))
	}
	committed, location, err := v.catalog.CommitTable(ctx, v.name, []table.Requirement{
		table.AssertTableUUID(m.TableUUID()), table.AssertRefSnapshotID(table.MainBranch, snapshot.ParentSnapshotID),
		table.AssertCurrentSchemaID(m.CurrentSchema().ID), table.AssertLastAssignedFieldID(m.LastColumnID()),
	}, updates)
	if err != nil {
		return err
	}
	v.table = table.New(v.name, committed, location, v.table.FS, v.catalog)
	return nil
}

func (v *version) Settle(ctx context.Context) error { return v.catalog.settle(ctx, v.table) }

func propertiesOf(m lake.Mark) iceberg.Properties {
	return iceberg.Properties{
		generationProperty: strconv.FormatInt(m.Generation, 10), createdProperty: strconv.FormatInt(m.CreatedMillis, 10),
	}
}

// advanceMain keeps the retention that a user has set on the branch.
func advanceMain(m table.Metadata, to *table.Snapshot) table.Update {
	main := m.Ref()
	return table.NewSetSnapshotRefUpdate(table.MainBranch, to.SnapshotID, table.BranchRef,
		orZero(main.MaxRefAgeMs), orZero(main.MaxSnapshotAgeMs), orZero(main.MinSnapshotsToKeep))
}

func orZero[T any](p *T) T { return *cmp.Or(p, new(T)) }
