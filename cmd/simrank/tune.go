package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/cmd/simrank/internal/produce"
	"github.com/simrank/simrank/cmd/simrank/internal/progress"
	"github.com/simrank/simrank/cmd/simrank/internal/tune"
	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sources/file"
)

// usualLength is the length of the lists that are graded, when nothing says otherwise.
const usualLength = 20

func (p *program) gradingFlags(title string, own ...cli.Flag) cli.Group {
	return cli.Group{Title: title, Flags: slices.Concat(own, []cli.Flag{p.jsonFlag()}, only(p.resourceFlags(), "workers", "memory-limit"))}
}

func (p *program) tuneCommand() *cli.Command {
	var save, split string
	c := &p.stage.Config
	own := p.gradingFlags("Tuning",
		cli.Flag{Name: "save", Arg: "FILE", Value: cli.Path(&save),
			Help: "write the settings to this file for --config; it keeps its other settings, or if new starts from those of --config"},
		cli.Flag{Name: "recommend", Arg: "N", Default: fmt.Sprint(usualLength), Value: cli.Int(&c.Recommend, 0, 1000),
			Help: "the length of the lists to tune for; 0 tunes the neighbours alone"},
		cli.Flag{Name: "top-k", Arg: "K", Default: fmt.Sprint(tune.UsualTopK), Value: cli.Int(&c.TopK, 0, 1000),
			Help: "the neighbours of an item that are added up for a list; 0 tunes the recommendations alone"},
		cli.Flag{Name: "split", Arg: "RULE", Default: tune.SplitAuto, Value: cli.Choice(&split, tune.SplitAuto, tune.SplitNewest, tune.SplitRandom),
			Help: "which edges are held out; auto takes the newest if they have times"},
		cli.Flag{Name: "seed", Arg: "N", Default: fmt.Sprint(defaults.Seed), Value: cli.Int(&c.Seed, 0, cli.NoLimit),
			Help: "picks the edges and the src nodes that are sampled"},
	)
	return &cli.Command{
		Name: "tune", Args: "FILE...", Summary: "Find the settings that give the best recommendations",
		Details: `It holds some edges out, and searches the settings of the neighbours and of the recommendations that best
			foresee them. In place of files it takes the DIR of a published generation. Files are a bipartite graph
			unless --graph says otherwise.`,
		Examples: `
simrank tune purchases.csv --src user --dst item --save shop.yaml
simrank compute purchases.csv --config shop.yaml --out shop
simrank tune shop --save shop.yaml`,
		Groups: []cli.Group{own, p.fileFlags(), p.fieldFlags(), p.graphFlags()},
		Run:    p.action(func(ctx context.Context, paths []string) error { return p.tune(ctx, paths, split, save) }),
	}
}

func (p *program) tune(ctx context.Context, paths []string, split, save string) (err error) {
	var saved *tune.SettingsFile
	if save != "" {
		saved, err = tune.OpenSettings(save, p.configFile())
		if err != nil {
			return err
		}
	}
	given := p.stage.Config
	graph, err := p.storedGraph(ctx, paths)
	if graph == nil && err == nil {
		graph, err = p.readTimedGraph(ctx, p.fileConfig(paths, cmp.Or(p.givenGraph(), setting.Bipartite)), split)
	}
	if err != nil {
		return err
	}
	c := &graph.Manifest.Config
	if c.Graph == setting.Bipartite && c.Side == setting.SideBoth && !p.call.Given("side") {
		c.Side = setting.SideDst // the settings are for the lists of items
	}
	opts := p.gradingOptions(cmp.Or(given.Recommend, usualLength), given.Seed)
	c.TopK, c.Recommend = given.TopK, given.Recommend
	if c.Graph != setting.Bipartite {
		c.Recommend = 0
	}
	if c.TopK == 0 && c.Recommend == 0 {
		return schema.UsageErrorf("there is no table to tune: give a --top-k above 0, or on a bipartite graph a --recommend")
	}
	result, err := tune.Tune(ctx, graph, split, opts)
	p.display.Clear()
	if err == nil && saved != nil {
		err = saved.Save(append(p.graphSettings(*c), result.Settings()...))
	}
	if err != nil {
		return err
	}
	return inspect.Tuning(p.stdout, result, opts.Length, save, p.view)
}

func (p *program) configFile() string {
	if typed := p.call.TypedValues("config"); typed != nil {
		return typed[len(typed)-1]
	}
	return p.call.Getenv("SIMRANK_CONFIG")
}

// graphSettings lists the typed flags that say how to read the same graph again.
func (p *program) graphSettings(c schema.Config) []tune.Setting {
	settings := []tune.Setting{{Flag: "graph", Values: []string{c.Graph}}, {Flag: "side", Values: []string{c.Side}}}
	for _, f := range slices.Concat(p.fileFlags().Flags, p.fieldFlags().Flags, only(p.graphFlags(), "id-type", "repeats", "window")) {
		if values := p.call.TypedValues(f.Name); values != nil {
			settings = append(settings, tune.Setting{Flag: f.Name, Values: values})
		}
	}
	return settings
}

func (p *program) gradingOptions(length int, seed uint64) tune.Options {
	return tune.Options{
		Length: length, Seed: seed, Workers: p.stage.Workers, Memory: p.stage.UsableMemory(),
		Progress: func(step string) { p.display.Show(progress.Step{Name: "grade", Detail: step}) },
	}
}

// storedGraph returns the latest generation's graph, or nil if paths do not name an output location.
func (p *program) storedGraph(ctx context.Context, paths []string) (_ *tune.Graph, err error) {
	info, statErr := os.Stat(paths[0])
	folder := statErr == nil && info.IsDir()
	if len(paths) > 1 || !folder && !strings.Contains(paths[0], "://") {
		return nil, nil
	}
	dir, err := p.openDir(ctx, paths[0])
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, dir.Close()) }()
	g, err := dir.Generation(ctx, 0)
	if errors.Is(err, tables.ErrNoGeneration) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	stored, err := g.Snapshot(ctx)
	return &tune.Graph{Snapshot: stored}, err
}

// readTimedGraph looks for a column of times, as --window does, and does without if the files have none.
func (p *program) readTimedGraph(ctx context.Context, c file.Config, split string) (*tune.Graph, error) {
	if split != tune.SplitRandom && c.Mapping.Time == "" && !c.NeedTime && !slices.ContainsFunc(c.Paths, produce.IsPipe) {
		timed := c
		timed.NeedTime, timed.SkipBad = true, false
		graph, err := p.readGraph(ctx, timed)
		if !errors.Is(err, schema.ErrUsage) && !errors.Is(err, schema.ErrData) {
			return graph, err
		}
	}
	return p.readGraph(ctx, c)
}

// readGraph reads files as compute does.
func (p *program) readGraph(ctx context.Context, files file.Config) (_ *tune.Graph, err error) {
	source, err := file.New(files)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	given, opts := p.stageOptions(pipeline.ModeReplace).Config, pipeline.Options{Config: defaults, Mode: pipeline.ModeReplace, MemoryLimit: p.stage.MemoryLimit}
	c := &opts.Config
	c.Graph, c.Side, c.IDType, c.Repeats = files.Graph, cmp.Or(given.Side, c.Side), given.IDType, cmp.Or(given.Repeats, c.Repeats)
	c.Weighted, c.WindowSeconds = given.Weighted, given.WindowSeconds
	opts.Workers, opts.Logger = p.stage.Workers, slog.New(warnings{p.log.Handler()})
	return tune.Read(ctx, source, opts)
}

// warnings keeps a stage that only reads from logging that it has published.
type warnings struct{ slog.Handler }

func (w warnings) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && w.Handler.Enabled(ctx, level)
}

func (p *program) evaluateCommand() *cli.Command {
	var test string
	var length int
	own := p.gradingFlags("Evaluation",
		cli.Flag{Name: "test", Arg: "FILE", Required: true, Value: cli.Path(&test), Help: "edges that the generation has not seen"},
		cli.Flag{Name: "at", Arg: "N", Value: cli.Int(&length, 1, 1000), Help: "the length of the lists to grade; by default the generation's --recommend, or 20"},
		p.generationFlag(notLatest),
	)
	return &cli.Command{
		Name: "evaluate", Args: "DIR", Summary: "Grade a generation's lists against later edges",
		Details: `It prints recall, NDCG, coverage and popularity for the recommendations, and for the sum of the neighbours
			of a src node's items, beside most popular, cosine and plain SimRank.`,
		Examples: `simrank evaluate shop --test next-week.csv`,
		Groups:   []cli.Group{own, p.fileFlags(), p.fieldFlags()},
		Run: p.reading(func(ctx context.Context, dir *tables.Dir, _ []string) error {
			return p.evaluate(ctx, dir, test, length)
		}),
	}
}

func (p *program) evaluate(ctx context.Context, dir *tables.Dir, test string, length int) error {
	g, err := dir.Generation(ctx, p.view.Generation)
	if err != nil {
		return err
	}
	c := g.Manifest.Config
	if c.Recommend > 0 && length > c.Recommend {
		return schema.UsageErrorf("--at is %d, but generation %d has lists of %d: grade no more, or build it with --recommend %[1]d", length, g.Manifest.Generation, c.Recommend)
	}
	p.stage.Config.IDType = c.IDType
	graph, err := p.readGraph(ctx, p.fileConfig([]string{test}, c.Graph))
	if err != nil {
		return err
	}
	opts := p.gradingOptions(cmp.Or(length, c.Recommend, usualLength), c.Seed)
	result, err := tune.Evaluate(ctx, dir, g, graph.Snapshot, opts)
	p.display.Clear()
	if err != nil {
		return err
	}
	return inspect.Evaluation(p.stdout, g.Manifest.Generation, result, opts.Length, p.view)
}
