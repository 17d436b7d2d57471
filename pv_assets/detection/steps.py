"""The ``pv.simulated_power`` and ``pv.tracker_days`` assets."""

from collections.abc import Sequence

import polars as pl

from pv_assets.detection.corrections import labelled_days, with_corrections
from pv_assets.detection.decision import decide_days, with_losses
from pv_assets.detection.model_kind import (
    DETECTOR,
    POWER,
    classifier,
    detection_settings,
    power_model,
)
from pv_assets.detection.settings import DetectionSite
from pv_assets.detection.tables import DAY_EVIDENCE, SIMULATED_POWER, TRACKER_DAYS
from pv_assets.intake.steps import PV
from pv_assets.intake.tables import CORRECTIONS, MODELS
from pv_assets.quality.steps import CHECKED_STEP
from pv_assets.quality.tables import CHECKED_POWER
from pv_assets.states import Cause
from shared.inbox.merge import standing_corrections
from shared.models.kind import StoredModel
from shared.pipeline.expectations import contract_check
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work


def _simulate(work: Work[DetectionSite]) -> Outputs:
    from pv_assets.detection.shape.curves import examine_days
    from pv_assets.simulation.day import split_days

    site = work.settings
    stored = MODELS.active(work, POWER)
    curves, evidence = examine_days(
        list(split_days(_own_days(work, work.read(CHECKED_POWER)), site.location)),
        power_model(work, stored),
        is_published=site.detection.is_published,
    )
    silent = pl.DataFrame({"day": work.days}).join(evidence, on="day", how="anti")
    silent = silent.with_columns(obstacle=pl.lit(Cause.NO_DATA.value))
    return {
        SIMULATED_POWER: _with_model(stored, curves),
        DAY_EVIDENCE: _with_model(stored, pl.concat([evidence, silent], how="diagonal")),
    }


def _judge(work: Work[DetectionSite]) -> Outputs:
    site = work.settings
    stored = MODELS.active(work, DETECTOR)
    evidence = _own_days(work, work.read(DAY_EVIDENCE))
    verdicts = None
    if fitted := classifier(work, stored):
        curves = _own_days(work, work.read(SIMULATED_POWER))
        verdicts = fitted.predict(evidence, curves, site.location)
    days = decide_days(evidence, verdicts, power_model(work, MODELS.active(work, POWER)))
    labels = labelled_days(standing_corrections(work, CORRECTIONS), work.days, site.location)
    return {TRACKER_DAYS: _with_model(stored, with_losses(with_corrections(days, labels)))}


def _own_days(work: Work[DetectionSite], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter(pl.col("day").is_in(list(work.days)))


def _with_model(stored: Sequence[StoredModel], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        model_id=pl.lit(stored[0].model_id if stored else None, pl.String),
        in_training=stored[0].was_trained_on() if stored else pl.lit(False),
    )


SIMULATED_STEP = Step(
    PV,
    Grain.DAY,
    (SIMULATED_POWER, DAY_EVIDENCE),
    inputs=(Input(CHECKED_STEP), Input(MODELS)),
    compute=_simulate,
    settings=detection_settings,
)
TRACKER_DAYS_STEP = Step(
    PV,
    Grain.DAY,
    (TRACKER_DAYS,),
    inputs=(Input(SIMULATED_STEP), Input(MODELS), Input(CORRECTIONS)),
    compute=_judge,
    settings=detection_settings,
    checks=(contract_check(TRACKER_DAYS),),
)
