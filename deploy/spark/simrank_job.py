"""Builds one simrank generation, with the neighbour shards as Spark tasks.

The driver stages the generation, the executors write its shards, and the driver
commits it. Arguments after -- are flags of `simrank compute` with --table or
--query, and of `simrank run --once` without. See docs/deploy.md.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from pyspark import SparkFiles, TaskContext
from pyspark.sql import DataFrame, Observation, SparkSession, functions

BAD_USAGE = 2
BAD_DATA = 3


class StepFailed(Exception):
    """A step ended with one of simrank's exit codes, which becomes the job's."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--binary", default="simrank", help="the simrank binary (default: the one on PATH)")
    parser.add_argument("--out", required=True, help="a folder or bucket that the driver and all executors reach")
    parser.add_argument("--shards", type=int, required=True, help="the number of Spark tasks")
    edges = parser.add_mutually_exclusive_group()
    edges.add_argument("--table", help="a Spark table of edges")
    edges.add_argument("--query", help="a Spark SQL query that returns edges")
    parser.add_argument("--scratch", help="with --table or --query: a shared folder for a temporary copy of the edges")
    parser.add_argument("flags", nargs="*", help="after --: simrank's own flags")
    args = parser.parse_args(argv)

    if args.shards < 1:
        parser.error("--shards must be at least 1")
    if (args.table or args.query) and not args.scratch:
        parser.error("--table and --query need --scratch")
    binary = shutil.which(args.binary)
    if binary is None:
        parser.error(f"--binary: {args.binary} is not an executable file")
    args.binary = str(Path(binary).absolute())
    if "://" not in args.out:
        args.out = str(Path(args.out).absolute())  # executors have other working directories
    return args


def session() -> SparkSession:
    """Starts Spark at its first use, so that a topic with nothing new takes no executors."""
    return SparkSession.builder.appName("simrank").getOrCreate()


def run_on_driver(binary: str, *arguments: str, variables: dict[str, str] | None = None) -> str:
    """Returns the step's result. Its log goes to the driver's."""
    environment = os.environ | (variables or {})
    done = subprocess.run([binary, *arguments], env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    if done.returncode != 0:
        raise StepFailed(max(done.returncode, 1), f"simrank {arguments[0]} ended with status {done.returncode}")
    return done.stdout


def as_variables(flags: Sequence[str]) -> dict[str, str]:
    """Spells flags as SIMRANK_* variables, of which a command takes only those that it knows.

    This is how --keep, --publish-topic and the like reach the commit.
    """
    values: dict[str, list[str]] = {}
    for flag, following in pairwise([*flags, "--"]):
        if flag.startswith("--"):
            name, equals, value = flag[2:].partition("=")
            if not equals:
                value = "true" if following.startswith("--") else following
            values.setdefault(name, []).append(value)
    return {
        "SIMRANK_" + name.upper().replace("-", "_"): ",".join(given) if name == "brokers" else given[-1]
        for name, given in values.items()
    }


def download(edges: DataFrame, scratch: str, folder: Path) -> None:
    """Copies edges to a new local folder as Parquet, without holding them in the driver's memory."""
    spark = edges.sparkSession
    remote = f"{scratch.rstrip('/')}/simrank-edges-{uuid.uuid4()}"
    # PySpark has no file API of its own, and Hadoop's knows every store that Spark does.
    hadoop_path = spark._jvm.org.apache.hadoop.fs.Path  # type: ignore[union-attr]
    files = hadoop_path(remote).getFileSystem(spark._jsc.hadoopConfiguration())
    try:
        written = Observation()
        edges.observe(written, functions.count("*").alias("rows")).write.parquet(remote, compression="zstd")
        found = spark.read.schema(edges.schema).parquet(remote).count()
        if found != written.get["rows"]:
            raise StepFailed(
                BAD_USAGE,
                f"the executors wrote {written.get['rows']} edges to {remote} and the driver finds {found}: "
                "--scratch must be storage that they share",
            )
        files.copyToLocalFile(False, hadoop_path(remote), hadoop_path(folder.as_uri()), True)
    finally:
        files.delete(hadoop_path(remote), True)


def stage(args: argparse.Namespace) -> str:
    """Returns the staging command's result, as JSON."""
    flags = [*args.flags, f"--out={args.out}", f"--shards={args.shards}", "--json"]
    if not (args.table or args.query):
        return run_on_driver(args.binary, "run", "--once", *flags)
    edges = session().table(args.table) if args.table else session().sql(args.query)
    with tempfile.TemporaryDirectory(prefix="simrank-") as work:
        folder = Path(work, "edges")
        download(edges, args.scratch, folder)
        return run_on_driver(args.binary, "compute", str(folder), *flags)


def run_shard(binary_name: str, out: str, index: int) -> tuple[int, str]:
    """Runs on an executor. Spark retries a task that raises, so a failure that would recur is returned."""
    task = TaskContext.get()
    assert task is not None
    command = [SparkFiles.get(binary_name), "shard", out, str(index), f"--workers={task.cpus()}"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    sys.stderr.write(done.stderr)
    report = f"shard {index} ended with status {done.returncode}:\n{done.stderr[-4000:]}"
    if done.returncode not in (0, BAD_USAGE, BAD_DATA):
        raise RuntimeError(report)
    return done.returncode, report


def run_shards(binary: str, out: str, shards: int) -> None:
    context = session().sparkContext
    context.addFile(binary)
    context.setJobDescription(f"simrank: {shards} shards of {out}")
    tasks = context.parallelize(range(shards), shards).map(partial(run_shard, Path(binary).name, out))
    for code, report in tasks.collect():
        if code != 0:
            raise StepFailed(code, report)


def main(argv: Sequence[str]) -> int:
    args = parse_arguments(argv)
    try:
        if "CONTAINER_ID" in os.environ:
            session()  # YARN fails a driver of its own that has no SparkContext after 100 seconds, or at its end
        if json.loads(stage(args))["outcome"] != "staged":
            print("Nothing new: no generation was published.")
            return 0
        run_shards(args.binary, args.out, args.shards)
        print(run_on_driver(args.binary, "commit", args.out, variables=as_variables(args.flags)), end="")
    except StepFailed as failure:
        print(f"simrank job: {failure}", file=sys.stderr)
        return failure.code
    finally:
        if spark := SparkSession.getActiveSession():
            spark.stop()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
