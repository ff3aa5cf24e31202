package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/sources/file"
)

type edge struct{ src, dst string }

// event adds or removes an edge.
type event struct {
	edge
	remove bool
}

func adding(edges []edge) (events []event) {
	for _, e := range edges {
		events = append(events, event{edge: e})
	}
	return events
}

// inTimeOrder names the graphs whose files are logs. The others' are often sorted by
// node, so that their last rows would touch fewer nodes than real new edges do.
var inTimeOrder = []string{"online-retail", "yoochoose"}

// key is the same for two edges that the graph takes as one.
func (g graph) key(e edge) edge {
	if g.is(setting.Undirected) && e.dst < e.src {
		return edge{e.dst, e.src}
	}
	return e
}

// edges returns a graph's distinct edges, in the order in which they are to arrive.
func (b *bench) edges(g graph) (edges []edge, err error) {
	path, err := b.file(g)
	if err != nil {
		return nil, err
	}
	source, err := file.New(file.Config{Paths: []string{path}})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	ctx := context.Background()
	if err := source.Open(ctx, nil); err != nil {
		return nil, err
	}
	seen := map[edge]bool{}
	for {
		batch, err := source.Next(ctx)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		for row := range batch.All {
			if e := g.key(edge{string(row.Src), string(row.Dst)}); !seen[e] {
				seen[e] = true
				edges = append(edges, e)
			}
		}
	}
	if !slices.Contains(inTimeOrder, g.Name) {
		rand.New(rand.NewPCG(1, 0)).Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	}
	return edges, nil
}

func (b *bench) writeEdges(edges []edge) (string, error) {
	out, err := os.CreateTemp(b.work, "*.csv")
	if err != nil {
		return "", err
	}
	rows := csv.NewWriter(out)
	_ = rows.Write([]string{"src", "dst"}) // Error reports it
	for _, e := range edges {
		_ = rows.Write([]string{e.src, e.dst})
	}
	rows.Flush()
	return out.Name(), errors.Join(rows.Error(), out.Close())
}

// computeEdges runs compute on a part of a graph.
func (b *bench) computeEdges(binary, out string, g graph, edges []edge, flags ...string) (*rebuild, error) {
	path, err := b.writeEdges(edges)
	if err != nil {
		return nil, err
	}
	return b.publishWith(binary, out, append(g.args("compute", path, "--comment=none"), flags...)...)
}

// churn returns a graph to start from, and count events that lead from it to final.
// Half add an edge that is missing, and half remove one that does not belong.
func (g graph) churn(final []edge, count int) (start []edge, events []event, err error) {
	const strangerEvery = 20 // of the removed edges, one in so many takes a node away with it
	adds := count / 2
	if adds > len(final)/2 {
		return nil, nil, fmt.Errorf("%s has too few edges for %d events", g.Name, count)
	}
	taken := make(map[edge]bool, len(final)+count)
	for _, e := range final {
		taken[e] = true
	}
	random := rand.New(rand.NewPCG(2, 0))
	start, missing := slices.Clone(final[:len(final)-adds]), final[len(final)-adds:]
	for len(events) < count {
		if len(events)%2 == 1 {
			events = append(events, event{edge: missing[len(events)/2]})
			continue
		}
		extra := edge{final[random.IntN(len(final))].src, final[random.IntN(len(final))].dst}
		if random.IntN(strangerEvery) == 0 {
			extra.dst = fmt.Sprint("stranger-", len(events))
		}
		if e := g.key(extra); !taken[e] {
			taken[e] = true
			start, events = append(start, e), append(events, event{e, true})
		}
	}
	return start, events, nil
}
