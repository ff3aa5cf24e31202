package tables

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Commit fills in m's format version, generation and files, and makes the draft
// the latest generation in one step. With no parts the neighbour table is
// empty. Committing a draft again completes the first attempt, and sets m to
// what that stored.
func (d *Dir) Commit(ctx context.Context, draft schema.Draft, parts int, m *schema.Manifest) error {
	if err := d.join(ctx); err != nil {
		return err
	}
	d.undecided.Store(draft.ID, true)
	stored, err := d.publish(ctx, draft, parts, m)
	if err != nil {
		return err
	}
	*m = stored.Manifest
	d.parent, d.next = draft.Generation, draft.Generation+1

	// The generation exists now, so a signal should not keep it from readers.
	cleanup, cancel := cleanupContext(ctx)
	defer cancel()
	if err := d.advance(cleanup, draft.Generation); err != nil {
		return fmt.Errorf("%s is committed, but pointing readers at it failed, and is left to the next run: %w", d.Path(draft.Generation), err)
	}
	d.undecided.Delete(draft.ID)
	d.tidy(cleanup, draft.Generation)
	return nil
}

// cleanupContext outlives ctx by a moment, well inside a shutdown's deadline.
func cleanupContext(ctx context.Context) (context.Context, context.CancelFunc) {
	const grace = 3 * time.Second
	detached, cancel := context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(grace, cancel) })
	return detached, func() {
		stop()
		cancel()
	}
}

// publish returns the manifest of the generation that the draft became.
func (d *Dir) publish(ctx context.Context, draft schema.Draft, parts int, m *schema.Manifest) (*storedManifest, error) {
	newest, err := d.settle(ctx)
	if err != nil {
		return nil, d.draftFailure(ctx, draft, err)
	}
	if newest >= draft.Generation {
		return d.outcome(ctx, draft)
	}
	stored, copies, err := d.prepare(ctx, draft, parts, m)
	if err != nil {
		d.undecided.Delete(draft.ID)
	} else {
		err = d.store.Publish(ctx, folderOf(draft.Generation), inDraft(draft, ""), copies)
		if err == nil {
			return stored, nil
		}
	}
	if !errors.Is(err, fs.ErrExist) && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errMissingParts) {
		return nil, d.draftFailure(ctx, draft, err)
	}
	// Someone may have taken the number and swept the draft: a rival, or a
	// second commit of this same draft.
	if newest, settleErr := d.settle(ctx); settleErr == nil && newest >= draft.Generation {
		return d.outcome(ctx, draft)
	}
	return nil, d.draftFailure(ctx, draft, err)
}

// outcome decides the fate of a draft whose number is taken.
func (d *Dir) outcome(ctx context.Context, draft schema.Draft) (*storedManifest, error) {
	stored, err := d.committedAs(ctx, draft)
	if stored != nil || err != nil {
		return stored, err
	}
	d.undecided.Delete(draft.ID)
	return nil, d.conflict(draft)
}

// committedAs returns nil unless the draft has become its generation.
func (d *Dir) committedAs(ctx context.Context, draft schema.Draft) (*storedManifest, error) {
	m, err := d.readManifest(ctx, draft.Generation)
	if errors.Is(err, schema.ErrData) || err == nil && m.CommitID != draft.ID {
		return nil, nil
	}
	return m, err
}

func (d *Dir) conflict(draft schema.Draft) error {
	return fmt.Errorf("another writer has committed generation %d to %s, so this one's is dropped: "+
		"run only one writer for each --out", draft.Generation, d)
}

// draftFailure gives err, which arose in work on a draft, its place and cause.
func (d *Dir) draftFailure(ctx context.Context, draft schema.Draft, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		if m, _ := d.readManifest(ctx, draft.Generation); m != nil && m.CommitID != draft.ID {
			return d.conflict(draft)
		}
	}
	return fmt.Errorf("writing generation %d to %s: %w", draft.Generation, d, err)
}

// prepare writes the manifest into the draft, and lists the files to publish.
func (d *Dir) prepare(ctx context.Context, draft schema.Draft, parts int, m *schema.Manifest) (*storedManifest, []store.Copy, error) {
	contents, err := d.readDraft(ctx, draft)
	if err != nil {
		return nil, nil, err
	}
	files, err := d.neighborFiles(ctx, draft, contents.shape, parts)
	if err != nil {
		return nil, nil, err
	}
	if m.Config.Recommend > 0 {
		more, err := d.recommendationFiles(ctx, draft, parts)
		if err != nil {
			return nil, nil, err
		}
		files = append(files, more...)
	}
	files = append(files, contents.Files...)

	stored := &storedManifest{Manifest: *m, Parent: contents.Parent, CommitID: draft.ID}
	stored.FormatVersion, stored.Generation, stored.Files = schema.FormatVersion, draft.Generation, nil
	if stored.Offsets == nil {
		stored.Offsets = []schema.Offset{}
	}
	var copies []store.Copy
	for _, f := range files {
		stored.Files = append(stored.Files, f.File)
		copies = append(copies, store.Copy{From: inDraft(draft, f.Stored), To: f.Path})
	}
	if err := stored.seal(); err != nil {
		return nil, nil, err
	}
	name := inDraft(draft, "manifest."+token())
	return stored, append(copies, store.Copy{From: name, To: manifestFile}), d.writeJSON(ctx, name, stored)
}

var errMissingParts = errors.New("shards are missing")

func (d *Dir) neighborFiles(ctx context.Context, draft schema.Draft, s shape, parts int) ([]draftFile, error) {
	if parts == 0 {
		// A glob that matches nothing is an error to readers, so an empty table has a file.
		l, err := newNodeTables(s, schema.Nodes{})
		if err != nil {
			return nil, err
		}
		none := func(func(schema.Lists, error) bool) {}
		f, err := d.writeFile(ctx, draft, partOf(neighborsTable, 0), l.neighbors(ctx, none))
		return []draftFile{f}, err
	}
	return d.partFiles(ctx, draft, parts, receiptOf)
}

// partFiles lists the parts of one table, or names those that are missing.
func (d *Dir) partFiles(ctx context.Context, draft schema.Draft, parts int, receipt func(part int) string) ([]draftFile, error) {
	files := make([]draftFile, parts)
	var group errgroup.Group
	group.SetLimit(8)
	for part := range files {
		group.Go(func() (err error) {
			files[part], err = d.readPart(ctx, draft, receipt(part))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	var missing []int
	for part, f := range files {
		if f.Path == "" {
			missing = append(missing, part)
		}
	}
	if missing != nil {
		return nil, schema.DataErrorf("%d of %d %w: %s; run `simrank shard DIR INDEX` for each, then commit again",
			len(missing), parts, errMissingParts, listNumbers(missing))
	}
	return files, nil
}

// readPart returns the zero value for a part that has to be written (again).
func (d *Dir) readPart(ctx context.Context, draft schema.Draft, receipt string) (draftFile, error) {
	var f draftFile
	err := d.readJSON(ctx, inDraft(draft, receipt), &f)
	if err == nil {
		// Parts come from other machines, and may have waited for hours.
		err = d.checkFile(ctx, inDraft(draft, f.Stored), f.File)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, schema.ErrData) {
		return draftFile{}, nil
	}
	return f, err
}

// listNumbers lists sorted numbers, with ranges when there are many.
func listNumbers(numbers []int) string {
	const many = 20
	var items []string
	for rest := numbers; len(rest) > 0; {
		n := 1
		for len(numbers) > many && n < len(rest) && rest[n] == rest[0]+n {
			n++
		}
		item := strconv.Itoa(rest[0])
		if n > 1 {
			item += "-" + strconv.Itoa(rest[n-1])
		}
		items, rest = append(items, item), rest[n:]
	}
	return strings.Join(items, ", ")
}
