package main

import (
	"context"
	"slices"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/sinks/tables"
)

func (p *program) recommendCommand() *cli.Command {
	return &cli.Command{
		Name: "recommend", Args: "DIR NODE", Summary: "Print a src node's recommendations, and the items behind each",
		Details:  "The generation must have been built with --recommend.",
		Examples: `simrank recommend shop alice --limit 5`,
		Groups:   []cli.Group{{Title: "List", Flags: only(p.lookupFlags(), "limit", "generation", "json")}},
		Run: p.reading(func(ctx context.Context, dir *tables.Dir, args []string) error {
			return inspect.Recommend(ctx, p.stdout, dir, args[0], p.view)
		}),
	}
}

// only picks flags from a group.
func only(g cli.Group, names ...string) []cli.Flag {
	return slices.DeleteFunc(g.Flags, func(f cli.Flag) bool { return !slices.Contains(names, f.Name) })
}
