package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/simrank/simrank/internal/tools/synthetic"
	"github.com/simrank/simrank/pipeline"
)

// split is a file of training edges and one of test edges.
type split struct{ name, train, test string }

// splits returns the published splits that are at hand, or else that of a generated shop.
func (b *bench) splits() (found []split, err error) {
	for _, name := range []string{"gowalla", "yelp2018"} {
		prefix := filepath.Join(b.data, "graphs", name)
		s := split{name, prefix + "-train.csv.gz", prefix + "-test.csv.gz"}
		if b.data != "" && exists(s.train) && exists(s.test) {
			found = append(found, s)
		}
	}
	if found != nil {
		return found, nil
	}
	s := split{"shop", filepath.Join(b.work, "shop-train.csv"), filepath.Join(b.work, "shop-test.csv")}
	edges, err := synthetic.MediumShop.Generate(1)
	cut := len(edges) * 4 / 5
	return []split{s}, errors.Join(err, writeGenerated(s.train, edges[:cut]), writeGenerated(s.test, edges[cut:]))
}

func writeGenerated(path string, edges []synthetic.Edge) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(synthetic.WriteCSV(file, edges), file.Close())
}

// tuned is a run of tune, and one of compute with its settings.
type tuned struct {
	tuning   usage
	settings string // the file
	*rebuild
}

func (b *bench) tuneAndCompute(train string, flags ...string) (t tuned, err error) {
	folder, err := os.MkdirTemp(b.work, "tuned")
	if err != nil {
		return t, err
	}
	t.settings = filepath.Join(folder, "settings.yaml")
	t.tuning, err = measure(b.binary, append([]string{"tune", train, "--json", "--save", t.settings}, flags...)...)
	if err != nil {
		return t, err
	}
	t.rebuild, err = b.publish("", "compute", train, "--config", t.settings)
	return t, err
}

func (t tuned) describe() string {
	c, s := t.Config, t.Config.RecommendSettings
	return fmt.Sprintf("decay %v, damping %v, popularity %v | rank %d, damping %v, popularity %v, smoothing %v, sharpening %v",
		c.Decay, c.Damping, c.Popularity, s.Rank, s.Damping, s.Popularity, s.Smoothing, s.Sharpening)
}

// figures is one method's row in the output of evaluate.
type figures struct {
	Method                             string
	Recall, NDCG, Coverage, Popularity float64
}

type evaluation struct {
	Results   []figures
	Newcomers struct {
		Users   int
		Results []figures
	}
}

func (b *bench) evaluate(r *rebuild, test string, flags ...string) (e evaluation, err error) {
	u, err := measure(b.binary, append([]string{"evaluate", r.out, "--test", test, "--json"}, flags...)...)
	if err != nil {
		return e, err
	}
	return e, json.Unmarshal(u.stdout, &e)
}

// scan runs a script of this folder, and reads the numbers that it prints.
func scan(script string, args []string, numbers ...any) error {
	u, err := python(append([]string{"internal/tools/bench/" + script}, args...)...)
	if err == nil {
		_, err = fmt.Sscan(string(u.stdout), numbers...)
	}
	return err
}

// recall grades both tables on each split, with settings that tune chose from its
// training file, and times them beside ALS.
func (b *bench) recall() error {
	splits, err := b.splits()
	for _, s := range splits {
		if err == nil {
			err = b.recallOn(s)
		}
	}
	return err
}

func (b *bench) recallOn(s split) error {
	t, err := b.tuneAndCompute(s.train)
	if err != nil {
		return err
	}
	untuned, err := b.publish("", "compute", s.train, "--graph=bipartite", "--top-k=0", "--recommend=20")
	if err != nil {
		return err
	}
	e, err := b.evaluate(t.rebuild, s.test)
	if err != nil {
		return err
	}
	var table, recipe, untunedTable, alsSeconds, alsRecall float64
	if err := errors.Join(
		scan("recall.py", []string{filepath.Join(t.out, "latest"), s.train, s.test}, &table, &recipe),
		scan("recall.py", []string{filepath.Join(untuned.out, "latest"), s.train, s.test}, &untunedTable),
		scan("als_baseline.py", []string{s.train, s.test}, &alsSeconds, &alsRecall),
	); err != nil {
		return err
	}
	header(s.name, "Recall@20", "NDCG@20", "coverage", "popularity")
	for _, f := range e.Results {
		row("evaluate: %s | %.4f | %.4f | %.0f%% | %.0f", f.Method, f.Recall, f.NDCG, 100*f.Coverage, f.Popularity)
	}
	row("from the Parquet: recommendations | %.4f | | |", table)
	row("from the Parquet: neighbors, at precision %s | %.4f | | |", t.statedPrecision(), recipe)
	row("from the Parquet: recommendations, untuned | %.4f | | |", untunedTable)
	row("implicit's ALS | %.4f | | |", alsRecall)
	header(s.name, "neighbours", "recommendations")
	row("tune chose | %s", t.describe())
	header(s.name, "seconds", "MB", "in runs of ALS", "in tuned runs")
	row("ALS, to fit and recommend | %.1f | | 1 |", alsSeconds)
	for i, u := range []usage{t.usage, untuned.usage, t.tuning} {
		name := []string{"the tuned run", "untuned, with `--top-k 0`", "`tune`"}[i]
		row("%s | %.1f | %.0f | %.2f | %.1f", name, u.seconds, u.megabytes, u.seconds/alsSeconds, u.seconds/t.seconds)
	}
	return nil
}

// baskets hides one item from each later basket, and counts how often a top 10 finds it.
func (b *bench) baskets() error {
	for _, name := range []string{"online-retail", "yoochoose"} {
		source := filepath.Join(b.data, "graphs", name+".csv.gz")
		if b.data == "" || !exists(source) {
			fmt.Printf("\n%s is not at hand.\n", name)
			continue
		}
		if err := b.basketsOn(split{name, filepath.Join(b.work, name+"-earlier.csv"), filepath.Join(b.work, name+"-later.csv")}, source); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) basketsOn(s split, source string) error {
	if err := scan("split_baskets.py", []string{source, s.train, s.test}); err != nil {
		return err
	}
	fields := []string{"--src=basket", "--dst=item"}
	// Only the order of the times matters, so days may pass for seconds.
	t, err := b.tuneAndCompute(s.train, slices.Concat(fields, []string{"--time=at", "--time-unit=s", "--recommend=10"})...)
	if err != nil {
		return err
	}
	short, err := b.publish("", "compute", s.train, "--config", t.settings, "--top-k=10", "--recommend=0")
	if err != nil {
		return err
	}
	for _, r := range []*rebuild{t.rebuild, short} {
		e, err := b.evaluate(r, s.test, append(fields, "--at=10")...)
		if err != nil {
			return err
		}
		header(fmt.Sprintf("%s, %d baskets, `--top-k %d`", s.name, e.Newcomers.Users, r.Config.TopK), "found in the top 10")
		for _, f := range e.Newcomers.Results {
			row("%s | %.4f", f.Method, f.Recall)
		}
	}
	header(s.name, "neighbours", "recommendations")
	row("tune chose | %s", t.describe())
	return nil
}

// recommendGrowth times a generated shop, and one of ten times the size.
func (b *bench) recommendGrowth() error {
	small := b.graphs([]string{"shop"})[0]
	large, err := small.times(10)
	if err != nil {
		return err
	}
	header("seconds", small.Name, large.Name, "ratio", "of the recommend phase", "MB of the larger")
	for _, flags := range [][]string{
		{"--recommend=20", "--top-k=0"},
		{"--recommend=20", "--top-k=100", "--decay=0.03", "--damping=0.3", "--popularity=0.8"},
	} {
		one, err := b.compute(small, flags...)
		if err != nil {
			return err
		}
		ten, err := b.compute(large, flags...)
		if err != nil {
			return err
		}
		row("%s | %.1f | %.1f | %.1f | %.1f | %.0f", label("with", flags), one.seconds, ten.seconds, ten.seconds/one.seconds,
			ten.Phases[pipeline.PhaseRecommend]/one.Phases[pipeline.PhaseRecommend], ten.megabytes)
	}
	return nil
}
