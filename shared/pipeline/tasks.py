"""Runs an unpartitioned task, and records it in the ledger."""

from shared.errors import describe_error, reraise_interrupt
from shared.lake.store import Lake
from shared.pipeline import ledger
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Task
from shared.progress import report_progress
from shared.settings.platform import PlatformSettings


def run_task(task: Task, lake: Lake, settings: PlatformSettings) -> dict[str, object]:
    """Give the task's metadata. A failure is recorded too, then raised."""
    inputs_digest = Staleness(lake, settings).task_digest(task)
    report_progress(task.name, 0, 1)
    try:
        metadata = dict(task.run(lake, settings))
    except Exception as error:
        reraise_interrupt(error)
        with lake.transaction() as transaction:
            ledger.record_whole(transaction, task.name, inputs_digest, describe_error(error))
        raise
    with lake.transaction() as transaction:
        ledger.record_whole(transaction, task.name, inputs_digest)
    report_progress(task.name, 1, 1)
    return metadata
