"""Periods that no model should learn from. They are never applied to the rows being scored."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask
from shared.statistics import MAD_TO_SIGMA
from wind_assets.normal_behaviour.hourly import HOUR
from wind_assets.normal_behaviour.models.base import complete_hours
from wind_assets.normal_behaviour.models.linear import Linear
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

Period = tuple[datetime, datetime]
WARM_SPELL_K = 3.0


def logged_periods(
    record: TurbineRecord, component: str, settings: NormalBehaviourSettings
) -> list[Period]:
    """List the turbine's temperature alarms and the weeks around the component's failures."""
    before = timedelta(days=settings.days_before_failure)
    after = timedelta(days=settings.days_after_failure)
    periods = [(ts - before, ts + after) for ts in record.failures(component)]
    if record.status_log is not None:
        alarms = record.status_log.filter(pl.col("message").str.contains(settings.alarm_pattern))
        periods += [
            (start, end) if end else (start - HOUR, start + HOUR)
            for start, end in alarms.select("start_ts", "end_ts").rows()
        ]
    return periods


def outside_periods(rows: pl.DataFrame, periods: Iterable[Period]) -> pl.DataFrame:
    """Drop the rows whose interval overlaps any period."""
    starts = rows["ts"].dt.epoch("s").to_numpy()
    ends = starts + rows["interval_s"].to_numpy()
    keep = np.ones(rows.height, dtype=bool)
    for start, end in periods:
        first = np.searchsorted(ends, int(start.timestamp()), side="right")
        keep[first : np.searchsorted(starts, int(end.timestamp()))] = False
    return rows.filter(keep)


def in_warm_spell(inputs: Floats, target: Floats) -> Mask:
    """Flag the hours of days that ran warmer than the rest: perhaps a fault nobody logged.

    Faults grow, so the first fit trusts only the earlier half of the hours. If most hours then
    look warm, they are the norm and none is flagged.
    """
    known = complete_hours(inputs, target)
    trusted = known & (known.cumsum() <= (known.sum() + 1) / 2)
    for _ in range(3):
        model = Linear().fit(inputs, np.where(trusted, target, np.nan))
        residual_k = pl.Series(target - model.predict(inputs), nan_to_null=True)
        level_k = residual_k.rolling_mean(4 * 24, min_samples=1, center=True).to_numpy()
        above_usual_k = level_k - np.median(level_k[trusted])
        spread_k = MAD_TO_SIGMA * np.median(np.abs(above_usual_k[trusted]))
        is_warm: Mask = known & (above_usual_k > max(WARM_SPELL_K, 3 * spread_k))
        trusted = known & ~is_warm
    return is_warm if is_warm.sum() <= trusted.sum() else np.zeros_like(is_warm)
