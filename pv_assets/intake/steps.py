"""The PV domain's inbox, its trackers, and the step that merges files into ``pv.raw_power``."""

from functools import partial

import polars as pl

from pv_assets.intake.settings import PvPlant, PvSource
from pv_assets.intake.tables import (
    CORRECTIONS,
    EVENTS,
    FAILURES,
    MEASUREMENTS,
    RAW_POWER,
    TRACKER,
    TRACKERS,
)
from pv_assets.signals import SIGNALS
from shared.inbox.merge import merged_measurements
from shared.pipeline.step import Domain, Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.registry import call

USUAL_INTERVAL_S = 300


def _reading_settings(site: PvPlant) -> object:
    ratings_kw = {name: spec.rated_power_kw for name, spec in site.trackers.items()}
    return (
        site.model_dump(include=set(PvSource.model_fields), exclude_unset=True),
        ratings_kw,
        site.default_tracker and site.default_tracker.rated_power_kw,
        site.location.day_offset_s,
    )


PV = Domain(
    name="pv",
    unit=TRACKER.name,
    measurements=MEASUREMENTS,
    logs=(EVENTS, FAILURES, CORRECTIONS),
    read_file=partial(call, "pv_assets.intake.read:read_file"),
    reading_settings=_reading_settings,
    day_of=lambda site, instant: site.location.day_of(instant),
)


def _merge(work: Work[PvPlant]) -> Outputs:
    return {
        RAW_POWER: merged_measurements(work, list(SIGNALS), USUAL_INTERVAL_S, where='"row" IS NULL')
    }


def _describe(work: Work[PvPlant]) -> Outputs:
    site = work.settings
    about_site = {"is_simulated": site.simulated, "day_offset_s": site.location.day_offset_s}
    return {TRACKERS: pl.DataFrame([site.spec(work.unit).model_dump() | about_site])}


RAW_STEP = Step(PV, Grain.DAY, (RAW_POWER,), (Input(PV.measurements),), _merge, revision=2)
TRACKERS_STEP = Step(
    PV,
    Grain.UNIT,
    (TRACKERS,),
    inputs=(),
    compute=_describe,
    settings=lambda site, tracker: (site.spec_of(tracker), site.simulated, site.location),
)
