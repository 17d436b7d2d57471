"""Assembles a pipeline's assets into jobs, and turns planned work into requests for their runs."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import dagster as dg

from shared.dagster_internals.shortcuts import skip_data_versions
from shared.lake.store import Lake
from shared.orchestration.assets import asset_key, files_asset, step_asset, task_asset
from shared.orchestration.liveness import mark_alive
from shared.orchestration.partitions import DomainPartitions, first_day
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.planner import Wave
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
    """A pipeline as Dagster sees it, with calendars that start on the lake's present first days.

    With ``in_process``, runs share the given lake, which must stay open; else each opens its own.
    """

    def __init__(self, pipeline: Pipeline, lake: Lake, *, in_process: bool = False) -> None:
        self.pipeline = pipeline
        self._shared_lake = lake if in_process else None
        self.partitions = {
            domain: DomainPartitions(domain, first_day(lake, domain)) for domain in pipeline.domains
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

    def covers_all_days(self, lake: Lake) -> bool:
        """Say whether no day has arrived that is earlier than these calendars' first."""
        return all(first_day(lake, own.domain) >= own.first_day for own in self.partitions.values())

    def register(self, lake: Lake, instance: dg.DagsterInstance) -> None:
        for partitions in self.partitions.values():
            partitions.register(lake, instance)

    def requests(
        self,
        wave: Wave,
        lake: Lake,
        instance: dg.DagsterInstance,
        tags: Mapping[str, str] | None = None,
        n_workers: int = 1,
    ) -> list[dg.RunRequest]:
        """Register any new sites and units, and cover the wave with a few range runs."""
        selection = [asset_key(name) for name in wave.assets]
        if wave.keys is None:
            self.register(lake, instance)
            return [dg.RunRequest(job_name=PUBLISH_JOB, asset_selection=selection, tags=tags)]
        step = wave.steps[0]
        self.partitions[step.domain].register(lake, instance)
        ranges = self.partitions[step.domain].ranges(step.grain, wave.keys, instance, n_workers)
        return [
            dg.RunRequest(
                job_name=job_name(step),
                asset_selection=selection,
                tags={**(tags or {}), RANGE_START_TAG: start, RANGE_END_TAG: end},
            )
            for start, end in ranges
        ]
