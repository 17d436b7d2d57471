"""The DKASC study's day accounting and its treatment of operating times."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import polars as pl
from scipy.integrate import quad

from pv_assets.reliability.periods import DOWN, UP
from shared.reliability.families import Weibull
from shared.reliability.fitting import fit_weibull_line, median_ranks
from shared.statistics import correlation, taylor_skill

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


@dataclass(frozen=True)
class Bathtub(Weibull):
    """The late times' line, with the early times' own up to ``split_days``."""

    name: ClassVar[str] = "bathtub"

    early: Weibull
    split_days: float

    def log_survival(self, t: np.ndarray) -> np.ndarray:
        # The two lines need not meet, and survival must not rise where they change over.
        early = self.early.log_survival(np.minimum(t, self.split_days))
        return np.where(t <= self.split_days, early, np.minimum(early, super().log_survival(t)))

    def hazard(self, t: np.ndarray) -> np.ndarray:
        late = Weibull(self.shape, self.scale)
        return np.where(t <= self.split_days, self.early.hazard(t), late.hazard(t))

    def continuous_mean(self) -> np.ndarray:
        spans = ((0, self.split_days), (self.split_days, np.inf))
        return np.asarray(
            sum(quad(lambda t: self.survival(np.asarray(t)), *own)[0] for own in spans)
        )


def published_times(periods: pl.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Give operating and repair times, with a failure's first day booked as operation.

    The record's first and last runs count as if they were whole.
    """
    up, down = (periods.filter(state=state)["min_days"].to_numpy() for state in (UP, DOWN))
    return up + 1.0, np.maximum(down - 1.0, 0.5)


def fit_scores(fit: Weibull, t: np.ndarray, failed_share: np.ndarray) -> dict[str, float]:
    """Score a fit against median ranks, on the scale of probability.

    References
    ----------
    .. [1] The DKASC tracker study, r², SS4, RMSE and MBE of its Weibull fits.
    """
    fitted = 1 - fit.survival(t)
    r, errors = float(correlation(fitted, failed_share)), fitted - failed_share
    return {
        "r2": r**2,
        "ss4": taylor_skill(r, float(fitted.std()), float(failed_share.std())),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "mbe": float(errors.mean()),
    }


def scored_fits(
    days: np.ndarray, *, is_operating: bool
) -> list[tuple[str, Weibull, dict[str, float]]]:
    """Give the study's fits by name, with their scores. The first gives the indices."""
    t, failed_share = median_ranks(days)
    if (line := fit_one_line(days)) is None:
        return []
    if not is_operating:
        # The study's scores of repair times count every observation at its own rank.
        ranks = median_ranks(np.arange(days.size))[1]
        return [(line.name, line, fit_scores(line, np.sort(days), ranks))]
    chosen, split_days = _best_split(days)
    fits = [(chosen.name, chosen, t > 0)] if chosen else [(line.name, line, t > 0)]
    if chosen:
        early, late = _two_lines(t, failed_share, split_days)
        fits += [
            ("weibull_one_line", line, t > 0),
            ("weibull_early", early, t <= split_days),
            ("weibull_late", late, t > split_days),
        ]
    return [(name, fit, fit_scores(fit, t[own], failed_share[own])) for name, fit, own in fits]


def fit_one_line(days: np.ndarray) -> Weibull | None:
    """Fit the times as they are; None if the times are all alike."""
    t, failed_share = median_ranks(days)
    return fit_weibull_line(t, failed_share) if t.size > 1 else None


def fit_operating_times(days: np.ndarray) -> Weibull | None:
    """Keep both lines of a bathtub, treat the opposite shape, and else fit one line."""
    return _best_split(days)[0] or fit_one_line(days)


def _best_split(days: np.ndarray) -> tuple[Weibull | None, float]:
    """Take whichever of the study's splits fits better."""
    t, failed_share = median_ranks(days)
    found: list[tuple[float, Weibull, float]] = []
    for split_days in SPLITS_DAYS:
        is_early = t <= split_days
        if min(is_early.sum(), (~is_early).sum()) < 2:
            continue
        early, late = _two_lines(t, failed_share, split_days)
        misfit = (
            (1 - np.where(is_early, early.survival(t), late.survival(t)) - failed_share) ** 2
        ).sum()
        if early.shape < 1 < late.shape:
            found.append((misfit, Bathtub(late.shape, late.scale, early, split_days), split_days))
        elif treatment := treat(days, split_days):
            found.append((misfit, treatment.treated, split_days))
    return min(found, key=lambda own: own[0])[1:] if found else (None, 0.0)


def _two_lines(t: np.ndarray, failed_share: np.ndarray, split_days: float) -> list[Weibull]:
    return [
        fit_weibull_line(t[own], failed_share[own]) for own in (t <= split_days, t > split_days)
    ]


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
    early, late = _two_lines(t, failed_share, split_days)
    if not early.shape > 1 > late.shape:
        return None
    hazard = float(np.percentile(early.hazard(t[is_early]), 75))
    at_hazard = early.scale * (hazard * early.scale / early.shape) ** (1 / (early.shape - 1))
    share = float(1 - early.survival(np.asarray(at_hazard)))
    treated = fit_weibull_line(
        np.append(SHORTEST_OPERATING_DAYS, t[~is_early]), np.append(share, failed_share[~is_early])
    )
    return Treatment(early, late, hazard, share, treated) if treated.shape > 0 else None
