package tables

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// stagedRecord is staged.json.
type stagedRecord struct {
	FormatVersion int             `json:"format_version"`
	Shards        int             `json:"shards"`
	Manifest      schema.Manifest `json:"manifest"`
}

// Stage records s and the solver's plan, in place of any earlier staged draft.
func (d *Dir) Stage(ctx context.Context, s schema.Staged, plan io.WriterTo) error {
	if err := d.stage(ctx, s, plan); err != nil {
		return d.draftFailure(ctx, s.Draft, err)
	}
	return nil
}

func (d *Dir) writePlan(ctx context.Context, name string, plan io.WriterTo) error {
	return d.store.Write(ctx, name, func(w io.Writer) error {
		buffered := bufio.NewWriterSize(w, 64<<10)
		if _, err := plan.WriteTo(buffered); err != nil {
			return err
		}
		return buffered.Flush()
	})
}

func (d *Dir) stage(ctx context.Context, s schema.Staged, plan io.WriterTo) error {
	if err := d.writePlan(ctx, inDraft(s.Draft, planFile), plan); err != nil {
		return err
	}
	if _, err := d.readDraft(ctx, s.Draft); err != nil {
		return err
	}
	if err := d.writeJSON(ctx, inDraft(s.Draft, stagedFile), stagedRecord{schema.FormatVersion, s.Shards, s.Manifest}); err != nil {
		return err
	}
	// Their files stay until a sweep, since one may be in the middle of its commit.
	drafts, err := d.drafts(ctx)
	for _, other := range drafts {
		if other != s.Draft {
			err = errors.Join(err, d.store.Remove(ctx, inDraft(other, stagedFile)))
		}
	}
	return err
}

// Staged returns the staged draft, or nil when there is none or it is committed.
func (d *Dir) Staged(ctx context.Context) (*schema.Staged, error) {
	drafts, err := d.drafts(ctx)
	for _, draft := range slices.Backward(drafts) {
		var record stagedRecord
		switch err := d.readJSON(ctx, inDraft(draft, stagedFile), &record); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return nil, err
		case record.FormatVersion != schema.FormatVersion:
			return nil, schema.DataErrorf("the generation staged in %s has format version %d, and this simrank has version %d: "+
				"use one build for every step", d, record.FormatVersion, schema.FormatVersion)
		default:
			if committed, err := d.committedAs(ctx, draft); committed != nil || err != nil {
				return nil, err
			}
			return &schema.Staged{Draft: draft, Manifest: record.Manifest, Shards: record.Shards}, nil
		}
	}
	return nil, err
}

// MissingShards lists the shards of a staged draft that have not finished.
func (d *Dir) MissingShards(ctx context.Context, s schema.Staged) ([]int, error) {
	entries, err := d.store.List(ctx, inDraft(s.Draft, ""))
	if err != nil {
		return nil, err
	}
	var missing []int
	for shard := range s.Shards {
		if !slices.Contains(entries, store.Entry{Name: receiptOf(shard)}) {
			missing = append(missing, shard)
		}
	}
	return missing, nil
}

// OpenPlan returns the draft's nodes and the plan given to Stage.
func (d *Dir) OpenPlan(ctx context.Context, draft schema.Draft) (schema.Nodes, io.ReadCloser, error) {
	contents, err := d.readDraft(ctx, draft)
	if err != nil {
		return schema.Nodes{}, nil, d.draftFailure(ctx, draft, err)
	}
	nodes, err := d.draftNodes(ctx, draft, contents)
	if err != nil {
		return schema.Nodes{}, nil, d.draftFailure(ctx, draft, err)
	}
	plan, err := d.openPlan(ctx, draft, planFile)
	return nodes, plan, err
}

func (d *Dir) openPlan(ctx context.Context, draft schema.Draft, name string) (io.ReadCloser, error) {
	f, err := d.store.Open(ctx, inDraft(draft, name))
	if err != nil {
		return nil, d.draftFailure(ctx, draft, err)
	}
	return struct {
		io.Reader
		io.Closer
	}{bufio.NewReaderSize(io.NewSectionReader(f, 0, f.Size()), readBuffer), f}, nil
}

func (d *Dir) draftNodes(ctx context.Context, draft schema.Draft, contents *draftContents) (schema.Nodes, error) {
	i := slices.IndexFunc(contents.Files, func(f draftFile) bool { return f.Path == partOf(nodesTable, 0) })
	if i < 0 {
		return schema.Nodes{}, d.damaged(inDraft(draft, contentsFile), errors.New("lists no nodes"))
	}
	f := contents.Files[i]
	nodes := newNodesReader(contents.shape, f.Rows)
	err := d.readGroups(ctx, inDraft(draft, f.Stored), f.File, nodes.read)
	return nodes.Nodes, err
}
