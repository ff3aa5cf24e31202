"""Splits lines of basket, item and time: the baskets that start in about the last tenth are the later ones.

Usage: split_baskets.py LINES.csv EARLIER.csv LATER.csv
"""

import sys

import duckdb

source, earlier, later = sys.argv[1:]
lines = duckdb.read_csv(source, header=True, names=["basket", "item", "at"], dtype=["varchar", "varchar", "bigint"])
lines.to_table("lines")
CUT = '(SELECT quantile_disc("at", 0.9) FROM lines)'
duckdb.sql(f'FROM lines WHERE "at" < {CUT}').write_csv(earlier)
duckdb.sql(f'FROM lines QUALIFY min("at") OVER (PARTITION BY basket) >= {CUT}').write_csv(later)
