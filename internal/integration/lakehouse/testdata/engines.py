"""Reads and maintains the binary's tables with Spark, DuckDB, deltalake and pyiceberg. engines_test.go starts it."""

import importlib.resources
import json
import os
import random
import subprocess
import unittest
from pathlib import Path

import deltalake
import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
from pyiceberg.catalog.rest import RestCatalog
from pyiceberg.table import StaticTable
from pyspark.sql import SparkSession

WAREHOUSE = Path("warehouse").absolute()
REST, TOKEN = os.environ["REST_URL"], os.environ["SIMRANK_CATALOG_TOKEN"]
TABLES = ["neighbors", "factors", "spectrum", "recommendations"]
SHOP = ["--graph", "bipartite", "--recommend", "3"]

spark = SparkSession.builder.master("local[1]").config(map={
    # As in docs/lakehouse.md.
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension,"
                            "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.sql.catalog.lake": "org.apache.iceberg.spark.SparkCatalog",
    "spark.sql.catalog.lake.type": "hadoop",
    "spark.sql.catalog.lake.warehouse": str(WAREHOUSE),
    "spark.sql.catalog.served": "org.apache.iceberg.spark.SparkCatalog",
    "spark.sql.catalog.served.type": "rest",
    "spark.sql.catalog.served.uri": REST,
    "spark.sql.catalog.served.token": TOKEN,
    "spark.sql.catalog.served.rest-metrics-reporting-enabled": "false",
    "spark.sql.catalog.lake.cache-enabled": "false",
    "spark.databricks.delta.retentionDurationCheck.enabled": "false",
    # The rest makes tiny jobs quick, and keeps them on loopback.
    "spark.driver.extraClassPath": os.environ["JARS"] + "/*",
    "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.shuffle.partitions": "1",
    "spark.sql.codegen.wholeStage": "false",
    "spark.databricks.delta.snapshotPartitions": "1",
    "spark.sql.sources.parallelPartitionDiscovery.parallelism": "1",
}).getOrCreate()
spark.sparkContext.setLogLevel("OFF")

duck = duckdb.connect(config={"autoinstall_known_extensions": False})
for extension in ["avro", "httpfs", "iceberg", "delta"]:
    folder = importlib.resources.files(f"duckdb_extension_{extension}") / "extensions" / f"v{duckdb.__version__}"
    duck.load_extension(str(folder / f"{extension}.duckdb_extension"))


def simrank(*args, code=0):
    done = subprocess.run([os.environ["BINARY"], *map(str, args)], capture_output=True, text=True, check=False)
    if done.returncode != code or "old files" in done.stderr:
        raise AssertionError(f"simrank {args}: exit {done.returncode}, want {code}\n{done.stderr}")
    return done.stderr


def write_edges(edges):
    Path("edges.jsonl").write_text("".join(json.dumps({"src": src, "dst": dst}) + "\n" for src, dst in edges))
    return "edges.jsonl"


def compute(name, *flags, code=0):
    """Publishes a new random graph to the output, the Delta tables and the namespace of this name."""
    edges = write_edges((str(random.randrange(20)), str(random.randrange(20))) for _ in range(70))
    catalog = [] if "--catalog" in flags else ["--catalog", WAREHOUSE]
    return simrank("compute", edges, "--out", f"out/{name}", "--rank", 3, "--keep", 1,
                   "--delta", f"delta/{name}", "--iceberg", name, *catalog, *flags, code=code)


def compute_in_shards(name):
    compute(name, "--shards", 2)
    for shard in range(2):
        simrank("shard", f"out/{name}", shard)
    commit(name)


def commit(name):
    return simrank("commit", f"out/{name}", "--keep", 1,
                   "--delta", f"delta/{name}", "--iceberg", name, "--catalog", WAREHOUSE)


def delta_path(name, table):
    return str(Path("delta", name, table).absolute())


def from_spark(query):
    return [row.asDict() for row in spark.sql(query).collect()]


def from_duckdb(query):
    return duck.sql(query).to_arrow_table().to_pylist()


def from_pyiceberg(table):
    return table.scan().to_arrow().to_pylist()


READERS = {
    "Spark, Delta": lambda name, table: from_spark(f"SELECT * FROM delta.`{delta_path(name, table)}`"),
    "DuckDB, Delta": lambda name, table: from_duckdb(f"FROM delta_scan('{delta_path(name, table)}')"),
    "deltalake": lambda name, table: deltalake.DeltaTable(delta_path(name, table)).to_pyarrow_table().to_pylist(),
    "Spark, Iceberg": lambda name, table: from_spark(f"SELECT * FROM lake.{name}.{table}"),
    "DuckDB, Iceberg": lambda name, table: from_duckdb(f"FROM iceberg_scan('{WAREHOUSE / name / table}')"),
    "pyiceberg": lambda name, table: from_pyiceberg(StaticTable.from_metadata(str(WAREHOUSE / name / table))),
}
REST_READERS = {
    "Spark": lambda name, table: from_spark(f"SELECT * FROM served.{name}.{table}"),
    "DuckDB": lambda name, table: from_duckdb(f"FROM served.{name}.{table}"),
    "pyiceberg": lambda name, table: from_pyiceberg(RestCatalog("c", uri=REST, token=TOKEN).load_table((name, table))),
}


def latest(name, table):
    return pq.read_table(f"out/{name}/latest/{table}").to_pylist()


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


class Tables(unittest.TestCase):
    def setUp(self):
        random.seed(1)

    def assert_latest(self, name, tables=("neighbors",), readers=READERS):
        for table in tables:
            want = latest(name, table)
            self.assertTrue(want)
            for reader, read in readers.items():
                with self.subTest(table=table, reader=reader):
                    self.assertCountEqual(read(name, table), want)

    def test_three_generations_and_new_columns(self):
        for _ in range(3):
            compute("shop", *SHOP)
        self.assertEqual([path.name for path in Path("out/shop").glob("gen-*")], ["gen-0000000003"])
        self.assert_latest("shop", TABLES)
        third = latest("shop", "neighbors")

        compute("shop", "--id-type", "int64")
        self.assert_latest("shop")
        for reader, read in READERS.items():
            with self.subTest(reader=reader):
                self.assertEqual(read("shop", "recommendations"), [])
        table = "lake.shop.neighbors"
        (snapshot,) = from_spark(f"SELECT * FROM {table}.snapshots WHERE summary['simrank.generation'] = '3'")
        self.assertCountEqual(from_spark(f"SELECT * FROM {table} VERSION AS OF {snapshot['snapshot_id']}"), third)
        earlier = deltalake.DeltaTable(delta_path("shop", "neighbors"), version=2)
        self.assertCountEqual(earlier.to_pyarrow_table().to_pylist(), third)
        self.assertEqual(earlier.transaction_version("simrank"), 3)

    def test_rest_catalog(self):
        for _ in range(3):
            compute("rest", *SHOP, "--catalog", REST)
        duck.execute(f"ATTACH '' AS served (TYPE iceberg, ENDPOINT '{REST}', TOKEN '{TOKEN}')")
        self.assert_latest("rest", TABLES[:2], REST_READERS)

    def test_checkpoints_of_each_writer(self):
        for _ in range(11):
            compute("long")
        log = Path(delta_path("long", "neighbors"), "_delta_log")

        def leave_only_the_checkpoint():
            version = json.loads((log / "_last_checkpoint").read_text())["version"]
            for path in log.glob("0*"):
                if int(path.name[:20]) < version:
                    path.unlink()
            return version

        self.assertEqual(leave_only_the_checkpoint(), 10)
        self.assert_latest("long")
        compute("long")
        deltalake.DeltaTable(log.parent).create_checkpoint()
        self.assertEqual(leave_only_the_checkpoint(), 11)
        compute("long")
        spark.sql(f"ALTER TABLE delta.`{log.parent}` SET TBLPROPERTIES ('delta.checkpointInterval' = '1')")
        self.assertEqual(leave_only_the_checkpoint(), 13)
        for _ in range(10):
            compute("long", "--id-type", "int64")
        self.assertEqual(leave_only_the_checkpoint(), 23)
        self.assertFalse((log / "._last_checkpoint.crc").exists(), "Spark's checksum of what it wrote is left")
        self.assert_latest("long")
        self.assertEqual(deltalake.DeltaTable(log.parent).metadata().configuration["delta.checkpointInterval"], "1")
        self.assertEqual(len(list(log.parent.glob("*.parquet"))), 2)

    def test_maintenance(self):
        compute("kept")
        spark.sql("ALTER TABLE lake.kept.factors CREATE TAG first")
        first = latest("kept", "factors")
        compute_in_shards("kept")
        before = contents("out/kept")
        table = delta_path("kept", "neighbors")
        self.assertEqual(deltalake.DeltaTable(table).optimize.compact()["numFilesRemoved"], 2)
        spark.sql(f"VACUUM delta.`{table}` RETAIN 0 HOURS")
        spark.sql("CALL lake.system.rewrite_data_files(table => 'kept.neighbors', "
                  "options => map('rewrite-all', 'true'))")
        spark.sql("CALL lake.system.expire_snapshots(table => 'kept.neighbors', older_than => now(), retain_last => 1)")
        for folder in [table, WAREHOUSE / "kept/neighbors/data"]:
            self.assertEqual(list(Path(folder).glob("gen-*")), [])
        self.assertEqual(contents("out/kept"), before)
        self.assertNotIn("updated a table", commit("kept"))
        for _ in range(2):
            compute("kept")
        self.assert_latest("kept")
        self.assertCountEqual(from_spark("SELECT * FROM lake.kept.factors VERSION AS OF 'first'"), first)

    def assert_refused(self, name, folder, code, words):
        before = contents(folder), contents(f"out/{name}")
        self.assertIn(words, compute(name, code=code))
        self.assertEqual((contents(folder), contents(f"out/{name}")), before)

    def test_others_tables_and_rows(self):
        deltalake.write_deltalake(delta_path("theirs", "factors"), pa.table({"a": [1]}))
        self.assert_refused("theirs", "delta/theirs/factors", 2, "was not written by simrank")
        spark.sql("CREATE TABLE lake.theirs.spectrum (a int) USING iceberg")
        self.assert_refused("theirs", WAREHOUSE / "theirs", 2, "theirs.spectrum was not written by simrank")

        compute("mixed")
        table = delta_path("mixed", "spectrum")
        deltalake.write_deltalake(table, pq.read_table("out/mixed/latest/spectrum"), mode="append")
        self.assert_refused("mixed", table, 3, "has rows that someone else wrote")
        deltalake.DeltaTable(table).restore(0)
        compute("mixed")
        deltalake.DeltaTable(table).alter.set_table_properties({"delta.enableChangeDataFeed": "true"})
        self.assert_refused("mixed", table, 3, "features that simrank lacks")
        spark.sql("INSERT INTO lake.mixed.spectrum VALUES (9, 1.0)")
        self.assert_refused("mixed", WAREHOUSE / "mixed", 3, "mixed.spectrum has rows that someone else wrote")

    def test_input(self):
        edges = sorted({(f"u{random.randrange(20)}", random.randrange(20)) for _ in range(80)})
        values = ", ".join(f"('{user}', {item}, TIMESTAMP '2024-01-0{1 + item % 2}')" for user, item in edges)
        live = [(user, str(item)) for user, item in edges if item % 5 != 0]
        simrank("compute", write_edges(live), "--out", "out/plain")
        # Rows are deleted by position in version 2, and by deletion vectors in version 3.
        for version, source in [(2, ["events.v2", "--catalog", WAREHOUSE]), (3, [WAREHOUSE / "events/v3"])]:
            table = f"lake.events.v{version}"
            spark.sql(f"""CREATE TABLE {table} (buyer string, item int, at timestamp) USING iceberg
                          PARTITIONED BY (days(at))
                          TBLPROPERTIES ('format-version' = '{version}', 'write.delete.mode' = 'merge-on-read')""")
            spark.sql(f"INSERT INTO {table} VALUES {values}")
            spark.sql(f"DELETE FROM {table} WHERE item % 5 = 0")
            spark.sql(f"ALTER TABLE {table} RENAME COLUMN buyer TO person")
            spark.sql(f"ALTER TABLE {table} ADD COLUMN buyer struct<a: int>")
            self.assertTrue(list((WAREHOUSE / f"events/v{version}").rglob("*-deletes.*")))
            simrank("compute", *source, "--src", "person", "--dst", "item", "--time", "at", "--out", f"out/v{version}")
            self.assertEqual(latest(f"v{version}", "neighbors"), latest("plain", "neighbors"))


unittest.main(warnings="ignore")
