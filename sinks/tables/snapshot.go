package tables

import (
	"cmp"
	"context"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

// Snapshot verifies every checksum, and reads all that a restart needs.
func (g *Generation) Snapshot(ctx context.Context) (*schema.Snapshot, error) {
	s := &schema.Snapshot{Manifest: g.Manifest}
	// The files are decoded while they are verified. Damage is named by the checksum that found it.
	var checks, reads errgroup.Group
	checks.Go(func() error { return g.checkFiles(ctx) })
	reads.Go(func() (err error) {
		s.Nodes, s.Edges, err = g.Graph(ctx)
		return err
	})
	reads.Go(func() (err error) {
		s.Factors, err = g.factors(ctx)
		return err
	})
	reads.Go(func() (err error) {
		s.History, err = store.ReadFile(ctx, g.dir.store, g.name(historyFile))
		return err
	})
	if err := cmp.Or(checks.Wait(), reads.Wait()); err != nil {
		return nil, err
	}
	if len(s.History) == 0 {
		s.History = nil
	}
	if err := checkSnapshot(s); err != nil {
		return nil, g.dir.damaged(g.name(""), err)
	}
	return s, nil
}

// Rows is the number of rows in a table, such as "neighbors" or "state/edges".
func (g *Generation) Rows(table string) int64 {
	var rows int64
	for _, f := range g.Manifest.Files {
		if path.Dir(f.Path) == table {
			rows += f.Rows
		}
	}
	return rows
}

// Graph reads the nodes and the live edges.
func (g *Generation) Graph(ctx context.Context) (schema.Nodes, schema.Edges, error) {
	nodes := newNodesReader(g.shape(), g.Rows(nodesTable))
	if err := g.readTable(ctx, nodesTable, nodes.read); err != nil {
		return schema.Nodes{}, schema.Edges{}, err
	}
	rows := g.Rows(edgesTable)
	edges := schema.Edges{Src: make([]int32, 0, rows), Dst: make([]int32, 0, rows)}
	err := g.readTable(ctx, edgesTable, func(group *columnar.Group) bool {
		edges.Src, edges.Dst = group.Int32s(edges.Src, "src_index"), group.Int32s(edges.Dst, "dst_index")
		if group.Has("weight") {
			if edges.Weight == nil {
				edges.Weight = make([]float64, 0, rows)
			}
			edges.Weight = group.Doubles(edges.Weight, "weight")
		}
		return true
	})
	if err != nil {
		return schema.Nodes{}, schema.Edges{}, err
	}
	if err := checkGraph(g.shape(), nodes.Nodes, edges); err != nil {
		return schema.Nodes{}, schema.Edges{}, g.dir.damaged(g.name("state"), err)
	}
	return nodes.Nodes, edges, nil
}

// Spectrum reads the eigenvalues, in the order of their components.
func (g *Generation) Spectrum(ctx context.Context) ([]float64, error) {
	var d []float64
	err := g.readTable(ctx, spectrumTable, func(group *columnar.Group) bool {
		d = group.Doubles(d, "eigenvalue")
		return true
	})
	return d, err
}

func (g *Generation) factors(ctx context.Context) (schema.Factors, error) {
	d, err := g.Spectrum(ctx)
	if err != nil {
		return schema.Factors{}, err
	}
	u := make([]float32, 0, g.Rows(factorsTable)*int64(len(d)))
	err = g.readTable(ctx, factorsTable, func(group *columnar.Group) bool {
		u = group.Floats(u, "u")
		return true
	})
	return schema.Factors{U: u, D: d}, err
}

// nodesReader gathers the row groups of state/nodes.
type nodesReader struct{ schema.Nodes }

func newNodesReader(s shape, rows int64) *nodesReader {
	r := &nodesReader{schema.Nodes{Names: make([]string, 0, rows)}}
	if s.Bipartite {
		r.Sides = make([]schema.Side, 0, rows)
	}
	return r
}

func (r *nodesReader) read(group *columnar.Group) bool {
	r.Names = group.Strings(r.Names, "node")
	if r.Sides == nil {
		return true
	}
	for _, side := range group.Numbers(make([]int32, 0, lookupRows), "side", sideNumbering{}) {
		r.Sides = append(r.Sides, schema.Side(side))
	}
	return true
}
