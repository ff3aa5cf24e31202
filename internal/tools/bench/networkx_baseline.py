"""Runs NetworkX's SimRank on a directed edge list, at simrank's default decay, and prints its version."""

import sys

import networkx as nx

with open(sys.argv[1], encoding="utf-8") as lines:
    rows = [line.replace(",", " ") for line in lines if line != "src,dst\n"]
nx.simrank_similarity(nx.parse_edgelist(rows, create_using=nx.DiGraph), importance_factor=0.6)
print(nx.__version__, end="")
