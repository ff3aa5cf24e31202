package tables

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

// ErrNoGeneration is matched when a location lacks the generation asked for.
var ErrNoGeneration = errors.New("no generation")

// Generation is a committed generation. All that is read through it comes from
// that one generation, whatever is committed meanwhile.
type Generation struct {
	Manifest schema.Manifest
	dir      *Dir
	draft    string // the id of the draft that it was
}

// Generations lists the numbers of the generation folders, oldest first.
func (d *Dir) Generations(ctx context.Context) ([]int64, error) {
	entries, err := d.store.List(ctx, ".")
	var numbers []int64
	for _, e := range entries {
		if n := generationOf(e.Name); n != 0 {
			numbers = append(numbers, n)
		}
	}
	return numbers, err
}

// Generation opens a generation for reading. Number 0 is the one that
// latest.json names, as it is for every other reader.
func (d *Dir) Generation(ctx context.Context, number int64) (*Generation, error) {
	if number == 0 {
		return d.current(ctx)
	}
	g, err := d.open(ctx, number)
	if errors.Is(err, errMissing) {
		if present, listErr := d.Generations(ctx); listErr == nil && !slices.Contains(present, number) {
			return nil, schema.UsageErrorf("%w", d.noSuchGeneration(number, present))
		}
	}
	return g, err
}

func (d *Dir) current(ctx context.Context) (*Generation, error) {
	var failure error
	// The generation can be pruned between reading its number and its manifest.
	for tried := int64(0); ; {
		number, err := d.currentNumber(ctx)
		if err != nil {
			return nil, err
		} else if number == tried {
			return nil, failure
		}
		g, err := d.open(ctx, number)
		if !errors.Is(err, errMissing) {
			return g, err
		}
		tried, failure = number, err
	}
}

const pointerRemedy = "the next `simrank run` or `compute` rewrites it"

func (d *Dir) currentNumber(ctx context.Context) (int64, error) {
	number, err := d.readPointer(ctx)
	if errors.Is(err, schema.ErrData) {
		return 0, fmt.Errorf("%w; %s", err, pointerRemedy)
	}
	if err == nil && number == 0 {
		number, err = d.newestWithManifest(ctx, 0)
	}
	if err == nil && number == 0 {
		return 0, schema.UsageErrorf("%s has %w: give the --out of a `simrank run` or `compute` that has published one", d, ErrNoGeneration)
	}
	return number, err
}

func (d *Dir) noSuchGeneration(number int64, present []int64) error {
	if len(present) == 0 {
		return fmt.Errorf("%s has %w at all", d, ErrNoGeneration)
	}
	return fmt.Errorf("%s has %w %d; its oldest is %d and its newest %d", d, ErrNoGeneration, number, present[0], present[len(present)-1])
}

func (d *Dir) open(ctx context.Context, number int64) (*Generation, error) {
	m, err := d.readManifest(ctx, number)
	if err != nil {
		return nil, err
	}
	return &Generation{Manifest: m.Manifest, dir: d, draft: m.CommitID}, nil
}

func (g *Generation) name(file string) string {
	return path.Join(folderOf(g.Manifest.Generation), file)
}

func (g *Generation) shape() shape { return shapeOf(g.Manifest.Config) }

// readTable visits a table's row groups in order, until visit returns false.
func (g *Generation) readTable(ctx context.Context, table string, visit func(*columnar.Group) bool) error {
	more := true
	for _, f := range g.Manifest.Files {
		if !more || path.Dir(f.Path) != table {
			continue
		}
		err := g.dir.readGroups(ctx, g.name(f.Path), f, func(group *columnar.Group) bool {
			more = visit(group)
			return more
		})
		if err != nil {
			return g.unlessPruned(ctx, err)
		}
	}
	return nil
}

var errPruned = errors.New("was pruned while it was being read: try again, or raise --keep")

// unlessPruned keeps the loss of a race with --keep from being called damage.
func (g *Generation) unlessPruned(ctx context.Context, err error) error {
	if errors.Is(err, errMissing) {
		if _, again := g.dir.readManifest(ctx, g.Manifest.Generation); errors.Is(again, errMissing) {
			return fmt.Errorf("generation %d %w", g.Manifest.Generation, errPruned)
		}
	}
	return err
}

// useFile calls use with a stored file, once its size is as recorded.
func (d *Dir) useFile(ctx context.Context, name string, want schema.File, use func(store.File) error) error {
	f, err := d.store.Open(ctx, name)
	if err == nil {
		if f.Size() != want.Bytes {
			err = d.damaged(name, fmt.Errorf("has %d bytes, and should have %d", f.Size(), want.Bytes))
		} else {
			err = use(f)
		}
		err = errors.Join(err, f.Close())
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return d.damaged(name, errMissing)
	case errors.Is(err, columnar.ErrMalformed):
		return d.damaged(name, fmt.Errorf("is %w", err))
	}
	return err
}

func (d *Dir) readGroups(ctx context.Context, name string, want schema.File, visit func(*columnar.Group) bool) error {
	return d.useFile(ctx, name, want, func(f store.File) error {
		err := columnar.Read(f, f.Size(), func(g *columnar.Group) bool { return ctx.Err() == nil && visit(g) })
		if err != nil {
			return err
		}
		return ctx.Err()
	})
}
