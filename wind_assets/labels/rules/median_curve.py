"""The robust reference curve that the rules measure deficits against.

It is fitted on uncleaned rows. The curves that users see are fitted afterwards,
on the rows labelled normal, in `wind_assets.power_curves`.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from shared.statistics import MAD_TO_SIGMA
from wind_assets.turbine import TurbineSpec

BIN_WIDTH_MS = 0.5
MIN_BIN_ROWS = 30
MIN_BINS = 3
PLATEAU_SHARE = 0.9


@dataclass(frozen=True)
class MedianCurve:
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


def fit_median_curve(wind_speed_ms: Floats, power_kw: Floats, rated_power_kw: float) -> MedianCurve:
    """Fit a non-decreasing curve through the median power of 0.5 m/s bins.

    The spread is 1.4826 times each bin's median absolute deviation. Bins that look capped are left
    out, and a curve that ends below 90% of rated power is extended up to it.

    Parameters
    ----------
    wind_speed_ms : numpy.ndarray
        Density-normalised wind of producing rows, sorted. [m/s]
    power_kw : numpy.ndarray
        Their power. [kW]
    rated_power_kw : float
        The turbine's rating. [kW]

    Raises
    ------
    ModelSkipped
        If the rows fill fewer than three bins.

    References
    ----------
    .. [1] Sunvane's own method. See "The rules" in docs/methods/labels.md.
    """
    bins = _wind_bins(wind_speed_ms)
    if len(bins) < MIN_BINS:
        raise ModelSkipped(
            f"a reference curve needs {MIN_BINS} wind bins of {MIN_BIN_ROWS} "
            f"producing rows, and the data fills {len(bins)}"
        )
    # Of sorted speeds, the median is the mean of the middle two.
    middles = [((rows.start + rows.stop - 1) // 2, (rows.start + rows.stop) // 2) for rows in bins]
    speeds_ms = wind_speed_ms[np.array(middles)].mean(axis=1)
    medians_kw = np.maximum.accumulate(_medians(power_kw, bins))
    is_free = ~_is_capped(speeds_ms, medians_kw, rated_power_kw)
    bins = list(compress(bins, is_free))
    speeds_ms, medians_kw = _extend_to_plateau(
        speeds_ms[is_free], medians_kw[is_free], rated_power_kw
    )

    distance_kw = np.abs(power_kw - np.interp(wind_speed_ms, speeds_ms, medians_kw))
    spreads_kw = (MAD_TO_SIGMA * _medians(distance_kw, bins)).tolist()
    spreads_kw += spreads_kw[-1:] * (len(speeds_ms) - len(bins))
    return MedianCurve(speeds_ms.tolist(), medians_kw.tolist(), spreads_kw)


def near_upper_edge(wind_speed_ms: Floats, power_kw: Floats, rated_power_kw: float) -> Mask:
    """Pick rows for a first fit, even where curtailment outnumbers normal rows.

    A cap spoils every wind bin above it but only one *power* bin. So this takes
    the median wind per power bin, lets each bin be overruled by any higher one
    that needed less wind, and keeps the rows within 1.5 m/s of the result.

    Parameters
    ----------
    wind_speed_ms : numpy.ndarray
        Wind of producing rows. [m/s]
    power_kw, rated_power_kw : numpy.ndarray
        Their power, and the turbine's rating. [kW]
    """
    level = np.round(40 * power_kw / rated_power_kw).astype(np.int16)
    counts = np.bincount(level)
    levels = np.flatnonzero(counts >= 5)
    if len(levels) == 0:
        return np.ones(len(power_kw), dtype=bool)
    ends = np.cumsum(counts)
    bins = [slice(ends[one] - counts[one], ends[one]) for one in levels]
    medians_ms = _medians(wind_speed_ms[np.argsort(level, kind="stable")], bins)
    needed_ms = np.minimum.accumulate(medians_ms[::-1])[::-1]
    most_ms = np.interp(np.arange(len(counts)), levels, needed_ms) + 1.5
    is_at_plateau = power_kw >= PLATEAU_SHARE * rated_power_kw
    return is_at_plateau | (wind_speed_ms <= most_ms[level])


def estimate_cut_in_ms(wind_speed_ms: Floats, power_kw: Floats, spec: TurbineSpec) -> float:
    """Move the configured cut-in to within 0.5 m/s of where production is seen to start.

    Only the weakest of the producing rows count, so stops of any length cannot move it.

    Parameters
    ----------
    wind_speed_ms : numpy.ndarray
        Wind of producing rows. [m/s]
    power_kw : numpy.ndarray
        Their power. [kW]
    spec : TurbineSpec
        Gives the configured cut-in, which moves at most 1 m/s down or 2 m/s up.
    """
    n_weakest = max(10, len(power_kw) // 30)
    weak = np.flatnonzero(power_kw <= 0.1 * spec.rated_power_kw)
    if len(weak) < n_weakest:
        return spec.cut_in_ms
    # Partitioning first leaves few rows to sort.
    weak = weak[power_kw[weak] <= np.partition(power_kw[weak], n_weakest - 1)[n_weakest - 1]]
    weakest = weak[np.argsort(power_kw[weak], kind="stable")[:n_weakest]]
    observed_ms = np.quantile(wind_speed_ms[weakest], 0.25)
    moved_ms = np.clip(spec.cut_in_ms, observed_ms - 0.5, observed_ms + 0.5)
    return float(np.clip(moved_ms, spec.cut_in_ms - 1, spec.cut_in_ms + 2))


def _wind_bins(sorted_ms: Floats) -> list[slice]:
    """The rows of each wind bin; a thin bin joins the next one up."""
    edges_ms = BIN_WIDTH_MS * np.arange(1, sorted_ms.max(initial=0) / BIN_WIDTH_MS + 2)
    bins, start = [], 0
    for end in np.searchsorted(sorted_ms, edges_ms).tolist():
        if end - start >= MIN_BIN_ROWS:
            bins.append(slice(start, end))
            start = end
    return bins


def _medians(values: Floats, bins: Iterable[slice]) -> Floats:
    # On a bin's few thousand values, polars is quicker than NumPy.
    series = pl.Series(values)
    return np.array([series.slice(rows.start, rows.stop - rows.start).median() for rows in bins])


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
