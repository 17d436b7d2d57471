"""Runs unpartitioned tasks, and records them in the ledger."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from graphlib import TopologicalSorter
from typing import TypeVar

from shared.errors import describe_error, reraise_interrupt
from shared.lake.store import Lake
from shared.pipeline import ledger
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import CONTENT_DIGEST, Task
from shared.progress import report_progress
from shared.settings.platform import PlatformSettings

Built = TypeVar("Built")


def run_task(
    task: Task, lake: Lake, settings: PlatformSettings, staleness: Staleness | None = None
) -> dict[str, object]:
    """Give the task's metadata. A failure is recorded too, then raised."""
    inputs_digest = (staleness or Staleness(lake, settings)).task_digest(task)
    report_progress(task.name, 0, 1)
    try:
        metadata = dict(task.run(lake, settings))
    except Exception as error:
        reraise_interrupt(error)
        with lake.transaction() as transaction:
            ledger.record_whole(transaction, task.name, inputs_digest, describe_error(error))
        raise
    with lake.transaction() as transaction:
        content_digest = metadata.pop(CONTENT_DIGEST, None)
        ledger.record_whole(transaction, task.name, inputs_digest, content_digest=content_digest)
    report_progress(task.name, 1, 1)
    return metadata


def in_threads(
    tasks: Sequence[Task],
    staleness: Staleness,
    lake: Lake,
    build: Callable[[Task, Lake], Built],
    n_threads: int,
) -> Generator[tuple[Task, Future[Built]], None, None]:
    """Build the stale tasks, each after those that it reads, and yield them as they end.

    Their time goes to DuckDB, so threads will do. Each has a connection of its own.
    """
    by_name = {task.name: task for task in tasks}
    order = TopologicalSorter({task.name: by_name.keys() & task.inputs for task in tasks})
    order.prepare()
    idle, opened = [lake], [lake]
    running: dict[Future[Built], Task] = {}

    def on_a_free_connection(task: Task) -> Built:
        try:
            own = idle.pop()
        except IndexError:
            opened.append(own := Lake(lake.home))
        try:
            return build(task, own)
        finally:
            staleness.built(task.name, own)
            idle.append(own)

    pool = ThreadPoolExecutor(n_threads)
    try:
        while order.is_active():
            for task in map(by_name.__getitem__, order.get_ready()):
                if staleness.is_task_stale(task):
                    running[pool.submit(copy_context().run, on_a_free_connection, task)] = task
                else:
                    order.done(task.name)
            for ended in wait(running, return_when=FIRST_COMPLETED).done:
                order.done(running[ended].name)
                yield running.pop(ended), ended
    finally:
        for own in opened if running else ():
            own.connection.interrupt()
        pool.shutdown(cancel_futures=True)
        for own in opened[1:]:
            own.connection.close()
