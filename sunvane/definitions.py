"""What Dagster loads: the assets, jobs, schedules and sensors of the home in ``SUNVANE_HOME``."""

import os

import dagster as dg

from shared.errors import SettingsError
from shared.home import HOME_VARIABLE, Home
from shared.orchestration.instance import enable_event_batches
from shared.orchestration.jobs import Jobs
from shared.orchestration.schedules import rebuild_job, schedules
from shared.orchestration.sensors import Watcher
from shared.process import tune_process
from shared.settings.platform import ScheduleSettings
from sunvane.assembly import build_pipeline
from sunvane.initial import create_home
from sunvane.webhook import webhook_sensor


def build_definitions(home: Home) -> dg.Definitions:
    """Assemble everything for one home."""
    pipeline = build_pipeline(home)
    with pipeline.open_lake() as lake:
        jobs = Jobs(pipeline, lake)
    try:
        timing = pipeline.load_settings().schedule
    except SettingsError:
        # The sensors must load all the same: they report the mistake, and resume once it is fixed.
        timing = ScheduleSettings()
    sensors = [*Watcher(jobs).sensors(), webhook_sensor(pipeline)]
    automation = dg.Definitions(
        jobs=[rebuild_job(pipeline)], sensors=sensors, schedules=schedules(pipeline, timing)
    )
    return dg.Definitions.merge(jobs.definitions, automation)


@dg.definitions
def defs() -> dg.Definitions:
    tune_process()
    enable_event_batches()
    home = Home.locate()
    if HOME_VARIABLE not in os.environ:
        create_home(home)
    return build_definitions(home)
