// Package delta writes Delta Lake tables, each in a folder of a store. Go has
// no library for that. It follows Delta's PROTOCOL.md at writer version 2.
package delta

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/simrank/simrank/internal/storage/lake"
)

// Tables is the lake.Format for the tables in the folders of a place.
type Tables struct{ lake.Place }

// Prepare implements lake.Format.
func (ts Tables) Prepare(ctx context.Context) error { return ts.Join(ctx) }

// Close implements lake.Format.
func (ts Tables) Close() error { return ts.Store.Close() }

// Visit implements lake.Format.
func (ts Tables) Visit(ctx context.Context, name string, use func(context.Context, lake.Table) error) error {
	t := &table{place: ts.Place, name: name, version: none, txns: map[string]txn{}, live: map[string]add{}, removed: map[string]remove{}}
	if err := t.load(ctx); err != nil {
		return err
	}
	return use(ctx, t)
}

type table struct {
	place lake.Place
	name  string
	log   []logFile // oldest first

	version  int64
	protocol *protocol
	meta     *metaData
	txns     map[string]txn    // by application
	live     map[string]add    // by path
	removed  map[string]remove // by path
	obstacle string
}

func (t *table) title() string { return "the Delta table " + t.place.Locate(t.name) }

func (t *table) load(ctx context.Context) error {
	if err := t.listLog(ctx); err != nil {
		return err
	}
	if len(t.log) == 0 {
		entries, err := t.place.Store.List(ctx, t.name)
		if err != nil {
			return err
		}
		return lake.RequireVacant(t.place.Locate(t.name), entries, logFolder)
	}
	if err := t.replay(ctx); err != nil {
		return err
	}
	othersWrote, err := t.othersWrote(ctx)
	switch p := t.protocol; {
	case othersWrote:
		t.obstacle = "has rows that someone else wrote"
	case p.MinReaderVersion > basic.MinReaderVersion || p.MinWriterVersion > basic.MinWriterVersion:
		t.obstacle = fmt.Sprintf("has been given features that simrank lacks (writer version %d)", p.MinWriterVersion)
	default:
		t.obstacle = t.meta.obstacle()
	}
	return err
}

func (t *table) State() lake.State {
	s := lake.State{Title: t.title(), Location: t.place.Locate(t.name), Exists: t.version != none, Obstacle: t.obstacle}
	if s.Exists {
		s.Owner = t.meta.Configuration[lake.OwnerProperty]
		s.Mark = lake.Mark{Generation: t.txns[appID].Version, CreatedMillis: t.txns[appID].LastUpdated}
	}
	return s
}

func (t *table) Replace(ctx context.Context, c lake.Contents) error {
	adds, err := t.copyFiles(ctx, c)
	if err != nil {
		return err
	}
	now := t.now()
	definition, err := t.define(c, now)
	if err != nil {
		return err
	}
	actions := append([]action{{CommitInfo: map[string]any{
		"timestamp": now, "engineInfo": "simrank", "isBlindAppend": false,
		"operation": "WRITE", "operationParameters": map[string]string{"mode": "Overwrite", "partitionBy": "[]"},
		"userMetadata": fmt.Sprintf(`{"generation":%d}`, c.Mark.Generation),
	}}}, definition...)
	actions = append(actions, action{Txn: &txn{AppID: appID, Version: c.Mark.Generation, LastUpdated: c.Mark.CreatedMillis}})
	for _, file := range slices.Sorted(maps.Keys(t.live)) {
		actions = append(actions, action{Remove: &remove{Path: file, DeletionTimestamp: now, DataChange: true, Size: t.live[file].Size}})
	}
	return t.commit(ctx, append(actions, adds...))
}

// now is later than every removal so far, since Tidy counts versions by those.
func (t *table) now() int64 {
	now := time.Now().UnixMilli()
	for _, r := range t.removed {
		now = max(now, r.DeletionTimestamp+1)
	}
	return now
}

func (t *table) copyFiles(ctx context.Context, c lake.Contents) (adds []action, err error) {
	attempt := lake.NewAttempt(c.Mark.Generation)
	for i, f := range c.Files {
		a := &add{Path: attempt.DataName(i), PartitionValues: map[string]string{}, DataChange: true, Stats: fmt.Sprintf(`{"numRecords":%d}`, f.Rows)}
		err := t.place.Store.Write(ctx, path.Join(t.name, a.Path), func(w io.Writer) (err error) {
			a.Size, err = f.Copy(ctx, w, nil)
			return err
		})
		if err != nil {
			return nil, err
		}
		a.ModificationTime = time.Now().UnixMilli()
		adds = append(adds, action{Add: a})
	}
	return adds, nil
}

// define returns the actions that create the table or change its columns.
func (t *table) define(c lake.Contents, now int64) (actions []action, err error) {
	columns := schemaOf(c.Columns)
	var meta metaData
	switch {
	case t.version == none:
		actions = append(actions, action{Protocol: &basic})
		meta = metaData{ID: uuid.NewString(), CreatedTime: now, Configuration: map[string]string{lake.OwnerProperty: c.Owner}}
	case c.Columns == nil || t.meta.has(columns):
		return nil, nil
	default:
		meta = *t.meta
	}
	text, err := json.Marshal(columns)
	// Readers take no null for what is empty.
	meta.SchemaString, meta.PartitionColumns = string(text), []string{}
	meta.Format = fileFormat{Provider: "parquet", Options: map[string]string{}}
	return append(actions, action{MetaData: &meta}), err
}

func (t *table) commit(ctx context.Context, actions []action) error {
	lines, err := encodeCommit(actions)
	if err != nil {
		return err
	}
	next := logFile{t.version + 1, commitSuffix}
	err = t.place.Store.Create(ctx, t.inLog(next), lines)
	if errors.Is(err, fs.ErrExist) {
		return lake.Again(fmt.Errorf("someone else has committed version %d", next.version))
	} else if err != nil {
		return err
	}
	t.version, t.log = next.version, append(t.log, next)
	t.apply(actions)
	return nil
}

// Settle has nothing to do: a commit is one file.
func (*table) Settle(context.Context) error { return nil }
