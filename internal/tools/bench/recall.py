"""Prints Recall@20 of a generation's recommendations, and of the docs' recipe, from the Parquet alone.

Usage: recall.py GENERATION TRAIN.csv TEST.csv
"""

import sys

import duckdb

folder, train, test = sys.argv[1:]
for name, path in {"train": train, "test": test}.items():
    duckdb.read_csv(path, header=True, names=["u", "i"], all_varchar=True).to_table(name)
duckdb.read_parquet(f"{folder}/recommendations/*.parquet").to_view("recommendations")
duckdb.read_parquet(f"{folder}/neighbors/*.parquet").to_view("neighbors")

TABLE = "SELECT node AS u, item AS i FROM recommendations WHERE rank <= 20"
RECIPE = """
    SELECT * FROM (SELECT u, neighbor AS i, sum(score) AS total
                   FROM train JOIN neighbors ON node = i AND side = 'dst' GROUP BY ALL)
    ANTI JOIN train USING (u, i) QUALIFY row_number() OVER (PARTITION BY u ORDER BY total DESC, i) <= 20"""
for lists in TABLE, RECIPE:
    matched = f"test t LEFT JOIN ({lists}) l ON l.u = t.u AND l.i = t.i"
    each_user = f"SELECT count(l.i) / count(*) AS recall FROM {matched} GROUP BY t.u"
    print(duckdb.sql(f"SELECT avg(recall) FROM ({each_user})").fetchall()[0][0])
