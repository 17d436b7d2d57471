"""The Celery application that ``sunvane worker`` serves.

It imports none of Sunvane's libraries: each run is forked from it, and polars cannot be forked.
"""

import os

from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_execute_job_task

from shared.cluster.instance import BROKER_VARIABLE
from shared.registry import call
from shared.settings.cluster import BATCH_TASK

app = make_app({"broker": os.environ[BROKER_VARIABLE], "backend": os.environ[BROKER_VARIABLE]})
# One run at a time, each in a new process, which loads today's definitions and frees its locks.
app.conf.update(worker_concurrency=1, worker_prefetch_multiplier=1, worker_max_tasks_per_child=1)
# Acknowledging late keeps a busy worker from reserving a run that an idle one could take.
# Should the broker hand a run over twice, Dagster ignores the second.
execute_job = create_execute_job_task(app, acks_late=True)  # type: ignore[arg-type]


def serve_batches(name: str) -> None:
    call("shared.orchestration.workers:serve_batches", name)


app.task(name=BATCH_TASK, acks_late=True, ignore_result=True)(serve_batches)
