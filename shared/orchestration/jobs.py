"""Assembles a pipeline's assets into the jobs that the UI launches and backfills."""

from collections.abc import Iterator
from functools import cached_property

import dagster as dg

from shared.dagster_internals.shortcuts import skip_data_versions
from shared.lake.store import Lake
from shared.orchestration.assets import files_asset, step_asset, task_asset
from shared.orchestration.liveness import mark_alive
from shared.orchestration.partitions import DomainPartitions, calendar
from shared.orchestration.results import asset_key
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.step import Grain, Step

INBOX_JOB = "read_inbox"
PUBLISH_JOB = "marts_and_publish"
RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"


def job_name(step: Step) -> str:
    """Name the job of the steps that share this one's partitions, such as ``wind_turbine_days``."""
    unit = step.domain.unit
    names = {Grain.DAY: f"{unit}_days", Grain.UNIT: f"{unit}s", Grain.SITE: "sites"}
    return f"{step.domain.name}_{names[step.grain]}"


class Jobs:
    """A pipeline as Dagster sees it, with calendars that fit the lake's present days.

    With ``in_process``, runs share the given lake, which must stay open; else each opens its own.
    """

    def __init__(self, pipeline: Pipeline, lake: Lake, *, in_process: bool = False) -> None:
        self.pipeline = pipeline
        self._shared_lake = lake if in_process else None
        self.partitions = {
            domain: DomainPartitions(domain, *calendar(lake, domain)) for domain in pipeline.domains
        }

    @cached_property
    def definitions(self) -> dg.Definitions:
        """Assets, jobs and the lake resource; no schedule or sensor."""
        skip_data_versions()
        pipeline = self.pipeline
        members = {INBOX_JOB: [FILES.name], PUBLISH_JOB: [task.name for task in pipeline.tasks]}
        for step in pipeline.steps:
            members.setdefault(job_name(step), []).append(step.name)

        @dg.resource(description="The home's DuckLake tables.")
        def lake(context: dg.InitResourceContext) -> Iterator[Lake]:
            if context.run and context.instance:
                mark_alive(pipeline.home, context.instance, context.run.run_id)
            with pipeline.open_lake() as opened:
                yield opened

        return dg.Definitions(
            assets=[
                files_asset(pipeline),
                *(
                    step_asset(pipeline, step, self.partitions[step.domain])
                    for step in pipeline.steps
                ),
                *(task_asset(pipeline, task) for task in pipeline.tasks),
            ],
            jobs=[
                dg.define_asset_job(name, [asset_key(asset) for asset in assets])
                for name, assets in members.items()
                if assets
            ],
            resources={"lake": self._shared_lake or lake},
            # A process per step would spend longer importing than computing.
            executor=dg.in_process_executor,
        )

    def shows_the_data(self, lake: Lake) -> bool:
        """Say whether these calendars are still the ones that the data calls for."""
        return all(
            calendar(lake, own.domain) == (own.first_day, own.last_day)
            for own in self.partitions.values()
        )

    def register(self, lake: Lake, instance: dg.DagsterInstance) -> None:
        for partitions in self.partitions.values():
            partitions.register(lake, instance)
