"""Runs the DAG once for each settings argument, and reports its tasks' states and tries."""

import json
import os
import sys

from airflow.dag_processing.dagbag import DagBag
from airflow.utils import db

report, *runs = sys.argv[1:]
db.initdb()
bag = DagBag(os.environ["AIRFLOW__CORE__DAGS_FOLDER"])
assert not bag.import_errors, bag.import_errors
dag = bag.dags["simrank"]

states = []
for settings in runs:
    os.environ["AIRFLOW_VAR_SIMRANK"] = settings
    tasks = dag.test().get_task_instances()
    states.append(sorted(f"{task.task_id} {task.state} {task.try_number}" for task in tasks))
with open(report, "w") as file:
    json.dump(states, file)
