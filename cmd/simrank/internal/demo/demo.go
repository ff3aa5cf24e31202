// Package demo sends a graph in waves through an embedded broker and the real
// stage, and shows what came out.
package demo

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"

	"github.com/simrank/simrank/cmd/simrank/internal/progress"
	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sources/kafka"
)

// topic also tells the generations of a demo from anyone else's.
const (
	topic      = "simrank-demo"
	partitions = 4
)

// Config is one demo.
type Config struct {
	Input   *Input
	Stage   pipeline.Options // in ModeOnce, with a Logger
	Out     *tables.Dir
	Display *progress.Display
	Stdout  io.Writer
}

// demo is a Config with a running broker.
type demo struct {
	Config
	connection kafka.Connection
	producer   *producer.Producer
	scratch    *tables.Dir // for the cold solves
}

// Run runs the demo. It deletes nothing: after an earlier demo in the same place
// it adds generations, and it refuses a place that holds any others.
func Run(ctx context.Context, c Config) (err error) {
	if err := checkOut(ctx, c.Out); err != nil {
		return err
	}
	cluster, err := broker.Start()
	if err != nil {
		return err
	}
	defer cluster.Close()
	d := &demo{Config: c, connection: kafka.Connection{Brokers: cluster.Addrs()}}
	d.producer, err = producer.Open(ctx, producer.Config{
		Connection: d.connection, Topic: topic, Partitions: partitions, Weighted: c.Stage.Config.Weighted, Logger: c.Stage.Logger,
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.producer.Close()) }()
	folder, err := os.MkdirTemp("", "simrank-demo-cold-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	d.scratch, err = tables.Open(ctx, folder, tables.Options{Keep: 1})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.scratch.Close()) }()
	return d.play(ctx)
}

func checkOut(ctx context.Context, out *tables.Dir) error {
	staged, err := out.Staged(ctx)
	if err != nil {
		return err
	}
	latest, err := out.Generation(ctx, 0)
	switch {
	case staged != nil:
	case errors.Is(err, tables.ErrNoGeneration):
		return nil
	case err != nil:
		return err
	case len(latest.Manifest.Offsets) > 0 && latest.Manifest.Offsets[0].Topic == topic:
		return nil
	}
	return schema.UsageErrorf("%s holds generations that are not a demo's, and they are left as they are: give the demo another --out", out)
}

// wave is what one wave of events led to.
type wave struct {
	events     int64
	warm, cold *schema.Manifest
}

func (d *demo) play(ctx context.Context) error {
	var waves []wave
	var sent int64
	for _, end := range waveEnds(d.Input.events) {
		d.Display.Show(progress.Step{Name: "send"})
		for _, batch := range d.Input.slice(sent, end) {
			if err := d.producer.Write(ctx, batch); err != nil {
				return err
			}
		}
		w, err := d.rebuild(ctx, sent == 0)
		if err != nil {
			return err
		}
		w.events, sent = end-sent, end
		waves = append(waves, w)
	}
	d.Display.Clear()
	return d.show(ctx, waves)
}

// waveEnds splits events into a large first wave and ever smaller ones, as a
// backlog followed by live traffic would.
func waveEnds(events int64) []int64 {
	var ends []int64
	for _, percent := range []int64{90, 96, 99, 100} {
		if end := events * percent / 100; end > 0 && (len(ends) == 0 || end > ends[len(ends)-1]) {
			ends = append(ends, end)
		}
	}
	return ends
}

// rebuild publishes what has been sent, and solves the same graph from scratch
// for comparison.
func (d *demo) rebuild(ctx context.Context, first bool) (w wave, err error) {
	if first {
		w.warm, err = d.runStage(ctx, emptied{d.Out}, d.Stage)
		w.cold = w.warm
		return w, err
	}
	w.warm, err = d.runStage(ctx, d.Out, d.Stage)
	if err != nil {
		return w, err
	}
	cold := d.Stage
	cold.Cold, cold.Config.TopK, cold.Config.Recommend, cold.Logger = true, 0, 0, slog.New(slog.DiscardHandler)
	w.cold, err = d.runStage(ctx, d.scratch, cold)
	return w, err
}

func (d *demo) runStage(ctx context.Context, sink pipeline.Sink, opts pipeline.Options) (*schema.Manifest, error) {
	c := kafka.Config{Connection: d.connection, Topics: []string{topic}, Once: true, Logger: opts.Logger}
	c.Decode.Mapping.Int64IDs = opts.Config.IDType == setting.Int64IDs
	if opts.Config.Weighted {
		c.Decode.Mapping.Weight = "weight"
	}
	source, err := kafka.New(c)
	if err != nil {
		return nil, err
	}
	result, err := pipeline.Run(ctx, source, sink, opts)
	return result.Manifest, errors.Join(err, source.Close())
}

// emptied hides an earlier demo's graph, whose topic is gone, from the stage.
type emptied struct{ *tables.Dir }

func (e emptied) Latest(ctx context.Context) (*schema.Snapshot, error) {
	_, err := e.Dir.Latest(ctx)
	return nil, err
}
