"""Write the same edges with pyarrow, DuckDB or Spark: write_tables.py ENGINE FOLDER.

Row i goes from node i to node "é" + i % 7, with weight (i % 5 + 1) / 4, at
2024-01-31 00:00:00.5 plus i seconds.
"""

import sys
import uuid
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq

ROWS = 3000
START = datetime(2024, 1, 31, 0, 0, 0, 500000, tzinfo=timezone.utc)


def edges() -> pa.Table:
    rows = range(ROWS)
    return pa.table(
        {
            "dst": [f"é{i % 7}" for i in rows],
            "src": list(rows),
            "weight": [(i % 5 + 1) / 4 for i in rows],
            "at": [START + timedelta(seconds=i) for i in rows],
        }
    )


def odd_types() -> pa.Table:
    def array(kind: pa.DataType, *values: object) -> pa.Array:
        return pa.array(values, kind)

    return pa.table(
        {
            "src": ["a", "b"],
            "u64": array(pa.uint64(), 2**64 - 1, 0),
            "u32": array(pa.uint32(), 2**32 - 1, 0),
            "i8": array(pa.int8(), -128, None),
            "float": array(pa.float64(), 7.0, 7.5),
            "half": array(pa.float32(), 0.5, 1200).cast(pa.float16()),
            "wide": array(pa.decimal128(38, 0), Decimal(-(10**30)), Decimal(5)),
            "cents": array(pa.decimal128(9, 2), Decimal("1.50"), Decimal("0.05")),
            "uuid": array(pa.uuid(), uuid.UUID(int=255).bytes, None),
            "binary": array(pa.binary(), b"x", b"\xff"),
            "day": array(pa.date32(), START.date(), datetime(1969, 7, 20).date()),
            "user": [{"home": {"id": "h"}}, None],
            "items": [[{"sku": "p"}, {"sku": "q"}], []],
            "tags": array(
                pa.map_(pa.string(), pa.string()), [("j", "1"), ("k", "2")], None
            ),
            "action": ["add", "add"],
        }
    )


def with_pyarrow(out: Path) -> None:
    table = edges()
    for codec in ("none", "snappy", "gzip", "brotli", "zstd", "lz4"):
        pq.write_table(table, out / f"{codec}.parquet", compression=codec)
    pq.write_table(table, out / "int96.parquet", use_deprecated_int96_timestamps=True)
    pq.write_table(table, out / "ms.parquet", coerce_timestamps="ms", version="1.0")
    pq.write_table(
        table.set_column(3, "at", table["at"].cast(pa.timestamp("ns"))),
        out / "pages.parquet",
        data_page_version="2.0",
        data_page_size=500,
        write_batch_size=100,
        row_group_size=1100,
        use_dictionary=False,
        column_encoding={
            "src": "DELTA_BINARY_PACKED",
            "dst": "DELTA_BYTE_ARRAY",
            "weight": "BYTE_STREAM_SPLIT",
        },
    )
    pq.write_to_dataset(table, out / "dataset", partition_cols=["dst"])
    pyarrow.feather.write_feather(table, out / "file.arrow", chunksize=700)
    with pa.ipc.new_stream(out / "stream.arrows", table.schema) as stream:
        stream.write_table(table, max_chunksize=700)
    pq.write_table(odd_types(), out / "_types.parquet")
    pyarrow.feather.write_feather(odd_types(), out / "_types.arrow")
    pq.write_table(table.slice(0, 0), out / "_empty.parquet")


def with_duckdb(out: Path) -> None:
    db = duckdb.connect()
    db.register("edges", edges())
    db.execute("SET TimeZone = 'Asia/Kolkata'")
    narrow = "SELECT * REPLACE (src::USMALLINT AS src, weight::DECIMAL(4, 2) AS weight)"
    for name, options in {
        "v1.parquet": "FORMAT parquet",
        "v2.parquet": "FORMAT parquet, PARQUET_VERSION v2, COMPRESSION zstd",
        "folder": "FORMAT parquet, PARTITION_BY (dst)",
        "edges.csv.zst": "FORMAT csv",
        "edges.jsonl.gz": "FORMAT json",
        "array.json": "FORMAT json, ARRAY true",
    }.items():
        db.execute(f"COPY ({narrow} FROM edges) TO ? ({options})", [str(out / name)])


def with_spark(out: Path) -> None:
    from pyspark.sql import SparkSession  # only this engine needs Java

    spark = (
        SparkSession.builder.master("local[1]")
        .config("spark.ui.enabled", "false")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.sql.session.timeZone", "America/New_York")
        .getOrCreate()
    )
    frame = spark.range(0, ROWS, numPartitions=2).selectExpr(
        "concat('é', id % 7) AS dst",
        "id AS src",
        "cast((id % 5 + 1) / 4 AS decimal(20, 2)) AS weight",
        f"timestamp_millis({int(START.timestamp() * 1000)} + id * 1000) AS at",
    )
    frame.write.parquet(str(out / "int96"))
    frame.write.partitionBy("dst").parquet(str(out / "partitioned"), compression="zstd")
    frame.write.csv(str(out / "csv"), header=True, compression="bzip2")
    frame.write.json(str(out / "json"), compression="gzip")
    frame.limit(0).write.parquet(str(out / "_empty.parquet"))
    spark.stop()


if __name__ == "__main__":
    engines = {"pyarrow": with_pyarrow, "duckdb": with_duckdb, "spark": with_spark}
    engines[sys.argv[1]](Path(sys.argv[2]))
