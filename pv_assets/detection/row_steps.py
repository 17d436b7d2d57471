"""The ``pv.row_days`` asset. It is partitioned by meter, however many rows each one has."""

from datetime import timedelta

import numpy as np
import polars as pl

from pv_assets.detection.common_cause import MEMORY_DAYS, shared_stops, without_shared_stops
from pv_assets.detection.model_kind import POWER, detection_settings, power_model, tracker_days
from pv_assets.detection.settings import DetectionSite
from pv_assets.detection.tables import ROW_DAYS
from pv_assets.intake.steps import PV
from pv_assets.intake.tables import EVENTS, MEASUREMENTS, MODELS
from pv_assets.quality.steps import CHECKED_STEP
from pv_assets.quality.tables import CHECKED_POWER
from shared.days import Days
from shared.inbox.merge import with_arrival
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work

DAYS_AT_ONCE = 120
ANGLE = "tracker_angle_deg"


def _judge(work: Work[DetectionSite]) -> Outputs:
    first, last = work.days[0] - timedelta(days=MEMORY_DAYS), work.days[-1]
    starts = pl.date_range(first, last, f"{DAYS_AT_ONCE}d", eager=True)
    spans = ((start, min(start + timedelta(days=DAYS_AT_ONCE - 1), last)) for start in starts)
    days = pl.concat(_judge_span(work, span) for span in spans)
    return {ROW_DAYS: without_shared_stops(days, shared_stops(days))}


def _judge_span(work: Work[DetectionSite], span: Days) -> pl.DataFrame:
    from pv_assets.detection.rows import judge_day

    columns = [ANGLE, "interval_s"]
    angles = with_arrival(
        work, work.read(MEASUREMENTS.table, columns=columns, days=span, where='"row" IS NOT NULL')
    )
    angles = (
        angles.filter(pl.col(ANGLE).is_between(-180, 360))
        .sort("arrival")
        .unique(["row", "ts"], keep="last")
    )
    if angles.is_empty():
        return ROW_DAYS.empty()
    names = angles["row"].unique().sort()
    wide = angles.with_columns(pl.col("row").rank("dense")).pivot("row", index="ts", values=ANGLE)
    # The meter's rows, and where it has none at an angle's time, empty ones.
    metered = work.read(CHECKED_POWER, days=span)
    is_metered = pl.col("day").is_in(metered["day"].unique().to_list())
    unmetered = angles.filter(~is_metered).unique("ts").select("ts", "interval_s")
    rows = pl.concat([metered, unmetered], how="diagonal").sort("ts")
    nearest = rows.select("ts").join_asof(
        wide.sort("ts"), on="ts", strategy="forward", tolerance="4m"
    )
    matrix = nearest.select(str(at + 1) for at in range(len(names))).to_numpy().T
    model, results, start = power_model(work, MODELS.active(work, POWER)), [], 0
    for day in tracker_days(work, rows):
        own = matrix[:, start : (start := start + day.start_s.size)]
        is_logged = np.isfinite(own).any(axis=1)
        judged = zip(names.filter(is_logged), judge_day(day, own[is_logged], model), strict=True)
        results += [{"row": name, "day": day.date} | result for name, result in judged]
    return ROW_DAYS.frame(results)


ROW_DAYS_STEP = Step(
    PV,
    Grain.DAY,
    (ROW_DAYS,),
    inputs=(
        Input(MEASUREMENTS, days_before=MEMORY_DAYS),
        Input(CHECKED_STEP, days_before=MEMORY_DAYS),
        Input(MODELS),
        Input(EVENTS),
    ),
    compute=_judge,
    settings=detection_settings,
    applies=lambda site: bool(site.columns.row_patterns),
)
