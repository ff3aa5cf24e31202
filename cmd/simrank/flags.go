package main

import (
	"fmt"
	"time"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sinks/topic"
	"github.com/simrank/simrank/sources/file"
	"github.com/simrank/simrank/sources/kafka"
)

// flags holds every flag's value, where possible in the form that its package
// takes. Only the flags of the command in hand are set.
type flags struct {
	stage      pipeline.Options
	store      tables.Options
	mapping    schema.Mapping
	files      file.Config
	events     kafka.Config
	connection kafka.Connection
	publish    topic.Config
	lakehouse  lakehouseSettings
	view       inspect.Options

	recommendationsTopic            string
	out, listen, html               string
	onBadEvent, onOffsetGap         string
	registryHeaders                 []string
	logFormat, logLevel, cpuProfile string
	window                          time.Duration
	once, appendFiles               bool
	partitions                      int
}

var defaults = pipeline.DefaultConfig()

func (f *flags) commonFlags() cli.Group {
	return cli.Group{Title: "Settings and logs", Flags: []cli.Flag{
		cli.ConfigFlag(),
		{Name: "log-format", Arg: "FORMAT", Default: "text", Value: cli.Choice(&f.logFormat, "text", "json"),
			Help: "how logs are written to stderr"},
		{Name: "log-level", Arg: "LEVEL", Default: "info", Value: cli.Choice(&f.logLevel, "debug", "info", "warn", "error"),
			Help: "the least level that is logged"},
		{Name: "cpu-profile", Arg: "FILE", Hidden: true, Value: cli.Path(&f.cpuProfile),
			Help: "write a CPU profile for go tool pprof"},
	}}
}

func (f *flags) graphFlags() cli.Group {
	c := &f.stage.Config
	return cli.Group{Title: "Graph", Flags: []cli.Flag{
		f.graphFlag("the kind of graph; when not given, a file that declares itself symmetric is undirected"),
		{Name: "side", Arg: "SIDE", Default: defaults.Side, Value: cli.Choice(&c.Side, setting.SideSrc, setting.SideDst, setting.SideBoth),
			Help: "which nodes of a bipartite graph get neighbours"},
		{Name: "id-type", Arg: "TYPE", Default: defaults.IDType, Value: cli.Choice(&c.IDType, setting.StringIDs, setting.Int64IDs),
			Help: "the type of the id columns in the tables"},
		{Name: "repeats", Arg: "RULE", Default: defaults.Repeats, Value: cli.Choice(&c.Repeats, setting.RepeatsLast, setting.RepeatsSum),
			Help: "whether a repeated edge replaces the weight or adds to it; without --weight, sum counts events"},
		{Name: "window", Arg: "DURATION", Value: cli.Duration(&f.window),
			Help: "expire edges this long before the newest event time, such as 30d"},
	}}
}

func (f *flags) graphFlag(help string) cli.Flag {
	return cli.Flag{Name: "graph", Arg: "KIND", Default: defaults.Graph,
		Value: cli.Choice(&f.stage.Config.Graph, setting.Directed, setting.Undirected, setting.Bipartite),
		Help:  help}
}

func (f *flags) factorFlags() cli.Group {
	c := &f.stage.Config
	return cli.Group{Title: "Factors", Flags: []cli.Flag{
		{Name: "decay", Arg: "C", Default: fmt.Sprint(defaults.Decay),
			Value: cli.Float(&c.Decay, "above 0 and below 1", func(x float64) bool { return x > 0 && x < 1 }),
			Help:  "the share of similarity that passes along an edge"},
		{Name: "rank", Arg: "N", Default: fmt.Sprint(defaults.Rank), Value: cli.Int(&c.Rank, 1, cli.NoLimit),
			Help: "columns of the factors, capped at the node count"},
		{Name: "oversample", Arg: "N", Default: fmt.Sprint(defaults.Oversample), Value: cli.Int(&c.Oversample, 0, cli.NoLimit),
			Help: "extra random columns in each iteration"},
		{Name: "iterations", Arg: "N", Default: fmt.Sprint(defaults.Iterations), Value: cli.Int(&c.Iterations, 1, cli.NoLimit),
			Help: "the most iterations of a solve"},
		{Name: "tolerance", Arg: "X", Default: fmt.Sprint(defaults.Tolerance),
			Value: cli.Float(&c.Tolerance, "from 0 up", func(x float64) bool { return x >= 0 }),
			Help:  "stop when the factors change less than this; 0 never stops early"},
		{Name: "sketch", Arg: "KIND", Default: defaults.Sketch, Value: cli.Choice(&c.Sketch, setting.SketchSubspace, setting.SketchFresh),
			Help: "whether an iteration starts from the last factors, or from a new Gaussian matrix as in the paper"},
		{Name: "seed", Arg: "N", Default: fmt.Sprint(defaults.Seed), Value: cli.Int(&c.Seed, 0, cli.NoLimit),
			Help: "the same graph, previous generation, flags and kernel give a new process the same tables"},
	}}
}

func (f *flags) neighborFlags() cli.Group {
	c := &f.stage.Config
	return cli.Group{Title: "Neighbours", Flags: []cli.Flag{
		{Name: "top-k", Arg: "K", Default: fmt.Sprint(defaults.TopK), Value: cli.Int(&c.TopK, 0, 1000),
			Help: "the most neighbours of a node; 0 writes factors only"},
		{Name: "min-score", Arg: "X", Default: "0", Value: share(&c.MinScore),
			Help: "leave out neighbours with a lower score"},
		{Name: "min-degree", Arg: "N", Default: "0", Value: cli.Int(&c.MinDegree, 0, cli.NoLimit),
			Help: "keep nodes with fewer in-neighbours out of all lists"},
		{Name: "evidence", Value: cli.Switch(&c.Evidence),
			Help: "scale scores by 1 - 2^-(common in-neighbours) before ranking"},
		{Name: "damping", Arg: "G", Default: "0", Value: share(&c.Damping),
			Help: "weigh an edge by its source's degree to the power -G, so that a very active node says less"},
		{Name: "popularity", Arg: "B", Default: "0", Value: share(&c.Popularity),
			Help: "scale a neighbour's score by its damped in-degree to the power B before ranking"},
		{Name: "scoring", Arg: "METHOD", Default: defaults.Scoring, Value: cli.Choice(&c.Scoring, setting.ScoringRefined, setting.ScoringOneStep, setting.ScoringFactors),
			Help: "how pairs are scored; only refined aims at --precision"},
		{Name: "precision", Arg: "X", Default: fmt.Sprint(defaults.Precision),
			Value: cli.Float(&c.Precision, "above 0 and at most 1", func(x float64) bool { return x > 0 && x <= 1 }),
			Help:  "the precision@k that refined scoring tunes itself to reach"},
		{Name: "min-precision", Arg: "X", Default: "0", Value: share(&c.MinPrecision),
			Help: "do not publish a generation whose audited precision is lower"},
	}}
}

func (f *flags) outputFlags() cli.Group {
	return cli.Group{Title: "Output", Flags: []cli.Flag{
		{Name: "out", Arg: "DIR", Required: true, Value: cli.Path(&f.out),
			Help: "where generations go: a folder, s3://, gs:// or azblob://"},
		f.keepFlag(),
		{Name: "cold", Value: cli.Switch(&f.stage.Cold),
			Help: "solve from scratch, not from the latest generation's factors and lists"},
		{Name: "full", Value: cli.Switch(&f.stage.Full),
			Help: "recompute every list, even after a small change"},
		{Name: "from-generation", Arg: "N", Value: cli.Int(&f.store.FromGeneration, 0, cli.NoLimit),
			Help: "recover: build on this generation instead of the latest"},
		{Name: "shards", Arg: "N", Value: cli.Int(&f.stage.Shards, 0, 100000),
			Help: "stage the generation for N shard commands and a commit, instead of publishing it"},
		f.jsonFlag(),
	}}
}

func (f *flags) keepFlag() cli.Flag {
	return cli.Flag{Name: "keep", Arg: "N", Default: "0", Value: cli.Int(&f.store.Keep, 0, cli.NoLimit),
		Help: "after each commit, delete all but the newest N generations; 0 keeps all"}
}

func (f *flags) jsonFlag() cli.Flag {
	return cli.Flag{Name: "json", Value: cli.Switch(&f.view.JSON), Help: "print the result as JSON"}
}

func (f *flags) scheduleFlags() cli.Group {
	return cli.Group{Title: "When to rebuild", Flags: []cli.Flag{
		{Name: "every", Arg: "DURATION", Default: "5m", Value: cli.Duration(&f.stage.Every),
			Help: "rebuild this often, if there are new events; 0 leaves it to --every-events"},
		{Name: "every-events", Arg: "N", Value: cli.Int(&f.stage.EveryEvents, 0, cli.NoLimit),
			Help: "also rebuild as soon as N events are new"},
		{Name: "once", Value: cli.Switch(&f.once),
			Help: "read to the end of the topic as it stood at the start, publish and exit"},
	}}
}

func (f *flags) publishFlags() cli.Group {
	return cli.Group{Title: "Feature topic", Flags: []cli.Flag{
		{Name: "publish-topic", Arg: "TOPIC", Value: cli.String(&f.publish.Topic),
			Help: "keep this compacted topic equal to the latest neighbour table"},
		{Name: "publish-recommendations", Arg: "TOPIC", Value: cli.String(&f.recommendationsTopic),
			Help: "keep this compacted topic equal to the latest recommendations"},
		{Name: "publish-tolerance", Arg: "X", Default: "0.01",
			Value: cli.Float(&f.publish.Tolerance, "from 0 and below 1", func(x float64) bool { return x >= 0 && x < 1 }),
			Help:  "do not resend a list with the same neighbours unless a score moved by more than this share"},
	}}
}

func (f *flags) resourceFlags() cli.Group {
	return cli.Group{Title: "Resources and monitoring", Flags: []cli.Flag{
		{Name: "workers", Arg: "N", Default: "0", Value: cli.Int(&f.stage.Workers, 0, 4096),
			Help: "threads that solve; 0 uses every core"},
		{Name: "memory-limit", Arg: "SIZE", Value: cli.Size(&f.stage.MemoryLimit),
			Help: "the memory to stay within, such as 8GiB; the machine's and the container's limits always apply"},
		{Name: "listen", Arg: "ADDRESS", Value: cli.String(&f.listen),
			Help: "serve /metrics, /healthz and /readyz here, such as 127.0.0.1:9090 or :9090"},
	}}
}

func share(p *float64) cli.Value {
	return cli.Float(p, "from 0 to 1", func(x float64) bool { return x >= 0 && x <= 1 })
}
