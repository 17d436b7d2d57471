"""The robust reference curve that the rules measure deficits against.

It is fitted on uncleaned rows. The curves that users see are fitted afterwards,
on the rows labelled normal, in `wind_assets.power_curves`.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from shared.arrays import Floats, Integers, Mask
from shared.errors import ModelSkipped
from shared.statistics import MAD_TO_SIGMA
from wind_assets.turbine import TurbineSpec

BIN_WIDTH_MS = 0.5
MIN_BIN_ROWS = 30
MIN_BINS = 3
PLATEAU_SHARE = 0.9


@dataclass(frozen=True)
class ReferenceCurve:
    """Median power and its robust deviation at increasing wind speeds."""

    wind_speed_ms: list[float]
    power_kw: list[float]
    spread_kw: list[float]

    def power_at(self, wind_speed_ms: Floats) -> Floats:
        """Interpolated median power, constant beyond the last point. [kW]"""
        return np.interp(wind_speed_ms, self.wind_speed_ms, self.power_kw, left=0.0)

    def spread_at(self, wind_speed_ms: Floats) -> Floats:
        """Interpolated robust deviation, constant beyond either end. [kW]"""
        return np.interp(wind_speed_ms, self.wind_speed_ms, self.spread_kw)


def fit_reference(wind_speed_ms: Floats, power_kw: Floats, rated_power_kw: float) -> ReferenceCurve:
    """Fit a non-decreasing median curve to producing rows."""
    bins = _wind_bins(wind_speed_ms)
    if len(bins) < MIN_BINS:
        raise ModelSkipped(
            f"a reference curve needs {MIN_BINS} wind bins of {MIN_BIN_ROWS} "
            f"producing rows, and the data fills {len(bins)}"
        )
    speeds_ms = np.array([np.median(wind_speed_ms[rows]) for rows in bins])
    medians_kw = np.maximum.accumulate([np.median(power_kw[rows]) for rows in bins])
    is_free = ~_is_capped(speeds_ms, medians_kw, rated_power_kw)
    bins = list(compress(bins, is_free))
    speeds_ms, medians_kw = _extend_to_plateau(
        speeds_ms[is_free], medians_kw[is_free], rated_power_kw
    )

    distance_kw = np.abs(power_kw - np.interp(wind_speed_ms, speeds_ms, medians_kw))
    spreads_kw = [MAD_TO_SIGMA * np.median(distance_kw[rows]) for rows in bins]
    spreads_kw += spreads_kw[-1:] * (len(speeds_ms) - len(bins))
    return ReferenceCurve(speeds_ms.tolist(), medians_kw.tolist(), np.array(spreads_kw).tolist())


def near_upper_edge(wind_speed_ms: Floats, power_kw: Floats, rated_power_kw: float) -> Mask:
    """Pick rows for a first fit, even where curtailment outnumbers normal rows.

    A cap spoils every wind bin above it but only one *power* bin. So this takes
    the median wind per power bin, lets each bin be overruled by any higher one
    that needed less wind, and keeps the rows within 1.5 m/s of the result.
    """
    level = np.round(40 * power_kw / rated_power_kw)
    levels, counts = np.unique(level, return_counts=True)
    levels = levels[counts >= 5]
    if len(levels) == 0:
        return np.ones(len(power_kw), dtype=bool)
    medians_ms = np.array([np.median(wind_speed_ms[level == one]) for one in levels])
    needed_ms = np.minimum.accumulate(medians_ms[::-1])[::-1]
    is_at_plateau = power_kw >= PLATEAU_SHARE * rated_power_kw
    return is_at_plateau | (wind_speed_ms <= np.interp(level, levels, needed_ms) + 1.5)


def estimate_cut_in_ms(wind_speed_ms: Floats, power_kw: Floats, spec: TurbineSpec) -> float:
    """Move the configured cut-in to within 0.5 m/s of where production is seen to start.

    Only the weakest of the producing rows count, so stops of any length cannot move it.
    """
    weakest = np.argsort(power_kw, kind="stable")[: max(10, len(power_kw) // 30)]
    if len(weakest) < 10 or power_kw[weakest].max() > 0.1 * spec.rated_power_kw:
        return spec.cut_in_ms
    observed_ms = np.quantile(wind_speed_ms[weakest], 0.25)
    moved_ms = np.clip(spec.cut_in_ms, observed_ms - 0.5, observed_ms + 0.5)
    return float(np.clip(moved_ms, spec.cut_in_ms - 1, spec.cut_in_ms + 2))


def _wind_bins(wind_speed_ms: Floats) -> list[Integers]:
    """Row numbers per wind bin; a thin bin joins the next one up."""
    order = np.argsort(wind_speed_ms, kind="stable")
    _, counts = np.unique(np.floor(wind_speed_ms[order] / BIN_WIDTH_MS), return_counts=True)
    bins, start = [], 0
    for end in np.cumsum(counts):
        if end - start >= MIN_BIN_ROWS:
            bins.append(order[start:end])
            start = end
    return bins


def _is_capped(speeds_ms: Floats, medians_kw: Floats, rated_power_kw: float) -> Mask:
    """Mark part-load bins where power rose less than in proportion to the wind."""
    is_part_load = (medians_kw > 0.1 * rated_power_kw) & (medians_kw < 0.85 * rated_power_kw)
    return is_part_load & (np.diff(medians_kw / speeds_ms.clip(BIN_WIDTH_MS), prepend=0) < 0)


def _extend_to_plateau(
    speeds_ms: Floats, medians_kw: Floats, rated_power_kw: float
) -> tuple[Floats, Floats]:
    """Continue a curve that has not seen strong wind, slower than any real one."""
    plateau_kw = PLATEAU_SHARE * rated_power_kw
    if medians_kw[-1] >= plateau_kw:
        return speeds_ms, medians_kw
    further_kw = np.linspace(medians_kw[-1], plateau_kw, 5)[1:]
    further_ms = speeds_ms[-1] * (further_kw / medians_kw[-1]) ** (2 / 3)
    return np.r_[speeds_ms, further_ms], np.r_[medians_kw, further_kw]
