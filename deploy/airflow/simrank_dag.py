"""Publishes a simrank generation from a Kafka topic each night, then verifies it.

The Airflow variable `simrank` holds the settings as JSON:

    {"out": "s3://lake/simrank", "flags": {"brokers": "kafka:9092", "topic": "edges"}, "shards": 8}

`shards` and `binary` (default: simrank on the workers' PATH) are optional. See docs/deploy.md.
"""

import json
import tempfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from typing import Any, Literal

from airflow.providers.standard.hooks.subprocess import SubprocessHook
from airflow.sdk import DAG, BaseOperator, Context, Variable, task

try:
    from airflow.sdk import TriggerRule
    from airflow.sdk.exceptions import AirflowFailException
except ImportError:  # before Airflow 3.2
    from airflow.exceptions import AirflowFailException  # type: ignore[no-redef]
    from airflow.utils.trigger_rule import TriggerRule  # type: ignore[import-not-found, no-redef]

BAD_USAGE = 2
BAD_DATA = 3

Step = Literal["run", "shard", "commit", "verify"]


@dataclass(frozen=True)
class Settings:
    out: str
    flags: dict[str, Any] = field(default_factory=dict)
    shards: int = 0
    binary: str = "simrank"

    def __post_init__(self) -> None:
        if not (self.out.startswith("/") or "://" in self.out):
            raise AirflowFailException("out must be an absolute path or a URL: each task runs in a temporary folder")

    @classmethod
    def load(cls) -> "Settings":
        return cls(**Variable.get("simrank", deserialize_json=True))

    def command(self, step: Step, index: int) -> list[str]:
        if step == "run":
            return [self.binary, step, "--once", f"--out={self.out}", f"--shards={self.shards}"]
        if step == "shard":
            return [self.binary, step, self.out, str(index)]
        return [self.binary, step, self.out]


class SimrankOperator(BaseOperator):
    """Runs one step without a shell, and lets Airflow retry only what a retry can mend."""

    def __init__(self, *, step: Step, index: int = 0, **kwargs: Any) -> None:  # noqa: ANN401
        super().__init__(**kwargs)
        self.step = step
        self.index = index
        self.process: SubprocessHook | None = None

    def execute(self, context: Context) -> None:
        self.process = SubprocessHook()
        settings = Settings.load()
        # Each command takes from a config file the keys that it knows, and JSON is YAML.
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="simrank-", suffix=".json") as config:
            json.dump(settings.flags, config, ensure_ascii=False)
            config.flush()
            result = self.process.run_command([*settings.command(self.step, self.index), f"--config={config.name}"])
        report = f"simrank {self.step} ended with status {result.exit_code}: {result.output}"
        if result.exit_code in (BAD_USAGE, BAD_DATA):
            raise AirflowFailException(report)
        if result.exit_code != 0:
            raise RuntimeError(report)

    def on_kill(self) -> None:
        if self.process:
            self.process.send_sigterm()  # type: ignore[no-untyped-call]


@task
def shard_indexes() -> list[int]:
    """Without shards this is empty, and Airflow skips the shard and commit tasks."""
    return list(range(Settings.load().shards))


with DAG(
    "simrank",
    doc_md=__doc__,
    schedule="0 2 * * *",
    start_date=datetime(2025, 1, 1, tzinfo=timezone.utc),
    catchup=False,
    max_active_runs=1,  # one writer
    default_args={"retries": 3, "retry_delay": timedelta(minutes=5)},
) as dag:
    indexes = shard_indexes()
    run = SimrankOperator(task_id="run", step="run")
    shard = SimrankOperator.partial(task_id="shard", step="shard").expand(index=indexes)
    commit = SimrankOperator(task_id="commit", step="commit")
    verify = SimrankOperator(task_id="verify", step="verify", trigger_rule=TriggerRule.NONE_FAILED)
    run >> indexes
    shard >> commit >> verify
