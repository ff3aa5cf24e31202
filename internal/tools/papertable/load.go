package main

import (
	"context"
	"errors"
	"io"
	"path/filepath"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/solver"
	"github.com/simrank/simrank/sources/file"
)

// loadGraph reads an undirected graph from dir/name.mtx.
func loadGraph(ctx context.Context, dir, name string) (_ *solver.Graph, err error) {
	source, err := file.New(file.Config{Paths: []string{filepath.Join(dir, name+".mtx")}, Graph: setting.Undirected})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	if err := source.Open(ctx, nil); err != nil {
		return nil, err
	}
	numbers := map[string]int32{}
	number := func(id []byte) int32 {
		if _, known := numbers[string(id)]; !known {
			numbers[string(id)] = int32(len(numbers))
		}
		return numbers[string(id)]
	}
	edges := solver.Edges{Undirected: true}
	for {
		batch, err := source.Next(ctx)
		if errors.Is(err, io.EOF) {
			return solver.NewGraph(len(numbers), edges)
		}
		if err != nil {
			return nil, err
		}
		for event := range batch.All {
			edges.Src, edges.Dst = append(edges.Src, number(event.Src)), append(edges.Dst, number(event.Dst))
		}
	}
}
