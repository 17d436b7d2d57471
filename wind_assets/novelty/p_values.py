"""From a detector's scores to p-values: against fixed healthy rows, or one step ahead."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats, Integers, Mask
from shared.errors import ModelSkipped
from wind_assets.novelty.methods.base import Detector

_MAX_REGIMES = 4
_ROWS_PER_REGIME = 500
_LATEST_SHARE = 0.25
# A calibration row must tie with its own stored score, whose last bits depend on the processor.
_TIE = 1e-11

WINDOW_DAYS = 28
REFIT_DAYS = 7
MARGIN_DAYS = WINDOW_DAYS + REFIT_DAYS
WARM_UP_ROWS = 1008
# A day with this many times the expected share of unusual rows is not learnt from.
_FROZEN_EXCESS = 5


def conformal_p(scores: Floats, healthy_scores: Floats) -> Floats:
    """Give the share of healthy records that score at least as low: a conformal p-value.

        p = (1 + number of healthy scores ≤ score) / (n + 1)

    Parameters
    ----------
    scores : numpy.ndarray
        Lower is stranger. NaN gives NaN.
    healthy_scores : numpy.ndarray
        The scores of n healthy records that the detector was not fitted to.

    References
    ----------
    .. [1] Sunvane's own method. See "How a record is scored" in docs/methods/novelty.md.
    """
    as_low = np.searchsorted(np.sort(healthy_scores), scores + _TIE, side="right")
    return np.where(np.isnan(scores), np.nan, (1 + as_low) / (len(healthy_scores) + 1))


def conformal_p_by_regime(
    scores: Floats, wind_speed_ms: Floats, healthy_scores: Floats, healthy_wind_ms: Floats
) -> Floats:
    """Compare each score only with healthy ones from a like wind.

    The healthy rows are cut into as many as four equally full regimes.
    """
    n_regimes = int(np.clip(len(healthy_scores) // _ROWS_PER_REGIME, 1, _MAX_REGIMES))
    edges_ms = np.quantile(healthy_wind_ms, np.arange(1, n_regimes) / n_regimes)
    regimes = np.searchsorted(edges_ms, wind_speed_ms)
    healthy_regimes = np.searchsorted(edges_ms, healthy_wind_ms)
    p_values = np.empty(len(scores))
    for regime in range(n_regimes):
        rows = regimes == regime
        p_values[rows] = conformal_p(scores[rows], healthy_scores[healthy_regimes == regime])
    return p_values


def cautious_p(
    scores: Floats, wind_speed_ms: Floats, healthy_scores: Floats, healthy_wind_ms: Floats
) -> Floats:
    """Give the larger of the p-values against all healthy rows and against the latest.

    The whole window covers the seasons, but its last part is closest to what follows.
    Healthy rows are in time order.
    """
    n_latest = max(int(_LATEST_SHARE * len(healthy_scores)), _ROWS_PER_REGIME)
    overall, latest = (
        conformal_p_by_regime(scores, wind_speed_ms, healthy_scores[part], healthy_wind_ms[part])
        for part in (slice(None), slice(-n_latest, None))
    )
    return np.maximum(overall, latest)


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

    Parameters
    ----------
    fixed : Detector
        The detector as fitted to the training window.
    history : History
        The records, from `MARGIN_DAYS` before the first wanted one.
    is_wanted : numpy.ndarray
        Which of them to score.
    alpha : float
        A record is unusual at or below this p-value.

    Returns
    -------
    numpy.ndarray
        NaN until the window holds `WARM_UP_ROWS`, and outside the weeks of wanted rows.

    References
    ----------
    .. [1] Nhantingo (2026), one-step-ahead detection, here without its look-ahead. See "Departures
           from the thesis" in docs/methods/novelty.md.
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
