package tables

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

func (d *Dir) warn(message string, err error) {
	if err != nil && !errors.Is(err, context.Canceled) {
		d.log.Warn(message, "out", d.location, "error", err)
	}
}

// tidy removes what is no longer needed once latest is whole and pointed at.
// Whatever it fails to remove waits for Prune, or for the next time.
func (d *Dir) tidy(ctx context.Context, latest int64) {
	d.warn("cannot remove old drafts or generations", d.removeOld(ctx, latest))
}

// Prune reports whether Options.Keep is met. Latest and Commit prune, but a
// failure is only a warning to them, since the generation stands. After one,
// Prune tries again. It must not run at the same time as either.
func (d *Dir) Prune(ctx context.Context) error {
	if d.unpruned == 0 || d.opts.Keep == 0 {
		return nil
	}
	if err := d.removeOld(ctx, d.unpruned); err != nil {
		if errors.Is(err, context.Canceled) {
			return err
		}
		// The cause's kind is dropped: the next run may well succeed.
		return fmt.Errorf("generation %d is published, but --keep could not delete older ones, which is left to the next run: %s",
			d.unpruned, err.Error())
	}
	return nil
}

func (d *Dir) removeOld(ctx context.Context, latest int64) error {
	d.unpruned = latest
	// Drafts go before generations. Otherwise a stalled writer could find its
	// number free again, and commit over a history that it has not seen.
	if err := d.sweepDrafts(ctx, func(draft schema.Draft) bool { return draft.Generation <= latest }); err != nil {
		return err
	}
	if err := errors.Join(d.retireOld(ctx, latest), d.emptyTrash(ctx)); err != nil {
		return err
	}
	d.unpruned = 0
	return nil
}

// sweepAbandoned gives back the disk space of crashed writers, which the next
// draft may need. No other writer may be alive.
func (d *Dir) sweepAbandoned(ctx context.Context) error {
	staged, err := d.Staged(ctx)
	if err != nil {
		return err
	}
	return d.sweepDrafts(ctx, func(draft schema.Draft) bool { return staged == nil || draft != staged.Draft })
}

func (d *Dir) sweepDrafts(ctx context.Context, dead func(schema.Draft) bool) error {
	drafts, err := d.drafts(ctx)
	for _, draft := range drafts {
		if dead(draft) {
			err = errors.Join(err, d.removeDraft(ctx, draft))
		}
	}
	return err
}

// retireOld retires all but the newest Keep generations. One whose manifest cannot
// be read is neither counted nor touched: nothing says which files are ours.
func (d *Dir) retireOld(ctx context.Context, latest int64) error {
	if d.opts.Keep == 0 {
		return nil
	}
	entries, err := d.store.List(ctx, ".")
	kept := 0
	for _, e := range slices.Backward(entries) {
		n := generationOf(e.Name)
		if n == 0 || n > latest || !e.Dir { // someone's link, to a copy that is theirs
			continue
		}
		m, readErr := d.readManifest(ctx, n)
		switch {
		case errors.Is(readErr, schema.ErrData):
		case readErr != nil:
			return errors.Join(err, readErr)
		case kept < d.opts.Keep:
			kept++
		default:
			err = errors.Join(err, d.retire(ctx, m))
		}
	}
	return err
}

// retire hands a generation to emptyTrash. If it can, it moves the folder, so
// that no reader or crash finds half of it. Otherwise it leaves a list of the
// files to delete where they are.
func (d *Dir) retire(ctx context.Context, m *storedManifest) error {
	folder := folderOf(m.Generation)
	strays, err := d.strays(ctx, &m.Manifest)
	if err != nil {
		return err
	}
	if len(strays) == 0 {
		if err := d.store.Move(ctx, folder, path.Join(trashDir, token())); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return d.writeJSON(ctx, path.Join(trashDir, folder), pathsOf(&m.Manifest))
}

// pathsOf lists a generation's files, the manifest first.
func pathsOf(m *schema.Manifest) []string {
	paths := []string{manifestFile}
	for _, f := range m.Files {
		paths = append(paths, f.Path)
	}
	return paths
}

// strays lists the files in a generation's folder that are not part of it.
func (d *Dir) strays(ctx context.Context, m *schema.Manifest) ([]string, error) {
	entries, err := store.Walk(ctx, d.store, folderOf(m.Generation))
	ours := pathsOf(m)
	var strays []string
	for _, e := range entries {
		if !e.Dir && !slices.Contains(ours, e.Name) {
			strays = append(strays, e.Name)
		}
	}
	return strays, err
}

func (d *Dir) emptyTrash(ctx context.Context) error {
	entries, err := d.store.List(ctx, trashDir)
	for _, e := range entries {
		if !e.Dir && generationOf(e.Name) != 0 {
			if listErr := d.removeListed(ctx, e.Name); listErr != nil {
				err = errors.Join(err, listErr)
				continue
			}
		}
		err = errors.Join(err, store.RemoveAll(ctx, d.store, path.Join(trashDir, e.Name)))
	}
	return err
}

// removeListed deletes the files that retire listed for a folder.
func (d *Dir) removeListed(ctx context.Context, folder string) error {
	var paths []string
	if err := d.readJSON(ctx, path.Join(trashDir, folder), &paths); err != nil {
		return err
	}
	for _, p := range paths {
		if err := d.store.Remove(ctx, path.Join(folder, p)); err != nil {
			return err
		}
	}
	for _, p := range paths {
		for dir := path.Dir(p); dir != "." && dir != "/"; dir = path.Dir(dir) {
			_ = d.store.Remove(ctx, path.Join(folder, dir)) // stays if it holds others' files
		}
	}
	_ = d.store.Remove(ctx, folder)
	return nil
}
