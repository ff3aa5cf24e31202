package tables

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"syscall"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Latest returns the generation to resume from, with every checksum verified,
// or nil when there is none. It is for writers: it fails if the location cannot
// be written to, and finishes what a crashed writer left.
func (d *Dir) Latest(ctx context.Context) (*schema.Snapshot, error) {
	if err := d.join(ctx); err != nil {
		return nil, err
	}
	newest, err := d.settle(ctx)
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", d, err)
	}
	if from := d.opts.FromGeneration; from != 0 {
		return d.rewind(ctx, from, newest)
	}
	if newest == 0 {
		return nil, nil
	}
	s, err := d.resume(ctx, newest, newest)
	if err != nil {
		return nil, err
	}
	if err := d.advance(ctx, newest); err != nil {
		return nil, fmt.Errorf("updating %s: %w", d.locate(pointerFile), err)
	}
	d.tidy(ctx, newest)
	return s, nil
}

func (d *Dir) rewind(ctx context.Context, from, newest int64) (*schema.Snapshot, error) {
	present, err := d.Generations(ctx)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(present, from) {
		return nil, schema.UsageErrorf("--from-generation %d: %w", from, d.noSuchGeneration(from, present))
	}
	return d.resume(ctx, from, newest)
}

func (d *Dir) resume(ctx context.Context, from, newest int64) (*schema.Snapshot, error) {
	g, err := d.open(ctx, from)
	var s *schema.Snapshot
	if err == nil {
		s, err = g.Snapshot(ctx)
	}
	if errors.Is(err, schema.ErrData) {
		return nil, fmt.Errorf("cannot resume from generation %d: %w; %s", from, err, d.remedy(ctx, from))
	} else if err != nil {
		return nil, err
	}
	d.parent, d.next = from, newest+1
	return s, nil
}

// remedy says how to get past a generation that cannot be used.
func (d *Dir) remedy(ctx context.Context, bad int64) string {
	present, err := d.Generations(ctx)
	if err != nil {
		return "find a sound generation with `simrank verify`, and resume from it with --from-generation"
	}
	for _, n := range slices.Backward(present) {
		if n == bad {
			continue
		}
		if g, err := d.open(ctx, n); err == nil && g.checkFiles(ctx) == nil {
			return fmt.Sprintf("generation %d is sound: resume from it with --from-generation %d", n, n)
		}
	}
	return "there is no sound generation for --from-generation: restore one from a backup, or start again in an empty --out"
}

// join makes this process a writer.
func (d *Dir) join(ctx context.Context) error {
	err := d.store.Join(ctx, func() { d.warn("cannot remove abandoned drafts", d.sweepAbandoned(ctx)) })
	if err == nil {
		return nil
	}
	err = fmt.Errorf("cannot write to --out %s: %w", d, err)
	for _, lasting := range []error{fs.ErrPermission, fs.ErrNotExist, syscall.ENOTDIR, syscall.EROFS, syscall.ENAMETOOLONG, syscall.ELOOP} {
		if errors.Is(err, lasting) {
			return schema.UsageErrorf("%w", err)
		}
	}
	return err
}

// settle completes a commit that was cut short, and returns the greatest number
// that any generation has had, whether or not it is still whole.
func (d *Dir) settle(ctx context.Context) (int64, error) {
	claimed, err := d.store.Settle(ctx)
	if err != nil {
		return 0, err
	}
	pointed, err := d.readPointer(ctx)
	if err != nil && !errors.Is(err, schema.ErrData) {
		return 0, err
	}
	present, err := d.Generations(ctx)
	return slices.Max(append(present, pointed, generationOf(claimed))), err
}

// pointer is latest.json.
type pointer struct {
	Generation int64  `json:"generation"`
	Path       string `json:"path"`
}

// readPointer returns 0 when there is no latest.json.
func (d *Dir) readPointer(ctx context.Context) (int64, error) {
	var p pointer
	err := d.readJSON(ctx, pointerFile, &p)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return 0, nil
	case err != nil:
		return 0, err
	case p.Generation < 1 || p.Path != folderOf(p.Generation):
		return 0, d.damaged(pointerFile, errors.New("names no generation"))
	}
	return p.Generation, nil
}

// advance points readers at a committed generation. A writer that stalls here
// could undo a later writer's pointer, so it then looks for a later generation.
func (d *Dir) advance(ctx context.Context, generation int64) error {
	for {
		if err := d.point(ctx, generation); err != nil {
			return err
		}
		newest, err := d.newestWithManifest(ctx, generation)
		if err != nil || newest == 0 {
			return err
		}
		generation = newest
	}
}

func (d *Dir) point(ctx context.Context, generation int64) error {
	current, err := d.readPointer(ctx)
	if err != nil && !errors.Is(err, schema.ErrData) {
		return err
	}
	if current > generation {
		return nil
	}
	folder := folderOf(generation)
	if current < generation {
		text := fmt.Appendf(nil, "{\"generation\": %d, \"path\": %q}\n", generation, folder)
		if err := store.WriteFile(ctx, d.store, pointerFile, text); err != nil {
			return err
		}
	}
	return d.store.Link(ctx, latestLink, folder)
}

// newestWithManifest returns the newest generation after the given one whose
// manifest is sound, or 0.
func (d *Dir) newestWithManifest(ctx context.Context, after int64) (int64, error) {
	present, err := d.Generations(ctx)
	for _, n := range slices.Backward(present) {
		if n <= after {
			break
		}
		if _, err := d.readManifest(ctx, n); !errors.Is(err, schema.ErrData) {
			return n, err
		}
	}
	return 0, err
}
