"""The ``pv.simulated_power`` and ``pv.tracker_days`` assets."""

from collections.abc import Sequence

import polars as pl

from pv_assets.detection.common_cause import shared_stops, without_shared_stops
from pv_assets.detection.corrections import labelled_days, with_corrections
from pv_assets.detection.decision import MEMORY_DAYS, decide_days, with_losses
from pv_assets.detection.meters import with_rows
from pv_assets.detection.model_kind import (
    DETECTOR,
    POWER,
    classifier,
    detection_settings,
    power_model,
    tracker_days,
)
from pv_assets.detection.row_steps import ROW_DAYS_STEP
from pv_assets.detection.settings import STANDING_DAYS, DetectionSite
from pv_assets.detection.tables import DAY_EVIDENCE, ROW_DAYS, SIMULATED_POWER, TRACKER_DAYS
from pv_assets.intake.steps import PV, TRACKERS_STEP
from pv_assets.intake.tables import CORRECTIONS, EVENTS, MODELS, TRACKERS
from pv_assets.quality.steps import CHECKED_STEP
from pv_assets.quality.tables import CHECKED_POWER
from pv_assets.states import Cause, State
from shared.inbox.merge import standing_corrections
from shared.models.kind import StoredModel
from shared.pipeline.expectations import contract_check
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from shared.quality.flags import without_flagged
from shared.reading.roster import natural_order

N_PEERS = 4


def _simulate(work: Work[DetectionSite]) -> Outputs:
    from pv_assets.detection.shape.curves import examine_days

    stored = MODELS.active(work, POWER)
    curves, evidence = examine_days(
        tracker_days(work, work.read(CHECKED_POWER)),
        power_model(work, stored),
        is_published=work.settings.detection.is_published,
        wanted=set(work.days),
        peers=_peer_power(work),
    )
    silent = pl.DataFrame({"day": work.days}).join(evidence, on="day", how="anti")
    silent = silent.with_columns(obstacle=pl.lit(Cause.NO_DATA.value))
    return {
        SIMULATED_POWER: _with_model(stored, curves),
        DAY_EVIDENCE: _with_model(stored, pl.concat([evidence, silent], how="diagonal")),
    }


def _peer_power(work: Work[DetectionSite]) -> pl.DataFrame | None:
    """Give a column of power for each of the nearest trackers, by name, that move alike."""
    site, own = work.settings, work.settings.spec(work.unit)
    names = sorted(work.read(TRACKERS, peers=True)["tracker"], key=natural_order)
    alike = [
        name for name in names if (spec := site.spec_of(name)) and spec.geometry == own.geometry
    ]
    if work.unit not in alike or len(alike) < 2 or own.mount == "fixed":
        return None
    nearest = sorted(alike, key=lambda name: abs(alike.index(name) - alike.index(work.unit)))
    peers = nearest[1 : N_PEERS + 1]
    days = work.days[0], work.days[-1]
    rows = without_flagged(
        work.read(CHECKED_POWER, columns=["power_kw", "power_kw_flag"], peers=peers, days=days)
    )
    numbered = rows.with_columns(pl.col("tracker").rank("dense"))
    return (
        numbered.pivot("tracker", index="ts", values="power_kw", sort_columns=True)
        if rows.height
        else None
    )


def _judge(work: Work[DetectionSite]) -> Outputs:
    site = work.settings
    stored = MODELS.active(work, DETECTOR)
    evidence = work.read(DAY_EVIDENCE)
    verdicts = None
    if fitted := classifier(work, stored):
        curves = work.read(SIMULATED_POWER) if fitted.needs_labels else SIMULATED_POWER.empty()
        verdicts = fitted.predict(evidence, curves, site.location)
    days = decide_days(evidence, verdicts, power_model(work, MODELS.active(work, POWER)))
    if not site.detection.is_published:
        days = without_shared_stops(days, shared_stops(_site_states(work)))
    if site.columns.row_patterns:
        days = with_rows(days, work.read(ROW_DAYS, days=(work.days[0], work.days[-1])))
    labels = labelled_days(standing_corrections(work, CORRECTIONS), work.days, site.location)
    return {TRACKER_DAYS: _with_model(stored, with_losses(with_corrections(days, labels)))}


def _site_states(work: Work[DetectionSite]) -> pl.DataFrame:
    """Judge every tracker of the site by the cautious thresholds, which need no model."""
    from pv_assets.detection.methods.simulated_stalls import SimulatedStalls

    by_angle = pl.col("is_angle_following").replace_strict(
        {True: State.WORKING.value, False: State.FAILED.value}, default=None
    )
    return work.read(DAY_EVIDENCE, peers=True).select(
        "day", state=pl.coalesce(by_angle, SimulatedStalls().verdict)
    )


def _with_model(stored: Sequence[StoredModel], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(
        model_id=pl.lit(stored[0].model_id if stored else None, pl.String),
        in_training=stored[0].was_trained_on() if stored else pl.lit(False),
    )


SIMULATED_STEP = Step(
    PV,
    Grain.DAY,
    (SIMULATED_POWER, DAY_EVIDENCE),
    inputs=(
        Input(CHECKED_STEP, days_before=STANDING_DAYS),
        Input(CHECKED_STEP, peers=True),
        Input(TRACKERS_STEP, peers=True),
        Input(MODELS),
        Input(EVENTS),
    ),
    compute=_simulate,
    settings=lambda site, tracker: (detection_settings(site, tracker), site.columns.has_light),
    revision=2,
)
TRACKER_DAYS_STEP = Step(
    PV,
    Grain.DAY,
    (TRACKER_DAYS,),
    inputs=(
        Input(SIMULATED_STEP, days_before=MEMORY_DAYS, peers=True),
        Input(MODELS),
        Input(CORRECTIONS),
        Input(ROW_DAYS_STEP),
    ),
    revision=2,
    compute=_judge,
    settings=detection_settings,
    checks=(contract_check(TRACKER_DAYS),),
)
