package main

import (
	"context"
	"errors"
	"os"
	"strings"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sources/kafka"
)

func (p *program) runCommand() *cli.Command {
	return &cli.Command{
		Name: "run", Summary: "Follow Kafka topics and publish generations",
		Details: `It resumes from the graph, offsets and factors of the latest generation in --out, and publishes
			nothing while nothing is new. The default event is {"src":"u1","dst":"p7"}, with an optional "op"
			(add or remove) and "ts".`,
		Examples: `
simrank run --brokers localhost:9092 --topic links --out related --every 5m --keep 10
simrank run --brokers localhost:9092 --topic links --out s3://lake/related --once
simrank run --brokers localhost:9092 --topic shop --out related --graph bipartite --side dst \
    --src user.id --dst item.sku --filter type=purchase --window 90d`,
		Groups: []cli.Group{
			p.connectionFlags(true), p.eventFlags(), p.registryFlags(), p.scheduleFlags(), p.outputFlags(), p.fieldFlags(), p.graphFlags(),
			p.neighborFlags(), p.recommendFlags(), p.factorFlags(), p.publishFlags(), p.lakehouseFlags(), p.resourceFlags(),
		},
		Run: p.action(p.run),
	}
}

func (p *program) run(ctx context.Context, _ []string) (err error) {
	mode := pipeline.ModeFollow
	if p.once {
		mode = pipeline.ModeOnce
	}
	opts := p.stageOptions(mode)
	if err := p.checkRun(); err != nil {
		return err
	}
	if err := opts.Validate(); err != nil {
		return err
	}
	source, err := p.kafkaSource()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	p.kafkaOutage = source.Outage
	return p.write(ctx, p.out, func(dir *tables.Dir, rt pipeline.Runtime) (pipeline.Result, error) {
		opts.Runtime = rt
		return pipeline.Run(ctx, source, dir, opts)
	})
}

func (p *program) checkRun() error {
	for _, flag := range []string{"every", "every-events"} {
		if p.call.Typed("once") && p.once && p.call.Typed(flag) {
			return schema.UsageErrorf("--once rebuilds one time, so it cannot go with --%s", flag)
		}
	}
	return p.checkFeatureTopics()
}

func (p *program) kafkaSource() (*kafka.Source, error) {
	c := p.events
	c.Connection, c.Once, c.Logger = p.kafkaConnection(), p.once, p.log
	c.SkipBadEvents, c.ResumeAtGaps = p.onBadEvent == "skip", p.onOffsetGap == "resume"
	c.Decode.Mapping, c.Decode.Logger = p.fields(), p.log
	r := &c.Decode.Registry
	r.Password, r.Token = p.call.Getenv(registryPasswordVariable), p.call.Getenv(registryTokenVariable)
	r.Headers = strings.Join(p.registryHeaders, ",")
	if _, err := os.Stat(r.PasswordFile); r.PasswordFile != "" && err != nil { // also without --registry
		return nil, schema.UsageErrorf("--registry-password-file: %w", err)
	}
	return kafka.New(c)
}

func (p *program) kafkaConnection() kafka.Connection {
	c := p.connection
	c.Password, c.Token = p.call.Getenv(saslPasswordVariable), p.call.Getenv(saslTokenVariable)
	return c
}

func (p *program) fields() schema.Mapping {
	m := p.mapping
	m.Int64IDs, m.Summed = p.stage.Config.IDType == setting.Int64IDs, p.stage.Config.Repeats == setting.RepeatsSum
	return m
}

// continuous reports whether the command has no end of its own, so that a
// signal is its normal way to stop.
func (p *program) continuous() bool { return p.call.Command == "run" && !p.once }
