"""The DKASC study's day accounting and its treatment of operating times."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from pv_assets.reliability.periods import DOWN, UP
from shared.reliability.families import Weibull
from shared.reliability.fitting import fit_weibull_line, median_ranks

SHORTEST_OPERATING_DAYS = 2.0
SPLITS_DAYS = (6.0, 8.0)


@dataclass(frozen=True)
class Treatment:
    """Lines through the short and the long operating times, and the one that replaces both."""

    early: Weibull
    late: Weibull
    hazard: float
    failed_share: float
    treated: Weibull


def published_times(periods: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Give operating and repair times, with a failure's first day booked as operation."""
    complete = periods.filter(~pl.col("is_censored"))
    up, down = (complete.filter(state=state)["min_days"].to_numpy() for state in (UP, DOWN))
    return up + 1.0, np.maximum(down - 1.0, 0.5)


def fit_one_line(days: np.ndarray) -> Weibull | None:
    """Fit the times as they are; None if the times are all alike."""
    t, failed_share = median_ranks(days)
    return fit_weibull_line(t, failed_share) if t.size > 1 else None


def fit_operating_times(days: np.ndarray) -> Weibull | None:
    """Treat the times at whichever of the study's splits fits better, else fit one line."""
    t, failed_share = median_ranks(days)
    misfits = {}
    for split_days in SPLITS_DAYS:
        if treatment := treat(days, split_days):
            lines = np.where(
                t <= split_days, treatment.early.survival(t), treatment.late.survival(t)
            )
            misfits[treatment.treated] = ((1 - lines - failed_share) ** 2).sum()
    return min(misfits, key=misfits.__getitem__) if misfits else fit_one_line(days)


def treat(days: np.ndarray, split_days: float) -> Treatment | None:
    """Collapse the short times into one point; None unless the hazard rises and then falls.

    Parameters
    ----------
    days : numpy.ndarray
        Operating times. [days]
    split_days : float
        Times up to this are the short ones. [days]

    References
    ----------
    .. [1] The DKASC tracker study, the treatment of operating times. See "Source, and the
           `published` presets" in docs/methods/trackers.md.
    """
    t, failed_share = median_ranks(days)
    is_early = t <= split_days
    if min(is_early.sum(), (~is_early).sum()) < 2:
        return None
    early, late = (fit_weibull_line(t[part], failed_share[part]) for part in (is_early, ~is_early))
    if not early.shape > 1 > late.shape:
        return None
    hazard = float(np.percentile(early.hazard(t[is_early]), 75))
    at_hazard = early.scale * (hazard * early.scale / early.shape) ** (1 / (early.shape - 1))
    share = float(1 - early.survival(np.asarray(at_hazard)))
    treated = fit_weibull_line(
        np.append(SHORTEST_OPERATING_DAYS, t[~is_early]), np.append(share, failed_share[~is_early])
    )
    return Treatment(early, late, hazard, share, treated) if treated.shape > 0 else None
