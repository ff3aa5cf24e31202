"""Prints NetworkX's SimRank of every pair that scores above zero: EDGES.csv KIND WEIGHT_COLUMN."""

import csv
import sys

import networkx as nx

path, kind, weight = sys.argv[1:]
graph = nx.DiGraph() if kind == "directed" else nx.Graph()
with open(path) as rows:
    for row in csv.DictReader(rows):
        graph.add_edge(row["src"], row["dst"], weight=float(row[weight]) if weight else 1.0)
for a, scores in nx.simrank_similarity(graph, importance_factor=0.6, tolerance=1e-12).items():
    for b, score in scores.items():
        if a != b and score > 0:
            print(a, b, score)
