package tables

import (
	"context"
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// readBuffer is large because each read of an object is a request.
const readBuffer = 1 << 20

// Verification is the outcome of Verify.
type Verification struct {
	Latest      int64    `json:"latest"`   // 0 if latest.json is unusable
	Problems    []string `json:"problems"` // other than those within a generation
	Generations []Check  `json:"generations"`
}

// Check is what Verify found in one generation.
type Check struct {
	Generation int64    `json:"generation"`
	Files      int      `json:"files"`
	Bytes      int64    `json:"bytes"`
	Problems   []string `json:"problems"`
	Notes      []string `json:"notes"` // odd, but harmless to readers
}

// Verify checks latest.json and, in every generation or else the one with the
// given number, each file's size and checksum. It also looks for files that do
// not belong. Damage is in the result; an error means that it could not look.
func (d *Dir) Verify(ctx context.Context, number int64) (*Verification, error) {
	v := &Verification{Problems: []string{}, Generations: []Check{}}
	// The pointer is read first, so that the listing has what it names.
	var pointerErr error
	v.Latest, pointerErr = d.currentNumber(ctx)
	present, err := d.Generations(ctx)
	switch {
	case err != nil:
		return nil, err
	case errors.Is(pointerErr, schema.ErrData), errors.Is(pointerErr, ErrNoGeneration) && len(present) > 0:
		v.Problems = append(v.Problems, pointerErr.Error())
	case pointerErr != nil:
		return nil, pointerErr
	case !slices.Contains(present, v.Latest):
		present = append(present, v.Latest)
		slices.Sort(present)
	case d.pointerLost(ctx, v.Latest):
		v.Problems = append(v.Problems, d.locate(pointerFile)+" is missing; "+pointerRemedy)
	}
	if number != 0 {
		if !slices.Contains(present, number) {
			return nil, schema.UsageErrorf("%w", d.noSuchGeneration(number, present))
		}
		present = []int64{number}
	}
	for _, n := range present {
		check, err := d.check(ctx, n)
		if errors.Is(err, errPruned) {
			continue
		} else if err != nil {
			return nil, err
		}
		v.Generations = append(v.Generations, check)
	}
	return v, nil
}

// pointerLost allows for the moment in a first commit before latest.json exists.
func (d *Dir) pointerLost(ctx context.Context, latest int64) bool {
	if committing, err := d.hasDraft(ctx, latest); committing || err != nil {
		return false
	}
	pointed, err := d.readPointer(ctx)
	return pointed == 0 && err == nil
}

func (d *Dir) hasDraft(ctx context.Context, generation int64) (bool, error) {
	drafts, err := d.drafts(ctx)
	return slices.ContainsFunc(drafts, func(draft schema.Draft) bool { return draft.Generation == generation }), err
}

func (d *Dir) check(ctx context.Context, number int64) (Check, error) {
	c := Check{Generation: number, Problems: []string{}, Notes: []string{}}
	g, err := d.open(ctx, number)
	if errors.Is(err, errMissing) {
		return c, d.checkWithoutManifest(ctx, &c, err)
	} else if err != nil {
		return c, c.record(err)
	}
	for _, f := range g.Manifest.Files {
		c.Files++
		c.Bytes += f.Bytes
		if err := c.record(g.unlessPruned(ctx, d.checkFile(ctx, g.name(f.Path), f))); err != nil {
			return c, err
		}
	}
	strays, err := d.strays(ctx, &g.Manifest)
	for _, stray := range strays {
		if message := d.locate(g.name(stray)) + " is not in the manifest"; readAsData(stray) {
			c.Problems = append(c.Problems, message+", and readers would take it for part of a table")
		} else {
			c.Notes = append(c.Notes, message)
		}
	}
	return c, err
}

// readAsData reports whether a glob, or a reader given the table's folder,
// would open the file.
func readAsData(name string) bool {
	table, file := path.Split(name)
	hidden := strings.HasPrefix(file, "_") || strings.HasPrefix(file, ".")
	tables := []string{neighborsTable, recommendationsTable, factorsTable, spectrumTable, rejectedTable, nodesTable, edgesTable}
	return slices.Contains(tables, path.Clean(table)) && (!hidden || strings.HasSuffix(file, ".parquet"))
}

// checkWithoutManifest tells a lost manifest from a folder that is on its way
// in or out, or that pruning left because it holds someone else's files.
func (d *Dir) checkWithoutManifest(ctx context.Context, c *Check, missing error) error {
	latest, err := d.readPointer(ctx)
	if err != nil && !errors.Is(err, schema.ErrData) {
		return err
	}
	folder := folderOf(c.Generation)
	entries, err := store.Walk(ctx, d.store, folder)
	if err != nil {
		return err
	}
	trash, err := d.store.List(ctx, trashDir)
	if err != nil {
		return err
	}
	committing, err := d.hasDraft(ctx, c.Generation)
	ours := func(e store.Entry) bool { return !e.Dir && readAsData(e.Name) && strings.Contains(e.Name, "/part-") }
	switch {
	case err != nil:
		return err
	case c.Generation == latest:
		return c.record(missing)
	case len(entries) == 0, slices.Contains(trash, store.Entry{Name: folder}):
		return errPruned
	case c.Generation > latest && committing:
		c.Notes = append(c.Notes, d.locate(folder)+" is being committed; if its writer has stopped, the next one finishes it")
	case c.Generation < latest && !slices.ContainsFunc(entries, ours):
		c.Notes = append(c.Notes, d.locate(folder)+" holds only files that simrank did not write")
	default:
		return c.record(missing)
	}
	return nil
}

// record notes damage, and returns any other error.
func (c *Check) record(err error) error {
	if errors.Is(err, schema.ErrData) {
		c.Problems = append(c.Problems, err.Error())
		return nil
	}
	return err
}

func (g *Generation) checkFiles(ctx context.Context) error {
	for _, f := range g.Manifest.Files {
		if err := g.dir.checkFile(ctx, g.name(f.Path), f); err != nil {
			return g.unlessPruned(ctx, err)
		}
	}
	return nil
}

func (d *Dir) checkFile(ctx context.Context, name string, want schema.File) error {
	return d.useFile(ctx, name, want, func(f store.File) error {
		sum := newDigest(ctx)
		buffer := make([]byte, min(4*readBuffer, f.Size()+1))
		if _, err := io.CopyBuffer(sum, io.NewSectionReader(f, 0, f.Size()), buffer); err != nil {
			return err
		}
		if sum.String() != want.SHA256 {
			return d.damaged(name, errors.New("does not match its checksum"))
		}
		return nil
	})
}
