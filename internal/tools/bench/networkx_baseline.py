"""Runs NetworkX's SimRank on a directed edge list, at simrank's default decay, and prints its version."""

import sys

import networkx as nx

nx.simrank_similarity(nx.read_edgelist(sys.argv[1], create_using=nx.DiGraph), importance_factor=0.6)
print(nx.__version__, end="")
