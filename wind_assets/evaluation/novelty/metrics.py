"""Scores of normal-or-abnormal verdicts. An undefined score is None."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from shared.arrays import Integers, Mask
from shared.statistics import ratio, ratio_interval
from wind_assets.alarms.episodes import Episode

_BOOTSTRAP_DRAWS = 500


@dataclass(frozen=True, kw_only=True)
class Confusion:
    """Counts of verdicts. Normal is the positive class, as in Nhantingo (2026).

    Everything is named by keyword, because swapping truth and verdict turns specificity
    into precision without any sign.
    """

    abnormal_caught: int
    normal_alarmed: int
    abnormal_missed: int
    normal_kept: int

    @classmethod
    def count(cls, *, is_normal: Mask, is_called_normal: Mask) -> Self:
        return cls(
            abnormal_caught=int((~is_normal & ~is_called_normal).sum()),
            normal_alarmed=int((is_normal & ~is_called_normal).sum()),
            abnormal_missed=int((~is_normal & is_called_normal).sum()),
            normal_kept=int((is_normal & is_called_normal).sum()),
        )

    def scores(self) -> dict[str, float | None]:
        """Give the thesis's four scores and the false-alarm rate.

        Specificity is the share of abnormal rows caught. F1 describes the normal class.
        """
        caught, alarmed = self.abnormal_caught, self.normal_alarmed
        missed, kept = self.abnormal_missed, self.normal_kept
        margins = (kept + missed, kept + alarmed, caught + missed, caught + alarmed)
        return {
            "accuracy": ratio(kept + caught, kept + caught + missed + alarmed),
            "specificity": ratio(caught, caught + missed),
            "f1": ratio(2 * kept, 2 * kept + missed + alarmed),
            "mcc": ratio(kept * caught - missed * alarmed, math.sqrt(math.prod(margins))),
            "false_alarm_rate": ratio(alarmed, alarmed + kept),
        }


def rate_with_interval(is_flagged: Mask, day: Integers) -> tuple[float, float, float]:
    """Give a rate and its 95% interval, resampling whole days as their rows go together."""
    interval = ratio_interval(is_flagged, np.ones(len(day)), day, _BOOTSTRAP_DRAWS)
    return float(is_flagged.mean()), *interval


def delay_to_alarm(
    episodes: Iterable[Episode], start: datetime, *, within: timedelta
) -> timedelta | None:
    """Give the wait for a new alarm after a fault starts; one already open is no catch."""
    delays = (episode.raised_at - start for episode in episodes)
    return min((delay for delay in delays if timedelta(0) < delay <= within), default=None)
