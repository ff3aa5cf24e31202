package file_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/schema"
)

func readShared(t *testing.T, words, name string) outcome {
	t.Helper()
	return readPaths(t, words, "", testenv.Shared(t, name))
}

func TestPublishedFiles(t *testing.T) {
	for _, c := range []struct {
		name, graph           string
		nodes, sources, edges int // 0 where no figure is published
	}{
		{"files/out.dolphins", "undirected", 62, 0, 159},
		{"files/ca-netscience.mtx", "undirected", 379, 0, 914},
		{"files/soc-karate.mtx", "directed", 34, 0, 78},
		{"files/soc-wiki-Vote.mtx", "directed", 889, 0, 2914},
		{"files/polblogs.mtx", "directed", 0, 0, 19025},
		{"files/crisis-edges.csv", "directed", 96, 0, 273},
		{"files/neo4j-northwind-purchased_rels.csv", "directed", 0, 89, 830},
		{"graphs/wikispeedia-links.tsv", "directed", 4589, 0, 119879},
		{"graphs/soc-sign-bitcoinotc.csv.gz", "directed", 5881, 0, 35592},
		{"graphs/sx-mathoverflow.txt.gz", "directed", 24818, 0, 239978},
		{"graphs/ca-GrQc.txt", "directed", 5242, 0, 28980},
		{"graphs/ml-latest-small-ratings.csv", "directed", 0, 610, 100836},
	} {
		t.Run(c.name, func(t *testing.T) {
			o := readShared(t, "", c.name)
			nodes, sources, edges := map[string]bool{}, map[string]bool{}, map[[2]string]bool{}
			for _, event := range o.events {
				ends := strings.Split(event, ">")
				nodes[ends[0]], nodes[ends[1]], sources[ends[0]] = true, true, true
				if o.graph == "undirected" {
					slices.Sort(ends)
				}
				edges[[2]string(ends)] = true
			}
			if o.err != nil || o.graph != c.graph || len(edges) != c.edges ||
				c.nodes > 0 && len(nodes) != c.nodes || c.sources > 0 && len(sources) != c.sources {
				t.Errorf("got %s, %d nodes, %d sources and %d edges (error: %v), want %+v", o.graph, len(nodes), len(sources), len(edges), o.err, c)
			}
		})
	}
}

func TestPublishedFaults(t *testing.T) {
	readShared(t, "skip", "files/soc-Epinions1-TRUNCATED.txt.gz").refuse(t, schema.ErrData, "cut short")
	readShared(t, "weight=3", "graphs/soc-sign-bitcoinotc.csv.gz").refuse(t, schema.ErrData, "negative weight")
}
