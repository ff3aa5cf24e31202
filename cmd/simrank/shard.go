package main

import (
	"context"
	"strconv"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/process"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

const shardExamples = `
simrank compute links.txt.gz --out related --shards 2
simrank shard related 0 & simrank shard related 1 & wait
simrank commit related`

func (p *program) shardCommand() *cli.Command {
	return &cli.Command{
		Name: "shard", Args: "DIR INDEX", Summary: "Write one shard of a staged generation's neighbours",
		Details: `INDEX counts from 0. The settings are those that the generation was staged with. A shard may safely
			be retried, or run twice at once.`,
		Examples: shardExamples,
		Groups:   []cli.Group{{Title: "Result", Flags: []cli.Flag{p.jsonFlag()}}, p.resourceFlags()},
		Run: p.action(func(ctx context.Context, args []string) error {
			index, err := strconv.Atoi(args[1])
			if err != nil {
				return schema.UsageErrorf("INDEX is %q, but must be a shard's number, from 0", args[1])
			}
			return p.write(ctx, args[0], func(dir *tables.Dir, rt pipeline.Runtime) (pipeline.Result, error) {
				return pipeline.Shard(ctx, oneBuild{dir}, index, rt)
			})
		}),
	}
}

func (p *program) commitCommand() *cli.Command {
	return &cli.Command{
		Name: "commit", Args: "DIR", Summary: "Audit and publish a staged generation",
		Details:  `If shards are missing it names them, and the generation stays staged. It may safely be repeated.`,
		Examples: shardExamples,
		Groups: []cli.Group{
			{Title: "Commit", Flags: []cli.Flag{p.keepFlag(), p.jsonFlag()}},
			p.publishFlags(), p.lakehouseFlags(), p.connectionFlags(false), p.resourceFlags(),
		},
		Run: p.action(func(ctx context.Context, args []string) error {
			return p.write(ctx, args[0], func(dir *tables.Dir, rt pipeline.Runtime) (pipeline.Result, error) {
				return pipeline.Commit(ctx, oneBuild{dir}, rt)
			})
		}),
	}
}

// oneBuild refuses a generation that another build has staged. Its lists could
// differ from those that the pilot and the audit measure.
type oneBuild struct{ *tables.Dir }

func (d oneBuild) Staged(ctx context.Context) (*schema.Staged, error) {
	staged, err := d.Dir.Staged(ctx)
	if ours := process.Version(version); staged != nil && staged.Manifest.Version != ours {
		return nil, schema.DataErrorf("generation %d was staged by simrank %s, and this is simrank %s: "+
			"use that build for every shard and the commit, or stage it again with this one",
			staged.Draft.Generation, staged.Manifest.Version, ours)
	}
	return staged, err
}
