// Package truth grades a published neighbour table against reference neighbours:
// the files that docs/data.md describes, or exact SimRank on a generated graph.
package truth

import (
	"compress/gzip"
	"context"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"strconv"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/sinks/tables"
)

// Case is a graph with reference neighbours.
type Case struct {
	Name  string // the reference is truth/Name.csv.gz
	File  string // in graphs/
	Flags []string
}

// Public lists the public graphs that are quick enough for tests.
var Public = []Case{
	{"wiki-Vote", "wiki-Vote.txt", nil},
	{"ca-GrQc", "ca-GrQc.txt", nil},
	{"p2p-Gnutella08", "p2p-Gnutella08.txt", nil},
	{"facebook_combined", "facebook_combined.txt", []string{"--graph=undirected"}},
	{"wikispeedia-links", "wikispeedia-links.tsv", []string{"--graph=undirected"}},
	{"uk", "uk.mtx", []string{"--graph=undirected"}},
	{"ml-latest-small-ratings", "ml-latest-small-ratings.csv", []string{"--graph=bipartite"}},
	{"email-Enron", "email-Enron.txt.gz", nil},
	{"soc-Slashdot0902", "soc-Slashdot0902.txt.gz", nil},
}

// Large lists the other public graphs.
var Large = []Case{
	{"gowalla-train", "gowalla-train.csv.gz", itemsOnly},
	{"online-retail", "online-retail.csv.gz", itemsOnly},
	{"web-NotreDame", "web-NotreDame.txt.gz", nil},
	{"yoochoose", "yoochoose.csv.gz", itemsOnly},
}

var itemsOnly = []string{"--graph=bipartite", "--side=dst"}

// places is the length of the lists that are graded.
const places = 10

// Reference holds the scores of each sampled node's right neighbours, ties included.
type Reference map[string]map[string]float64

// Read reads a gzipped CSV file of node, neighbor and score.
func Read(path string) (Reference, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	text, err := gzip.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	table := csv.NewReader(text)
	table.FieldsPerRecord = 3
	rows, err := table.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if len(rows) < 2 {
		return nil, fmt.Errorf("%s has no rows", path)
	}
	r := Reference{}
	for _, row := range rows[1:] {
		if r[row[0]] == nil {
			r[row[0]] = map[string]float64{}
		}
		r[row[0]][row[1]], err = strconv.ParseFloat(row[2], 64)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return r, nil
}

// Grade is precision@10, and the mean relative error of the hits' scores.
type Grade struct{ Precision, ScoreError float64 }

// Grade grades the latest generation in out. Of a bipartite graph it takes the dst side.
func (r Reference) Grade(ctx context.Context, out string) (Grade, error) {
	dir, err := tables.Open(ctx, out, tables.Options{})
	if err != nil {
		return Grade{}, err
	}
	defer func() { _ = dir.Close() }()
	generation, err := dir.Generation(ctx, 0)
	if err != nil {
		return Grade{}, err
	}
	var wanted, hits, errors float64
	for _, right := range r {
		wanted += float64(min(places, len(right)))
	}
	for list, err := range generation.Lists(ctx) {
		if err != nil {
			return Grade{}, err
		}
		right := r[list.Node]
		for i, neighbor := range list.Neighbors[:min(places, len(right), len(list.Neighbors))] {
			if score, hit := right[neighbor]; hit && list.Side != setting.SideSrc {
				hits++
				errors += math.Abs(float64(list.Scores[i])/score - 1)
			}
		}
	}
	return Grade{hits / wanted, errors / hits}, nil
}
