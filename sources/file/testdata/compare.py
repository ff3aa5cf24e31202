"""Check a generation against its input in DuckDB: compare.py movies|window FILE OUT."""

import sys

import duckdb

QUERIES = {
    "movies": (
        """SELECT 'dst', node FROM neighbors
           UNION SELECT side, neighbor FROM neighbors""",
        """SELECT DISTINCT 'dst', movieId::VARCHAR FROM read_csv($file)""",
    ),
    "window": (
        """SELECT a.node, b.node FROM edges
           JOIN nodes a ON a.node_index = src_index
           JOIN nodes b ON b.node_index = dst_index""",
        """WITH m(src, dst, t) AS (FROM read_csv($file, delim = ' ', header = false))
           SELECT DISTINCT src::VARCHAR, dst::VARCHAR FROM m
           WHERE t > (SELECT max(t) FROM m) - 30 * 86400""",
    ),
}


def main(check: str, file: str, out: str) -> None:
    db = duckdb.connect()
    for table in ("neighbors", "state/nodes", "state/edges"):
        db.read_parquet(f"{out}/latest/{table}/*.parquet").create_view(
            table.removeprefix("state/")
        )
    ours, theirs = QUERIES[check]
    got = set(db.execute(ours).fetchall())
    want = set(db.execute(theirs, {"file": file}).fetchall())
    if not want or got != want:
        sys.exit(f"of {len(want)}: {len(want - got)} missing, {len(got - want)} extra")


if __name__ == "__main__":
    main(*sys.argv[1:])
