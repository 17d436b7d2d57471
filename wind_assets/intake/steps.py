"""The wind domain's inbox, and the step that merges its files into ``wind.raw_scada``."""

from functools import partial

from shared.inbox import sources
from shared.inbox.merge import merged_measurements
from shared.pipeline.step import Domain, Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.registry import call
from wind_assets.intake.settings import WindFarm, WindSource
from wind_assets.intake.tables import (
    CORRECTIONS,
    EVENTS,
    FAILURES,
    RAW_SCADA,
    TURBINE,
    site_signals,
)
from wind_assets.turbine import STANDARD_INTERVAL_S

WIND = Domain(
    name="wind",
    unit=TURBINE.name,
    measurements=sources.measurement_source(RAW_SCADA),
    logs=(EVENTS, FAILURES, CORRECTIONS),
    read_file=partial(call, "wind_assets.intake.read:read_file"),
    reading_settings=lambda site: site.model_dump(
        include={*WindSource.model_fields, "rated_power_kw", "turbines"}, exclude_unset=True
    ),
    day_of=lambda site, instant: instant.dt.date(),
)


def _merge(work: Work[WindFarm]) -> Outputs:
    signals = list(site_signals(work.settings))
    return {RAW_SCADA: merged_measurements(work, signals, STANDARD_INTERVAL_S)}


RAW_STEP = Step(WIND, Grain.DAY, (RAW_SCADA,), (Input(WIND.measurements),), _merge, revision=2)
