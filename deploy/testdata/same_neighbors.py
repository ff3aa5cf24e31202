"""Fails unless two output folders have the same neighbour table, with rows in it."""

import sys

import duckdb

a, b = (duckdb.read_parquet(f"{out}/latest/neighbors/*.parquet").order("node, rank").fetchall() for out in sys.argv[1:])
assert a, "no rows"
assert a == b, f"{len(set(a) ^ set(b))} rows differ, of {len(a)} and {len(b)}"
