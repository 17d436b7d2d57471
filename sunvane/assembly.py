"""Puts wind, PV, the SQL models and publishing together into one home's pipeline."""

import os
from collections.abc import Sequence
from functools import partial

from dbt_like_sql.loader import Project, load_project
from dbt_like_sql.tasks import drop_removed_models, model_tasks
from pv_assets.pipeline import STEPS as PV_STEPS
from shared.home import Home
from shared.lake.publish import SWAP_WAITS, is_swap_waiting, publish
from shared.lake.store import Lake
from shared.pipeline.graph import Pipeline, assets_by_table
from shared.pipeline.step import Grain, Task, TaskCheck, Verdict
from shared.settings.platform import PlatformSettings
from sunvane.acks import ACKS, acks_task
from sunvane.notifications import NOTIFICATIONS
from sunvane.report.selection import Selection
from sunvane.report.task import URL_VARIABLE, report_task
from sunvane.settings import load_settings
from sunvane.site_facts import SITES, SITES_TASK
from wind_assets.evaluation.tables import EVALUATIONS
from wind_assets.pipeline import STEPS as WIND_STEPS

STEPS = (*WIND_STEPS, *PV_STEPS)
OTHER_TABLES = (EVALUATIONS, NOTIFICATIONS, SITES, ACKS)
WRITERS = {table.name: asset for table, asset in assets_by_table(STEPS).items()}
WRITERS |= {table.name: table.name for table in (SITES, ACKS)}
ALARMS = "marts.alarms"
FINDINGS = "marts.findings"
WAREHOUSE = "publish.warehouse"


def load_sql(home: Home) -> Project:
    return load_project(WRITERS, home.sql)


def build_pipeline(home: Home) -> Pipeline:
    """Declare everything for a home. Nothing is opened or run yet."""
    models = model_tasks(load_sql(home), WRITERS)
    everything = [*dict.fromkeys(WRITERS.values()), *(task.name for task in models)]
    return Pipeline(
        home,
        STEPS,
        tasks=[
            SITES_TASK,
            acks_task(home),
            *models,
            _warehouse_task(home, everything),
            report_task(home, everything),
        ],
        load_settings=partial(load_settings, home),
        other_tables=OTHER_TABLES,
        builder=build_pipeline,
        report_url=os.environ.get(URL_VARIABLE) or Selection().path_in(home).as_uri(),
    )


def _warehouse_task(home: Home, upstream: Sequence[str]) -> Task:
    def run(lake: Lake, settings: PlatformSettings) -> dict[str, object]:
        drop_removed_models(lake, load_sql(home))
        by_day = {
            table.name: (step.name, step.domain.unit)
            for step in STEPS
            for table in step.tables
            if step.grain is Grain.DAY
        }
        writers = WRITERS | {name: name for name in upstream if name.startswith("marts.")}
        marts_only = settings.warehouse.tables == "marts"
        written = publish(home, marts_only=marts_only, by_day=by_day, writers=writers)
        return {"path": str(home.warehouse), "rows_written": written}

    def is_swapped_in(lake: Lake) -> Verdict:
        is_waiting = is_swap_waiting(home)
        return Verdict(not is_waiting, SWAP_WAITS if is_waiting else "It is the latest copy.")

    return Task(
        WAREHOUSE,
        "`warehouse.duckdb`: a plain copy of the lake that any DuckDB client can open.",
        inputs=tuple(upstream),
        also_follows=(EVALUATIONS.name,),
        run=run,
        version=lambda settings: settings.warehouse,
        output=home.warehouse,
        checks=[TaskCheck("swapped_in", "No client kept the old file in place.", is_swapped_in)],
    )
