package main

import (
	"context"
	"errors"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/demo"
	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sources/file"
)

func (p *program) demoCommand() *cli.Command {
	output := cli.Group{Title: "Demo output", Flags: []cli.Flag{
		{Name: "out", Arg: "DIR", Default: "simrank-demo", Value: cli.Path(&p.out),
			Help: "where generations go; it may hold those of an earlier demo, but no others"},
	}}
	return &cli.Command{
		Name: "demo", Args: "[FILE]", Summary: "Try the whole stage on an embedded broker",
		Details: `It sends FILE, or a generated shop, through the real stage in a few waves. Then it shows some
			neighbours and recommendations, the iterations of warm and cold solves, and a DuckDB query.`,
		Examples: `
simrank demo
simrank demo links.txt.gz --out /tmp/links`,
		Groups: []cli.Group{output, p.fileFlags(), p.fieldFlags(), p.graphFlags(), p.neighborFlags(), p.recommendFlags(), p.factorFlags(), p.resourceFlags()},
		Run:    p.action(p.demo),
	}
}

func (p *program) demo(ctx context.Context, paths []string) (err error) {
	if p.display.Draws() && !p.call.Given("log-level") {
		// The progress line and the last screen say it all.
		if err := p.openLog("warn"); err != nil {
			return err
		}
	}
	c := demo.Config{Stage: p.stageOptions(pipeline.ModeOnce), Display: p.display, Stdout: p.stdout}
	c.Input, err = p.demoInput(ctx, paths, &c.Stage.Config)
	if err != nil {
		return err
	}
	if err := c.Stage.Validate(); err != nil {
		return err
	}
	return p.withOutput(ctx, p.out, func(dir *tables.Dir, rt pipeline.Runtime) error {
		c.Out, c.Stage.Runtime = dir, rt
		return demo.Run(ctx, c)
	})
}

func (p *program) demoInput(ctx context.Context, paths []string, config *schema.Config) (_ *demo.Input, err error) {
	if len(paths) == 0 {
		if config.IDType != setting.StringIDs {
			return nil, schema.UsageErrorf("--id-type %s needs a FILE, since the generated shop has names for ids", config.IDType)
		}
		if !p.call.Given("graph") {
			config.Graph = setting.Bipartite
		}
		if !p.call.Given("side") && config.Graph == setting.Bipartite {
			config.Side = setting.SideDst
		}
		if config.Graph == setting.Bipartite {
			p.suitShop(config)
		}
		return demo.Shop(config.Seed), nil
	}
	source, err := file.New(p.fileConfig(paths, p.givenGraph()))
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	config.Graph, err = source.Graph(ctx)
	if err != nil {
		return nil, err
	}
	return demo.Read(ctx, source)
}

// suitShop gives the flags that were left out the values that a shop would choose.
func (p *program) suitShop(config *schema.Config) {
	if !p.call.Given("recommend") {
		config.Recommend = 5
	}
	if !p.call.Given("popularity") {
		config.Popularity = 0.7
	}
	if !p.call.Given("damping") {
		config.Damping = 0.3
	}
}
