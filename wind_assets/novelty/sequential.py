"""One step ahead: judge each day by a detector that has seen only the weeks before it."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats, Integers, Mask
from shared.errors import ModelSkipped
from wind_assets.novelty.calibration import conformal_p_by_regime
from wind_assets.novelty.detectors.base import Detector

WINDOW_DAYS = 28
REFIT_DAYS = 7
MARGIN_DAYS = WINDOW_DAYS + REFIT_DAYS
WARM_UP_ROWS = 1008
# A day with this many times the expected share of unusual rows is not learnt from.
_FROZEN_EXCESS = 5


@dataclass(frozen=True)
class History:
    """One turbine's complete records in time order, with the fixed model's view of them."""

    records: Floats
    day: Integers
    is_in_band: Mask
    is_normal: Mask
    fixed_p: Floats


def sequential_p(fixed: Detector, history: History, is_wanted: Mask, alpha: float) -> Floats:
    """Refit weekly and recalibrate daily, each on the four weeks before.

    Refits fall on fixed dates, so a day's result needs only `MARGIN_DAYS` of history.
    Days that the fixed model finds unusual are not learnt from. If too few others
    remain, its p-values stand, so a lasting fault never becomes the new normal.

    Returns
    -------
    numpy.ndarray
        NaN until the window holds `WARM_UP_ROWS`, and outside the weeks of wanted rows.
    """
    is_learnable = history.is_normal & ~_is_on_unusual_day(history, alpha)
    p_values = np.full(len(history.day), np.nan)
    for first_day in np.unique(history.day[is_wanted] // REFIT_DAYS) * REFIT_DAYS:
        start, split, end = np.searchsorted(
            history.day, first_day + np.array([-WINDOW_DAYS, 0, REFIT_DAYS])
        )
        if split - start < WARM_UP_ROWS:
            continue
        p_values[split:end] = history.fixed_p[split:end]
        past = start + np.flatnonzero(is_learnable[start:split])
        if len(past) < WARM_UP_ROWS:
            continue
        try:
            detector = fixed.refitted(history.records[past], history.is_in_band[past])
        except ModelSkipped:
            continue
        span = slice(start, end)
        recalibrated = _recalibrated_daily(
            detector, history.records[span], history.day[span], is_learnable[span], first_day
        )
        p_values[span] = np.where(np.isnan(recalibrated), p_values[span], recalibrated)
    return p_values


def _recalibrated_daily(
    detector: Detector, records: Floats, days: Integers, is_learnable: Mask, first_day: int
) -> Floats:
    scores, wind_ms = detector.score(records), records[:, -1]
    p_values = np.full(len(days), np.nan)
    for day in np.unique(days[days >= first_day]):
        today = days == day
        past = is_learnable & (days >= day - WINDOW_DAYS) & (days < day) & ~np.isnan(scores)
        if past.sum() >= WARM_UP_ROWS:
            p_values[today] = conformal_p_by_regime(
                scores[today], wind_ms[today], scores[past], wind_ms[past]
            )
    return p_values


def _is_on_unusual_day(history: History, alpha: float) -> Mask:
    _, day_index = np.unique(history.day, return_inverse=True)
    share = np.bincount(day_index, history.fixed_p <= alpha) / np.bincount(day_index)
    return np.asarray(share[day_index] > _FROZEN_EXCESS * alpha)
