"""Rows and periods that no model should learn from. Rows being scored are never filtered."""

from collections.abc import Iterable
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from scipy.interpolate import PchipInterpolator
from scipy.spatial import KDTree

from shared.arrays import Floats, Mask
from shared.statistics import MAD_TO_SIGMA
from wind_assets.normal_behaviour.inputs import HOUR
from wind_assets.normal_behaviour.methods.base import complete_hours
from wind_assets.normal_behaviour.methods.linear import Linear
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

TimeSpan = tuple[datetime, datetime]
WARM_SPELL_K = 3.0

MIN_CORRELATION = 0.7
N_BINS = 10
MIN_KNOTS = 4
CURVE_X = np.linspace(0, 1, 1001)


def logged_periods(
    record: TurbineRecord, component: str, settings: NormalBehaviourSettings
) -> list[TimeSpan]:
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


def outside_periods(rows: pl.DataFrame, periods: Iterable[TimeSpan]) -> pl.DataFrame:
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

    Parameters
    ----------
    inputs : numpy.ndarray
        Consecutive hours × signals.
    target : numpy.ndarray
        The temperature. [°C]

    References
    ----------
    .. [1] Sunvane's own method. See "Training" in docs/methods/normal-behaviour.md.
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


def outside_envelope(inputs: Floats, target: Floats) -> Mask:
    """Flag the rows that any strongly correlated input puts outside its envelope.

    For each input with |r| > 0.7, a curve is drawn through the medians of ten bins. A row is
    outside if its distance from that curve exceeds Q3 + 3 (Q3 − Q1) of all the distances.

    Parameters
    ----------
    inputs
        Rows × inputs. A NaN in a pair leaves that row unflagged by it.
    target
        One value per row, in any unit.

    References
    ----------
    .. [1] Brennand (2022), the envelope test. See "Training" in docs/methods/normal-behaviour.md.
    """
    is_outside = np.zeros(len(target), dtype=bool)
    for values in inputs.T:
        known = np.isfinite(values) & np.isfinite(target)
        x, y = values[known], target[known]
        if len(x) < N_BINS or not (_spread(x) and _spread(y)):
            continue
        if abs(np.corrcoef(x, y)[0, 1]) > MIN_CORRELATION:
            is_outside[known] |= _outside_pair_envelope(x, y)
    return is_outside


def _spread(values: Floats) -> float:
    return float(np.ptp(np.quantile(values, [0.25, 0.75])))


def _fences(values: Floats, reach: float) -> tuple[float, float]:
    lower, upper = np.quantile(values, [0.25, 0.75])
    return lower - reach * (upper - lower), upper + reach * (upper - lower)


def _is_typical(values: Floats) -> Mask:
    low, high = _fences(values, 1.5)
    return (values >= low) & (values <= high)


def _outside_pair_envelope(x: Floats, y: Floats) -> Mask:
    typical = _is_typical(x) & _is_typical(y)
    nothing = np.zeros(len(x), dtype=bool)
    if not (np.ptp(x[typical]) and np.ptp(y[typical])):
        return nothing
    x, y = ((values - values[typical].min()) / np.ptp(values[typical]) for values in (x, y))

    bins = np.minimum(x[typical] * N_BINS, N_BINS - 1).astype(int)
    filled = np.unique(bins)
    if len(filled) < MIN_KNOTS:
        return nothing
    knot_x = (filled + 0.5) / N_BINS
    knot_y = [np.median(y[typical][bins == number]) for number in filled]
    curve_y = PchipInterpolator(knot_x, knot_y)(CURVE_X.clip(knot_x[0], knot_x[-1]))

    # Rounded sensors repeat few distinct points, and each needs measuring only once.
    points, point_of_row = np.unique(x + 1j * y, return_inverse=True)
    curve = KDTree(np.column_stack([CURVE_X, curve_y]))
    distance: Floats = curve.query(np.column_stack([points.real, points.imag]))[0][point_of_row]
    return distance > _fences(distance, 3)[1]
