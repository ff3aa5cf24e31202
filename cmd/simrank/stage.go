package main

import (
	"context"
	"errors"

	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/cmd/simrank/internal/metrics"
	"github.com/simrank/simrank/cmd/simrank/internal/process"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sinks/topic"
)

func (p *program) stageOptions(mode pipeline.Mode) pipeline.Options {
	opts := p.stage
	opts.Mode, opts.Version, opts.Recover = mode, process.Version(version), p.store.FromGeneration > 0
	opts.Config.Weighted, opts.Config.WindowSeconds = p.mapping.Weight != "", p.window.Seconds()
	if opts.Config.Recommend == 0 {
		opts.Config.RecommendSettings = schema.RecommendSettings{}
	}
	return opts
}

// write runs one step of the pipeline, and prints its result.
func (p *program) write(ctx context.Context, location string, step func(*tables.Dir, pipeline.Runtime) (pipeline.Result, error)) error {
	return p.withOutput(ctx, location, func(dir *tables.Dir, rt pipeline.Runtime) error {
		if p.continuous() {
			rt.AfterCommit = thenPrune(rt.AfterCommit, dir)
		}
		result, err := step(dir, rt)
		p.display.Clear()
		if err != nil || p.continuous() {
			return err
		}
		// A failed prune must not keep a staged generation from its shards. Its commit will tell.
		if err := inspect.Outcome(p.stdout, dir, result, p.view); err != nil || result.Outcome == pipeline.Staged {
			return err
		}
		return dir.Prune(ctx)
	})
}

type afterCommit = func(context.Context, *schema.Manifest) error

// inTurn runs every hook, even after one has failed.
func inTurn(hooks []afterCommit) afterCommit {
	return func(ctx context.Context, m *schema.Manifest) (err error) {
		for _, hook := range hooks {
			err = errors.Join(err, hook(ctx, m))
		}
		return err
	}
}

// thenPrune has a continuous run try a failed prune again, as it does the hook.
func thenPrune(hook afterCommit, dir *tables.Dir) afterCommit {
	return func(ctx context.Context, m *schema.Manifest) error {
		if hook == nil {
			return dir.Prune(ctx)
		}
		return errors.Join(hook(ctx, m), dir.Prune(ctx))
	}
}

// withOutput keeps the metrics server, the output, the feature topics and the lakehouse tables open during work.
func (p *program) withOutput(ctx context.Context, location string, work func(*tables.Dir, pipeline.Runtime) error) (err error) {
	if err := p.checkFeatureTopics(); err != nil {
		return err
	}
	rt := pipeline.Runtime{Workers: p.stage.Workers, Logger: p.log, Observers: []pipeline.Observer{p.display.Observer()}}
	if p.listen != "" {
		m := metrics.New()
		if p.kafkaOutage != nil {
			m.WatchKafka(p.kafkaOutage)
		}
		server, listenErr := m.Listen(p.listen, p.log)
		if listenErr != nil {
			return listenErr
		}
		defer func() { err = errors.Join(err, server.Close()) }()
		rt.Observers = append(rt.Observers, m.Observer())
	}
	dir, err := p.openDir(ctx, location)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, dir.Close()) }()
	var hooks []afterCommit
	for _, t := range p.featureTopics() {
		publisher, openErr := topic.Open(ctx, t.Config)
		if openErr != nil {
			return openErr
		}
		defer func() { err = errors.Join(err, publisher.Close()) }()
		hooks = append(hooks, func(ctx context.Context, m *schema.Manifest) error { return p.publishLists(ctx, dir, m, t, publisher) })
	}
	var lakes lakehouses
	defer func() { err = errors.Join(err, lakes.Close()) }()
	if err := lakes.open(ctx, p, location, dir); err != nil {
		return err
	}
	hooks = append(hooks, lakes.hooks()...)
	if len(hooks) > 0 {
		rt.AfterCommit = inTurn(hooks)
	}
	return work(dir, rt)
}

func (p *program) openDir(ctx context.Context, location string) (*tables.Dir, error) {
	opts := p.store
	opts.Logger, opts.HoldLists = p.log, p.continuous() && len(p.featureTopics()) > 0
	return tables.Open(ctx, location, opts)
}
