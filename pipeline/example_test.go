package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/sinks/tables"
	files "github.com/simrank/simrank/sources/file"
)

func ExampleRun() {
	compute := func(ctx context.Context, edges, out string) (err error) {
		source, err := files.New(files.Config{Paths: []string{"-"}, Stdin: strings.NewReader(edges)})
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, source.Close()) }()
		sink, err := tables.Open(ctx, out, tables.Options{})
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, sink.Close()) }()

		result, err := pipeline.Run(ctx, source, sink, pipeline.Options{Config: pipeline.DefaultConfig(), Mode: pipeline.ModeReplace})
		if err == nil {
			m := result.Manifest
			fmt.Printf("generation %d has %d nodes and %d edges\n", m.Generation, m.Nodes, m.Edges)
		}
		return err
	}

	out, err := os.MkdirTemp("", "simrank")
	if err == nil {
		err = errors.Join(compute(context.Background(), "src,dst\nann,tea\nann,cake\nbob,cake\n", out), os.RemoveAll(out))
	}
	if err != nil {
		fmt.Println(err)
	}
	// Output: generation 1 has 4 nodes and 3 edges
}
