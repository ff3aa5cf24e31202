"""Reads the binary's output with Spark, DuckDB and pyarrow. downstream_test.go starts it in an empty folder."""

import json
import os
import random
import re
import shutil
import subprocess
import unittest
from collections import Counter
from pathlib import Path

import duckdb
import numpy as np
import pyarrow.parquet as pq
from pyspark.sql import SparkSession

# Nothing here changes how Parquet is read.
spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    .config("spark.driver.host", "127.0.0.1")
    .config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    .config("spark.sql.shuffle.partitions", "1")
    .getOrCreate()
)
spark.sparkContext.setLogLevel("OFF")

NAMES = ["007", "7", "Zoë", "a b", "o'clock", "日本語", "🙂", "ключ"]
NUMBERS = [-(2**63), -5, 0, 9, 10, 2**31, 2**53 + 1, 2**63 - 1]


def simrank(*args):
    done = subprocess.run(["simrank", *map(str, args)], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise AssertionError(f"simrank {args}: exit {done.returncode}\n{done.stderr}")
    return done.stdout


def compute(out, edges, *flags, extra="", op="add"):
    lines = [json.dumps({"src": src, "dst": dst, "op": op, "w": 1.5}) + "\n" for src, dst in edges]
    Path(f"{out}.jsonl").write_text("".join(lines) + extra)
    simrank("compute", f"{out}.jsonl", "--out", out, *flags)
    return Path(out, "latest")


def ring(ids):
    return [(ids[i], ids[(i + step) % len(ids)]) for i in range(len(ids)) for step in (1, 2, 5)]


def read_pyarrow(table, node=None):
    found = pq.read_table(table, filters=None if node is None else [("node", "=", node)])
    return [tuple(row.values()) for row in found.to_pylist()]


def read_duckdb(table, node=None):
    where, values = ("", []) if node is None else (" WHERE node = ?", [node])
    return duckdb.connect().execute("FROM read_parquet(?)" + where, [f"{table}/*.parquet", *values]).fetchall()


def read_spark(table, node=None):
    frame = spark.read.parquet(str(table))
    return [tuple(row) for row in (frame if node is None else frame.where(frame.node == node)).collect()]


READERS = [read_pyarrow, read_duckdb, read_spark]


def schemas(node, side="", weight=""):
    return {
        "neighbors": f"node:{node},neighbor:{node},rank:int,score:float{side}",
        "factors": f"node:{node},u:array<float>{side}",
        "spectrum": "component:int,eigenvalue:double",
        "rejected": "source:string,partition:int,offset:bigint,key:binary,value:binary,reason:string",
        "state/nodes": f"node_index:int,node:{node}{side}",
        "state/edges": f"src_index:int,dst_index:int{weight}",
    }


class Tables(unittest.TestCase):
    def read_all(self, gen, want_schemas):
        """Returns each table's rows, once all readers and the manifest agree on them."""
        counts = Counter()
        for file in json.loads((gen / "manifest.json").read_text())["files"]:
            counts[os.path.dirname(file["path"])] += file["rows"]
        tables = {}
        for name, want in want_schemas.items():
            self.assertEqual(spark.read.parquet(str(gen / name)).schema.simpleString(), f"struct<{want}>")
            tables[name] = read_pyarrow(gen / name)
            self.assertEqual(len(tables[name]), counts[name], name)
            self.assertEqual(read_duckdb(gen / name), tables[name], name)
            self.assertCountEqual(read_spark(gen / name), tables[name], name)
        return tables

    def check_graph(self, gen, tables, edges):
        ids = [row[1] for row in tables["state/nodes"]]
        self.assertEqual(ids, sorted(ids))
        self.assertCountEqual([(ids[row[0]], ids[row[1]]) for row in tables["state/edges"]], edges)
        self.assertEqual([row[0] for row in tables["factors"]], ids)
        shown = []
        for node in dict.fromkeys(ids):
            for row in json.loads(simrank("similar", "--json", "--", gen.parent, node))["neighbors"]:
                shown.append((str(node), row["neighbor"], row["rank"], float(np.float32(row["score"]))))
        self.assertGreater(len(shown), len(ids))
        self.assertEqual([(str(row[0]), str(row[1]), *row[2:4]) for row in tables["neighbors"]], shown)

    def test_string_ids_and_a_rejected_event(self):
        gen = compute("strings", ring(NAMES), "--on-bad-event", "skip", "--scoring", "factors", extra='{"src": "é"}\n')
        tables = self.read_all(gen, schemas("string"))
        self.check_graph(gen, tables, ring(NAMES))
        self.assertEqual([row[1:5] for row in tables["rejected"]], [(-1, 25, None, '{"src": "é"}'.encode())])
        u, d = dict(tables["factors"]), np.array([row[1] for row in tables["spectrum"]])
        for node, neighbor, _, score in tables["neighbors"]:
            self.assertAlmostEqual(np.sum(d * u[node] * u[neighbor]), score, places=5)

    def test_int64_ids_with_sides_weights_and_shards(self):
        flags = ["--id-type", "int64", "--graph", "bipartite", "--weight", "w", "--shards", 3]
        gen = compute("numbers", ring(NUMBERS), *flags)
        for shard in range(3):
            simrank("shard", "numbers", shard)
        simrank("commit", "numbers")
        tables = self.read_all(gen, schemas("bigint", side=",side:string", weight=",weight:double"))
        self.check_graph(gen, tables, ring(NUMBERS))
        self.assertEqual([row[2] for row in tables["factors"]], ["src", "dst"] * len(NUMBERS))

    def test_empty_tables(self):
        for id_type, column in [("string", "string"), ("int64", "bigint")]:
            gen = compute(id_type, [(1, 2)], "--id-type", id_type, "--top-k", 0)
            self.assertEqual(read_duckdb(gen / "neighbors"), [])
            compute(id_type, [(1, 2)], "--id-type", id_type, "--append", op="remove")
            self.assertFalse(any(self.read_all(gen.resolve(), schemas(column)).values()))

    def test_a_lookup_skips_other_row_groups(self):
        """A reader that touches a row group which is overwritten with junk fails."""
        for id_type, ids in [("string", [f"{NAMES[i % 8]}{i}" for i in range(2000)]), ("int64", range(-1000, 1000))]:
            draw = random.Random(1)
            edges = [(draw.choice(ids), dst) for dst in ids for _ in range(6)]
            flags = ["--id-type", id_type, "--top-k", 100, "--scoring", "factors", "--rank", 8, "--iterations", 3]
            table = compute(f"large-{id_type}", edges, *flags) / "neighbors"
            holed = Path(shutil.copytree(table, f"holed-{id_type}"))
            groups = pq.ParquetFile(holed / "part-00000.parquet")
            self.assertGreaterEqual(groups.num_row_groups, 3)
            lost, kept = (groups.read_row_group(i)["node"][30000].as_py() for i in (0, 1))
            overwrite_groups_except(holed / "part-00000.parquet", 1)
            want = [row for row in read_pyarrow(table) if row[0] == kept]
            for read in READERS:
                with self.subTest(id_type=id_type, reader=read.__name__):
                    self.assertEqual(read(holed, kept), want)
                    self.assertRaises(Exception, read, holed, lost)  # noqa: B017


def overwrite_groups_except(path, spared):
    metadata = pq.read_metadata(path)
    with path.open("r+b") as file:
        for group in set(range(metadata.num_row_groups)) - {spared}:
            for column in map(metadata.row_group(group).column, range(metadata.num_columns)):
                file.seek(column.data_page_offset)
                file.write(b"\xff" * column.total_compressed_size)


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", Path(os.environ["RECIPES"]).read_text(), re.M | re.S)


class Recipes(unittest.TestCase):
    def assert_rows(self, got, want):
        self.assertEqual([row[:-1] for row in got], [row[:-1] for row in want])
        np.testing.assert_allclose([row[-1] for row in got], [row[-1] for row in want], rtol=1e-5)

    def test_recipes(self):
        (setup,) = blocks("sh")
        subprocess.run(["sh", "-ec", setup], check=True, capture_output=True)
        want = expected_results()
        self.assertEqual([row[0] for row in want[2]], ["mug", "café press", "grinder"])

        database, names = duckdb.connect(), {}
        pin_duckdb, *queries = blocks("sql")
        pin_spark, *programs = blocks("python")
        database.execute(pin_duckdb)
        exec(pin_spark, names)
        # A generation that appears after the pinning must have no effect.
        later = [("alice", "mug"), ("erin", "kettle"), ("erin", "grinder")]
        compute("out", later, "--graph", "bipartite", "--recommend", "10", "--append")
        self.assertNotEqual(expected_results()[0], want[0])

        for program in programs:
            exec(program, names)
        frames = [names["related"], names["for_alice"], names["recommended"], names["scored"].select("score")]
        for query, frame, rows in zip(queries, frames, want, strict=True):
            self.assert_rows(database.execute(query).fetchall(), rows)
            self.assert_rows([tuple(row) for row in frame.collect()], rows)


def expected_results():
    def similar(item):
        return [(r["neighbor"], r["score"]) for r in json.loads(simrank("similar", "out", item, "--json"))["neighbors"]]

    owned, totals = ["kettle", "teapot"], Counter()
    for item in owned:
        totals.update({other: score for other, score in similar(item) if other not in owned})
    u = {row[0]: np.array(row[1]) for row in read_pyarrow("out/latest/factors")}
    d = [row[1] for row in read_pyarrow("out/latest/spectrum")]
    printed = json.loads(simrank("recommend", "out", "alice", "--json"))
    listed = [(r["item"], r["score"]) for r in printed["recommendations"]]
    return [similar("kettle"), listed, totals.most_common(), [(np.sum(u["kettle"] * d * u["mug"]),)]]


if __name__ == "__main__":
    try:
        unittest.main(warnings="ignore")
    finally:
        spark.stop()
