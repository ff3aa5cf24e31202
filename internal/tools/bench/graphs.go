package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/internal/tools/synthetic"
	"github.com/simrank/simrank/internal/tools/truth"
)

// graph is a file in the data folder, or a generated one.
type graph struct {
	truth.Case
	generate  func(times int, w io.Writer) error // nil for a file
	scale     int
	reference func() (truth.Reference, error) // nil when there is none
}

// args is a command line with the flags that say what the graph is.
func (g graph) args(args ...string) []string { return slices.Concat(args, g.Flags) }

func (g graph) is(kind string) bool { return slices.Contains(g.Flags, "--graph="+kind) }

// times is a generated graph with so many times the nodes and edges.
func (g graph) times(n int) (graph, error) {
	if g.generate == nil {
		return g, fmt.Errorf("%s is not generated, so it has one size", g.Name)
	}
	if n > 1 {
		g.Name, g.File, g.scale, g.reference = fmt.Sprint(g.Name, "-x", n), fmt.Sprint(g.File, "-x", n), g.scale*n, nil
	}
	return g, nil
}

func (b *bench) findGraphs() error {
	b.catalog = map[string]graph{}
	b.addGenerated()
	if b.data != "" {
		if _, err := os.Stat(filepath.Join(b.data, "graphs")); err != nil {
			return fmt.Errorf("%w: docs/data.md says what DATA holds", err)
		}
		b.addPublic()
	}
	for _, name := range strings.FieldsFunc(b.graphNames, func(r rune) bool { return r == ',' }) {
		g, known := b.catalog[name]
		if !known {
			return fmt.Errorf("-graphs %s: the graphs at hand are %s", name, strings.Join(slices.Sorted(maps.Keys(b.catalog)), ", "))
		}
		b.chosen = append(b.chosen, g)
	}
	return nil
}

func (b *bench) addGenerated() {
	community := func(times float64) ([]synthetic.Edge, error) { return synthetic.WikiSize.Times(times).Generate(1) }
	shop := func(times float64) ([]synthetic.Edge, error) { return synthetic.MediumShop.Times(times).Generate(1) }
	for _, c := range []struct {
		name, kind string
		edges      func(times float64) ([]synthetic.Edge, error)
		size       float64
	}{
		{"community", setting.Undirected, community, 1},
		{"shop", setting.Bipartite, shop, 1},
		// About 3,000 nodes, for which exact SimRank takes seconds.
		{"small-community", setting.Undirected, community, 0.02},
		{"small-directed", setting.Directed, community, 0.02},
		{"small-shop", setting.Bipartite, shop, 0.04},
	} {
		g := graph{Case: truth.Case{Name: c.name, File: c.name, Flags: []string{"--graph=" + c.kind}}, scale: 1}
		if c.kind == setting.Bipartite {
			g.Flags = append(g.Flags, "--side="+setting.SideDst)
		}
		g.generate = func(times int, w io.Writer) error {
			edges, err := c.edges(c.size * float64(times))
			return errors.Join(err, synthetic.WriteCSV(w, edges))
		}
		if c.size < 1 {
			g.reference = func() (truth.Reference, error) {
				edges, err := c.edges(c.size)
				if err != nil {
					return nil, err
				}
				return truth.Exact(context.Background(), c.kind, edges)
			}
		}
		b.catalog[c.name] = g
	}
}

// addPublic adds what the data folder has. Its reference neighbours for wiki-size
// belong to the graphs of its own generator.
func (b *bench) addPublic() {
	add := func(g graph, needs string) {
		if path := filepath.Join(b.data, "truth", g.Name+".csv.gz"); exists(path) {
			g.reference = func() (truth.Reference, error) { return truth.Read(path) }
		}
		if exists(needs) {
			b.catalog[g.Name] = g
		}
	}
	for _, c := range slices.Concat(truth.Public, truth.Large) {
		add(graph{Case: c}, filepath.Join(b.data, "graphs", c.File))
	}
	generator := filepath.Join(b.data, "tools/gengraph.go")
	generate := func(times int, w io.Writer) error {
		size := synthetic.WikiSize.Times(float64(times))
		cmd := exec.Command("go", "run", generator, strconv.Itoa(size.Nodes), strconv.Itoa(size.Edges), "1")
		cmd.Stdout, cmd.Stderr = w, os.Stderr
		return cmd.Run()
	}
	const undirected = "--graph=" + setting.Undirected
	add(graph{Case: truth.Case{Name: "wiki-size", File: "wiki-size", Flags: []string{undirected}}, generate: generate, scale: 1}, generator)
	add(graph{Case: truth.Case{Name: "wiki-size-c03", File: "wiki-size", Flags: []string{undirected, "--decay=0.3"}}, generate: generate, scale: 1}, generator)
	add(graph{Case: truth.Case{Name: "wiki-x10", File: "wiki-size-x10", Flags: []string{undirected}}, generate: generate, scale: 10}, generator)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// graphs is a section's graphs: those of -graphs, or else the public ones that are
// at hand, or else the generated ones.
func (b *bench) graphs(public []string, generated ...string) (found []graph) {
	if b.chosen != nil {
		return b.chosen
	}
	for _, name := range public {
		if g, known := b.catalog[name]; known {
			found = append(found, g)
		}
	}
	if found == nil {
		return b.graphs(generated)
	}
	return found
}

// large is the graph of the sections that take one large one.
func (b *bench) large() graph { return b.graphs([]string{"wiki-size"}, "community")[0] }

// file returns a graph's path. It writes a generated graph the first time.
func (b *bench) file(g graph) (string, error) {
	if g.generate == nil {
		return filepath.Join(b.data, "graphs", g.File), nil
	}
	path := filepath.Join(b.work, g.File+".csv")
	if exists(path) {
		return path, nil
	}
	file, err := os.Create(path)
	if err != nil {
		return "", err
	}
	if err := errors.Join(g.generate(g.scale, file), file.Close()); err != nil {
		return "", errors.Join(err, os.Remove(path))
	}
	return path, nil
}
