"""Notices runs whose process died, which Dagster would go on showing as running."""

import time
from contextlib import ExitStack

import dagster as dg

from shared.home import Home
from shared.locks import is_held, locked

# Set on a run once its process holds the run's lock.
LOCKED_TAG = "sunvane/locked"
# A launched run that has not taken its lock by then is not going to.
START_TIMEOUT_S = 120
UNDER_WAY = [
    dg.DagsterRunStatus.NOT_STARTED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
    dg.DagsterRunStatus.CANCELING,
]

# A run's process ends with the run, and only then may its lock be free.
_until_exit = ExitStack()


def run_lock_name(run_id: str) -> str:
    return f"run-{run_id}"


def mark_alive(home: Home, instance: dg.DagsterInstance, run_id: str) -> None:
    """Hold the run's lock for as long as this process lives."""
    _until_exit.enter_context(locked(home, run_lock_name(run_id)))
    instance.add_run_tags(run_id, {LOCKED_TAG: run_id})


def fail_dead_runs(home: Home, instance: dg.DagsterInstance) -> None:
    """Mark dead runs as failed, or as cancelled if that was asked for.

    What they left undone is still stale, so it gets done.
    """
    for record in instance.get_run_records(dg.RunsFilter(statuses=UNDER_WAY)):
        run_id = record.dagster_run.run_id
        # A retry inherits its parent's tags, hence the comparison.
        if record.dagster_run.tags.get(LOCKED_TAG) == run_id:
            is_dead = not is_held(home, run_lock_name(run_id))
        else:
            is_dead = time.time() - record.update_timestamp.timestamp() > START_TIMEOUT_S
        # Looked up again, as it may have ended in the ordinary way just now.
        run = instance.get_run_by_id(run_id) if is_dead else None
        if run and run.status is dg.DagsterRunStatus.CANCELING:
            instance.report_run_canceled(run)
        elif run and not run.is_finished:
            instance.report_run_failed(run, "The run's process ended before the run did.")
    for lock_file in home.lock_file("run").parent.glob("run-*.lock"):
        run = instance.get_run_by_id(lock_file.stem.removeprefix("run-"))
        if run and run.is_finished and not is_held(home, lock_file.stem):
            lock_file.unlink(missing_ok=True)
