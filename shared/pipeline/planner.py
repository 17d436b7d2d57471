"""Decides what to run next. The command line and the sensors share this one plan."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import polars as pl

from shared.pipeline.graph import Pipeline
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Step, Task


@dataclass(frozen=True)
class Wave:
    """Work that is ready: a step with its stale partitions, or else a task."""

    steps: Sequence[Step] = ()
    keys: pl.DataFrame | None = None
    tasks: Sequence[Task] = ()

    @property
    def assets(self) -> list[str]:
        return [step.name for step in self.steps] + [task.name for task in self.tasks]


def next_wave(pipeline: Pipeline, staleness: Staleness, skip: Collection[str] = ()) -> Wave | None:
    """Give the furthest-upstream stale asset, leaving out those in ``skip``."""
    for step in pipeline.steps:
        if step.name not in skip and not (keys := staleness.stale(step)).is_empty():
            return Wave([step], keys)
    for task in pipeline.tasks:
        if task.name not in skip and staleness.is_task_stale(task):
            return Wave(tasks=[task])
    return None
