"""Small pieces of statistics that several subjects use."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from shared.arrays import Floats, Integers

# The median absolute deviation of normal data, times this, is its standard deviation.
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Scale:
    """Standardises columns by their mean and spread in training; a constant is only centred."""

    mean: list[float]
    std: list[float]

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Measure the columns of a matrix."""
        std = values.std(axis=0)
        return cls(values.mean(axis=0).tolist(), np.where(std > 1e-9, std, 1).tolist())

    def apply(self, values: Floats) -> Floats:
        """Standardise along the last axis."""
        return (values - np.array(self.mean)) / np.array(self.std)

    def undo(self, values: Floats) -> Floats:
        """Return to the original units."""
        return values * np.array(self.std) + np.array(self.mean)


def weighted_mean(value: pl.Expr, weight: pl.Expr) -> pl.Expr:
    """Average the values that are known, by their weights; null if none is."""
    return ((value * weight).sum() / weight.filter(value.is_not_null()).sum()).fill_nan(None)


def correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Give Pearson's r along the last axis; zero where a series is constant."""
    a, b = a - a.mean(axis=-1, keepdims=True), b - b.mean(axis=-1, keepdims=True)
    spread = np.sqrt((a**2).sum(axis=-1) * (b**2).sum(axis=-1))
    return (a * b).sum(axis=-1) / np.maximum(spread, 1e-300)


def taylor_skill(r: float, model_std: float, observed_std: float) -> float:
    """Score how well a model follows observations in both pattern and amplitude: Taylor's SS4.

        SS4 = (1 + r)⁴ / (4 (s + 1/s)²), where s is the ratio of the standard deviations

    Parameters
    ----------
    r : float
        Pearson's correlation of the two series.
    model_std, observed_std : float
        Their standard deviations, in one unit and above zero.

    Returns
    -------
    float
        From 0 to 1. Series that differ only by a constant score 1.

    References
    ----------
    .. [1] Taylor (2001), as Brennand (2022) and the DKASC tracker study use it.
    """
    ratio = model_std / observed_std
    return (1 + r) ** 4 / (4 * (ratio + 1 / ratio) ** 2)


def ratio(part: float, whole: float) -> float | None:
    """Divide, giving None where there is nothing to divide by."""
    return float(part / whole) if whole else None


def ratio_interval(
    parts: ArrayLike, wholes: ArrayLike, block: Integers, n_draws: int
) -> tuple[float, float]:
    """Give a 95% interval for a ratio of sums, by a bootstrap of whole blocks.

    Rows of one day or week share their weather, so resampling single rows would give too narrow an
    interval.

    Parameters
    ----------
    parts, wholes : ArrayLike
        What each row adds to the numerator and to the denominator.
    block : numpy.ndarray
        Each row's day or week.
    n_draws : int
        Number of resamples. They are seeded.
    """
    _, block = np.unique(block, return_inverse=True)
    parts, wholes = np.bincount(block, parts), np.bincount(block, wholes)
    drawn = np.random.default_rng(0).integers(len(parts), size=(n_draws, len(parts)))
    drawn = drawn[wholes[drawn].sum(axis=1) > 0]
    low, high = np.quantile(parts[drawn].sum(axis=1) / wholes[drawn].sum(axis=1), [0.025, 0.975])
    return float(low), float(high)


def circular_blocks(values: Floats, starts: Integers, offsets: Integers) -> Floats:
    """Cut blocks out of a series for a circular block bootstrap, which wraps round at the end.

    Parameters
    ----------
    values : numpy.ndarray
        The series, in time order.
    starts, offsets : numpy.ndarray
        Where each block starts, and the positions within a block. The two are broadcast.
    """
    return values[(starts + offsets) % len(values)]
