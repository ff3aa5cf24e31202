package tables

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"iter"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// draftContents is what Begin wrote.
type draftContents struct {
	shape
	Parent int64       `json:"parent_generation"`
	Files  []draftFile `json:"files"`
}

// draftFile is a file of the coming generation. Each attempt at it is stored
// under a name of its own, so a checksum never meets another attempt's bytes.
type draftFile struct {
	schema.File
	Stored string `json:"stored"` // within the draft's folder
}

// Begin writes everything but the neighbours and the manifest, as the successor
// of the last generation that Latest returned or Commit stored.
func (d *Dir) Begin(ctx context.Context, s *schema.Snapshot, rejected []schema.Rejected) (schema.Draft, error) {
	if err := checkSnapshot(s); err != nil {
		return schema.Draft{}, fmt.Errorf("tables: the snapshot %w", err)
	}
	if err := d.join(ctx); err != nil {
		return schema.Draft{}, err
	}
	draft := newDraft(d.next)
	if err := d.writeDraft(ctx, draft, s, rejected); err != nil {
		cleanup, cancel := cleanupContext(ctx)
		defer cancel()
		d.warn("cannot remove an unfinished draft", d.removeDraft(cleanup, draft))
		return schema.Draft{}, d.draftFailure(ctx, draft, err)
	}
	return draft, nil
}

func (d *Dir) writeDraft(ctx context.Context, draft schema.Draft, s *schema.Snapshot, rejected []schema.Rejected) error {
	contents := draftContents{shape: shapeOf(s.Manifest.Config), Parent: d.parent}
	l, err := newNodeTables(contents.shape, s.Nodes)
	if err != nil {
		return err
	}
	files := []struct {
		path   string
		encode encoder
	}{
		{partOf(factorsTable, 0), l.factors(s.Factors)},
		{partOf(edgesTable, 0), encodeEdges(s.Edges)},
		{partOf(nodesTable, 0), l.nodes()},
		{historyFile, encodeBlob(s.History)},
		{partOf(spectrumTable, 0), encodeSpectrum(s.Factors.D)},
		{partOf(rejectedTable, 0), encodeRejected(rejected)},
	}
	contents.Files = make([]draftFile, len(files))
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(filesAtOnce)
	for i, f := range files {
		group.Go(func() (err error) {
			contents.Files[i], err = d.writeFile(groupCtx, draft, f.path, f.encode)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return d.writeJSON(ctx, inDraft(draft, contentsFile), contents)
}

// filesAtOnce overlaps one file's encoding with another's sync or upload.
const filesAtOnce = 3

// checkSnapshot's error completes a sentence about the snapshot.
func checkSnapshot(s *schema.Snapshot) error {
	if len(s.Factors.U) != len(s.Nodes.Names)*len(s.Factors.D) {
		return fmt.Errorf("has %d factor values for %d nodes at rank %d", len(s.Factors.U), len(s.Nodes.Names), len(s.Factors.D))
	}
	return checkGraph(shapeOf(s.Manifest.Config), s.Nodes, s.Edges)
}

func checkGraph(s shape, nodes schema.Nodes, edges schema.Edges) error {
	n := len(nodes.Names)
	if s.Bipartite && len(nodes.Sides) != n {
		return fmt.Errorf("has %d sides for %d nodes", len(nodes.Sides), n)
	}
	if len(edges.Dst) != len(edges.Src) || edges.Weight != nil && len(edges.Weight) != len(edges.Src) {
		return errors.New("has edge columns of different lengths")
	}
	for i, src := range edges.Src {
		if dst := edges.Dst[i]; min(src, dst) < 0 || int(max(src, dst)) >= n {
			return fmt.Errorf("has an edge from node %d to node %d, but %d nodes", src, dst, n)
		}
	}
	return nil
}

// writeFile keeps ".parquet" out of the stored name, where a glob would find it.
func (d *Dir) writeFile(ctx context.Context, draft schema.Draft, path string, encode encoder) (draftFile, error) {
	flat := strings.ReplaceAll(strings.TrimSuffix(path, ".parquet"), "/", "-")
	f := draftFile{File: schema.File{Path: path}, Stored: flat + "." + token()}
	err := d.store.Write(ctx, inDraft(draft, f.Stored), func(w io.Writer) (err error) {
		sum := newDigest(ctx)
		f.Rows, err = encode(io.MultiWriter(sum, w))
		f.Bytes, f.SHA256 = sum.bytes, sum.String()
		return err
	})
	return f, err
}

// digest measures and hashes a stream, and ends it when the context does.
type digest struct {
	cancelled func() error
	hash      hash.Hash
	bytes     int64
}

func newDigest(ctx context.Context) *digest { return &digest{cancelled: ctx.Err, hash: sha256.New()} }

func (d *digest) Write(p []byte) (int, error) {
	if err := d.cancelled(); err != nil {
		return 0, err
	}
	d.bytes += int64(len(p))
	return d.hash.Write(p)
}

func (d *digest) String() string { return hex.EncodeToString(d.hash.Sum(nil)) }

// WriteNeighbors streams one part (from 0) of the neighbour table. Any process
// may write a part, and write it again, even at the same time.
func (d *Dir) WriteNeighbors(ctx context.Context, draft schema.Draft, part int, nodes schema.Nodes, lists iter.Seq2[schema.Lists, error]) error {
	return d.writePart(ctx, draft, neighborLists, part, receiptOf(part), nodes, lists)
}

func (d *Dir) writePart(ctx context.Context, draft schema.Draft, table listTable, part int, receipt string, nodes schema.Nodes, lists iter.Seq2[schema.Lists, error]) error {
	contents, err := d.readDraft(ctx, draft)
	if err != nil {
		return d.partFailure(ctx, draft, err)
	}
	l, err := newNodeTables(contents.shape, nodes)
	if err != nil {
		return err
	}
	var held *heldLists
	if d.opts.HoldLists {
		held = &heldLists{draft: draft.ID, nodes: nodes}
		lists = held.copying(lists)
	}
	err = d.writeWithReceipt(ctx, draft, partOf(table.name, part), receipt, l.lists(ctx, table, lists))
	if err == nil && held != nil {
		d.held.Store(table.name, held)
	}
	if err == nil || ctx.Err() != nil {
		return err
	}
	return d.partFailure(ctx, draft, err)
}

// writeWithReceipt adds a file to a draft that has begun. The receipt tells Commit of it.
func (d *Dir) writeWithReceipt(ctx context.Context, draft schema.Draft, path, receipt string, encode encoder) error {
	f, err := d.writeFile(ctx, draft, path, encode)
	if err != nil {
		return err
	}
	return d.writeJSON(ctx, inDraft(draft, receipt), f)
}

// partFailure forgives an attempt that lost its draft because a twin finished
// first and the generation was committed.
func (d *Dir) partFailure(ctx context.Context, draft schema.Draft, err error) error {
	if m, _ := d.committedAs(ctx, draft); m != nil {
		return nil
	}
	return d.draftFailure(ctx, draft, err)
}

func (d *Dir) readDraft(ctx context.Context, draft schema.Draft) (*draftContents, error) {
	var contents draftContents
	return &contents, d.readJSON(ctx, inDraft(draft, contentsFile), &contents)
}

// Discard deletes a draft that will not be committed. It leaves one whose
// Commit failed so late that it may still take effect.
func (d *Dir) Discard(ctx context.Context, draft schema.Draft) error {
	if _, found := d.undecided.Load(draft.ID); found {
		return nil
	}
	ctx, cancel := cleanupContext(ctx)
	defer cancel()
	return d.removeDraft(ctx, draft)
}

// removeDraft starts with the files that make a draft look usable.
func (d *Dir) removeDraft(ctx context.Context, draft schema.Draft) error {
	if draft.ID == "" {
		return nil
	}
	for _, name := range []string{stagedFile, contentsFile} {
		if err := d.store.Remove(ctx, inDraft(draft, name)); err != nil {
			return err
		}
	}
	return store.RemoveAll(ctx, d.store, inDraft(draft, ""))
}

// drafts lists the drafts, oldest first.
func (d *Dir) drafts(ctx context.Context) ([]schema.Draft, error) {
	entries, err := d.store.List(ctx, draftsDir)
	var drafts []schema.Draft
	for _, e := range entries {
		if draft := draftOf(e.Name); e.Dir && draft.Generation > 0 {
			drafts = append(drafts, draft)
		}
	}
	return drafts, err
}
