package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/cmd/simrank/internal/report"
	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

func (p *program) similarCommand() *cli.Command {
	return &cli.Command{
		Name: "similar", Args: "DIR NODE", Summary: "Print a node's neighbours",
		Examples: `
simrank similar related 'espresso machine'
simrank similar s3://lake/movies 2571 --side dst --json`,
		Groups: []cli.Group{p.lookupFlags()},
		Run: p.reading(func(ctx context.Context, dir *tables.Dir, args []string) error {
			return inspect.Similar(ctx, p.stdout, dir, args[0], p.view)
		}),
	}
}

func (p *program) explainCommand() *cli.Command {
	return &cli.Command{
		Name: "explain", Args: "DIR A B", Summary: "Say why two nodes are similar, or why not",
		Details:  "It prints their score, and the pairs of in-neighbours that add most to it.",
		Examples: `simrank explain related 'espresso machine' 'coffee grinder' --limit 5`,
		Groups:   []cli.Group{p.lookupFlags()},
		Run: p.reading(func(ctx context.Context, dir *tables.Dir, args []string) error {
			return inspect.Explain(ctx, p.stdout, dir, args[0], args[1], p.view)
		}),
	}
}

func (p *program) statusCommand() *cli.Command {
	return &cli.Command{
		Name: "status", Args: "DIR", Summary: "Sum up the latest generation",
		Examples: `
simrank status related
simrank status related --json | jq .quality.precision_at_k`,
		Groups: []cli.Group{{Title: "Status", Flags: []cli.Flag{p.generationFlag(notLatest), p.jsonFlag()}}},
		Run: p.reading(func(ctx context.Context, dir *tables.Dir, _ []string) error {
			return inspect.Status(ctx, p.stdout, dir, p.view)
		}),
	}
}

func (p *program) verifyCommand() *cli.Command {
	return &cli.Command{
		Name: "verify", Args: "DIR", Summary: "Check every file against its checksum",
		Details: "It exits with 3 if anything is damaged.",
		Examples: `
simrank verify related
simrank verify s3://lake/related --generation 42`,
		Groups: []cli.Group{{Title: "Verification", Flags: []cli.Flag{p.generationFlag("check this generation alone"), p.jsonFlag()}}},
		Run: p.reading(func(ctx context.Context, dir *tables.Dir, _ []string) error {
			return inspect.Verify(ctx, p.stdout, dir, p.view)
		}),
	}
}

func (p *program) reportCommand() *cli.Command {
	return &cli.Command{
		Name: "report", Args: "DIR", Summary: "Write an HTML page about the generations",
		Details: `The page needs no other file. It shows the spectrum, convergence, the distributions of degrees and
			scores, precision and phase times across generations, and sample neighbours.`,
		Examples: `simrank report related --html related.html`,
		Groups: []cli.Group{{Title: "Report", Flags: []cli.Flag{
			{Name: "html", Arg: "FILE", Required: true, Value: cli.Path(&p.html), Help: "the page to write, or - for stdout"},
			p.generationFlag(notLatest),
		}}},
		Run: p.reading(p.report),
	}
}

func (p *program) report(ctx context.Context, dir *tables.Dir, _ []string) error {
	if p.html == "-" {
		return report.Write(ctx, p.stdout, dir, p.view.Generation)
	}
	var page bytes.Buffer // so that a failure leaves the last page in place
	if err := report.Write(ctx, &page, dir, p.view.Generation); err != nil {
		return err
	}
	file, err := os.Create(p.html)
	if err != nil {
		return schema.UsageErrorf("--html: %w", err)
	}
	_, err = page.WriteTo(file)
	err = errors.Join(err, file.Close())
	if err == nil {
		_, err = fmt.Fprintln(p.stdout, "Wrote", inspect.Printable(p.html))
	}
	return err
}

const notLatest = "read this generation instead of the latest"

func (f *flags) generationFlag(help string) cli.Flag {
	return cli.Flag{Name: "generation", Arg: "N", Value: cli.Int(&f.view.Generation, 1, cli.NoLimit), Help: help}
}

func (f *flags) lookupFlags() cli.Group {
	return cli.Group{Title: "Look-up", Flags: []cli.Flag{
		{Name: "side", Arg: "SIDE", Value: cli.Choice(&f.view.Side, setting.SideSrc, setting.SideDst, setting.SideBoth),
			Help: "which node is meant, when both sides of a bipartite graph have the id"},
		{Name: "limit", Arg: "N", Value: cli.Int(&f.view.Limit, 1, cli.NoLimit), Help: "the most rows to print"},
		f.generationFlag(notLatest),
		f.jsonFlag(),
	}}
}

// reading is action for a command whose first argument is an output location.
func (p *program) reading(work func(context.Context, *tables.Dir, []string) error) func(context.Context, *cli.Call) error {
	return p.action(func(ctx context.Context, args []string) error {
		dir, err := p.openDir(ctx, args[0])
		if err != nil {
			return err
		}
		return errors.Join(work(ctx, dir, args[1:]), dir.Close())
	})
}
