"""Quantile regression of one variable on wind speed, by straight lines or splines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from shared.arrays import Floats, Mask, evenly_spaced
from wind_assets.novelty.methods.bins import wind_bin

_LINE_ENDS_MS = (0.0, 100.0)
_GRID_STEP_MS = 0.1
_ROWS_PER_BIN = 500
_ROWS_PER_KNOT = 60


def fit_quantile(design: Floats, values: Floats, quantile: float, *, rounds: int) -> Floats:
    """Give the coefficients that minimise the pinball loss.

    Reweighted least squares takes milliseconds on a turbine-year, where scikit-learn's linear
    programme takes many seconds.

        minimise Σ e · (τ − 1[e < 0]), where e = values − design · coefficients

    Parameters
    ----------
    design, values : numpy.ndarray
        One row for each observation. The values may be in any unit.
    quantile : float
        τ, between 0 and 1.
    rounds : int
        Rounds of reweighting.

    References
    ----------
    .. [1] Nhantingo (2026), the quantile regression behind its pseudo-labels.
    """
    smallest_residual = 1e-6 * (values.std() or 1.0)
    tilt = (2 * quantile - 1) * design.sum(axis=0)
    coefficients = _first_guess(design, values, quantile)
    for _ in range(rounds):
        weighted = design.T / (np.abs(values - design @ coefficients) + smallest_residual)
        coefficients = np.linalg.lstsq(weighted @ design, weighted @ values + tilt)[0]
    return np.asarray(coefficients)


def exact_quantile(design: Floats, values: Floats, quantile: float) -> Floats:
    """Solve the problem of `fit_quantile` exactly, by the dual of its linear programme.

    The dual has one constraint for each coefficient, where the primal has one for each row.

    References
    ----------
    .. [1] Koenker and Bassett (1978), regression quantiles, as R's quantreg solves them.
    """
    from scipy.optimize import linprog

    share = (1 - quantile) * design.sum(axis=0)
    solved = linprog(-values, A_eq=design.T, b_eq=share, bounds=(0, 1), method="highs-ipm")
    return np.asarray(-solved.eqlin.marginals)


def _first_guess(design: Floats, values: Floats, quantile: float) -> Floats:
    """Shift the least-squares curve by the local scatter; the rounds move slowly from afar."""
    solve = np.linalg.pinv(design.T @ design) @ design.T
    residuals = values - design @ (solve @ values)
    least_scatter = 0.05 * (np.abs(residuals).mean() or 1.0)
    scatter = np.maximum(design @ (solve @ np.abs(residuals)), least_scatter)
    return np.asarray(solve @ (values + scatter * np.quantile(residuals / scatter, quantile)))


@dataclass(frozen=True)
class QuantileBand:
    """A lower quantile, the median and an upper quantile, tabulated against wind speed."""

    wind_speed_ms: list[float]
    lower: list[float]
    median: list[float]
    upper: list[float]

    @classmethod
    def of_lines(cls, wind_speed_ms: Floats, values: Floats, edges: Sequence[float]) -> Self:
        """Fit straight lines. Where they cross, no record is inside the band."""
        design = np.vander(wind_speed_ms, 2)
        lower, median, upper = (
            np.polyval(exact_quantile(design, values, quantile), _LINE_ENDS_MS).tolist()
            for quantile in (edges[0], 0.5, edges[1])
        )
        return cls(list(_LINE_ENDS_MS), lower, median, upper)

    @classmethod
    def of_splines(cls, wind_speed_ms: Floats, values: Floats, edges: Sequence[float]) -> Self:
        """Fit cubic splines, sorted where they cross and level beyond the speeds seen."""
        grid_ms, curves = spline_quantiles(wind_speed_ms, values, (edges[0], 0.5, edges[1]))
        return cls(grid_ms.tolist(), *np.sort(curves, axis=0).tolist())

    def at(self, wind_speed_ms: Floats) -> tuple[Floats, Floats, Floats]:
        """Give the lower edge, the median and the upper edge."""
        lower, median, upper = (
            np.interp(wind_speed_ms, self.wind_speed_ms, curve)
            for curve in (self.lower, self.median, self.upper)
        )
        return lower, median, upper

    def contains(self, wind_speed_ms: Floats, values: Floats) -> Mask:
        """Pre-classify records: those on or between the edges are normal."""
        lower, _, upper = self.at(wind_speed_ms)
        return (lower <= values) & (values <= upper)

    def standardise(self, wind_speed_ms: Floats, values: Floats) -> Floats:
        """Give residuals in half-widths: -1 on the lower edge and 1 on the upper.

        Each side has its own scale, since scatter is skewed near rated power.
        """
        lower, median, upper = self.at(wind_speed_ms)
        # A controller can hold a plateau so well that rounding would look strange.
        narrowest = 0.002 * max(self.upper)
        half_width = np.where(values < median, median - lower, upper - median)
        return (values - median) / np.maximum(half_width, narrowest)


def spline_quantiles(
    wind_speed_ms: Floats, values: Floats, quantiles: Sequence[float]
) -> tuple[Floats, Floats]:
    """Give a grid of speeds and, one a row, each quantile's spline on it."""
    from scipy.interpolate import BSpline

    # Common speeds are thinned out for speed; rare ones keep every row.
    bins = wind_bin(wind_speed_ms)
    kept = np.concatenate(
        [evenly_spaced(np.flatnonzero(bins == each), _ROWS_PER_BIN) for each in np.unique(bins)]
    )
    wind_speed_ms, values = wind_speed_ms[kept], values[kept]
    knots = _knots(np.sort(wind_speed_ms))
    grid_ms = np.linspace(knots[0], knots[-1], 2 + int((knots[-1] - knots[0]) / _GRID_STEP_MS))
    design = BSpline.design_matrix(wind_speed_ms.clip(knots[0], knots[-1]), knots, 3).toarray()
    curves = [
        BSpline(knots, fit_quantile(design, values, quantile, rounds=20), 3)(grid_ms)
        for quantile in quantiles
    ]
    return grid_ms, np.array(curves)


def _knots(ordered_ms: Floats) -> Floats:
    """Place knots 1 m/s apart, or further where rows are scarce."""
    # The few outermost rows would otherwise decide the ends on their own.
    first, last = ordered_ms[5], ordered_ms[-6]
    inner: list[float] = []
    rows_before = 0
    for speed in np.arange(first + 1, last - 0.5):
        rows = int(np.searchsorted(ordered_ms, speed))
        if min(rows - rows_before, len(ordered_ms) - rows) >= _ROWS_PER_KNOT:
            inner.append(speed)
            rows_before = rows
    return np.array([first] * 4 + inner + [last] * 4)
