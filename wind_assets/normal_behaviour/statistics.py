"""How well a model fits held-out hours, and the fence that its residuals should stay within."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats

# The medcouple looks at every pair, so longer samples are thinned to evenly spaced ranks.
MAX_MEDCOUPLE_VALUES = 2000


@dataclass(frozen=True)
class Calibration:
    """A model's record on hours it was not trained on.

    Holds the statistics of a Taylor (2001) diagram, the bias that they ignore (measured minus
    expected), and the fence on the absolute residual.
    """

    hours: int
    rmse_k: float
    mae_k: float
    bias_k: float
    centred_rmsd_k: float
    correlation: float
    expected_std_k: float
    measured_std_k: float
    ss4: float
    fence_k: float


def calibrate(expected_c: Floats, measured_c: Floats) -> Calibration:
    """Compare estimates with measurements; neither may hold NaN."""
    residual_k = measured_c - expected_c
    return Calibration(
        hours=len(residual_k),
        rmse_k=float(np.sqrt(np.mean(residual_k**2))),
        mae_k=float(np.abs(residual_k).mean()),
        bias_k=float(residual_k.mean()),
        centred_rmsd_k=float(residual_k.std()),
        correlation=_correlation(expected_c, measured_c),
        expected_std_k=float(expected_c.std(ddof=1)),
        measured_std_k=float(measured_c.std(ddof=1)),
        ss4=skill_score(expected_c, measured_c),
        fence_k=upper_fence(np.abs(residual_k)),
    )


def skill_score(expected: Floats, measured: Floats) -> float:
    """Compute SS4 (Taylor 2001): 1 is perfect but for a bias, 0 if either series is constant."""
    if not (np.ptp(expected) and np.ptp(measured)):
        return 0.0
    ratio = expected.std() / measured.std()
    return float((1 + _correlation(expected, measured)) ** 4 / (4 * (ratio + 1 / ratio) ** 2))


def medcouple(values: Floats) -> float:
    """Measure skew robustly, from -1 to 1 (Brys et al. 2004)."""
    ordered = np.sort(values)
    if len(ordered) > MAX_MEDCOUPLE_VALUES:
        ordered = np.quantile(ordered, np.linspace(0, 1, MAX_MEDCOUPLE_VALUES), method="nearest")
    centred = ordered - np.median(ordered)
    below, above = centred[centred <= 0, np.newaxis], centred[centred >= 0]
    width = above - below
    kernel = (above + below) / np.where(width > 0, width, 1)
    if n_tied := np.count_nonzero(centred == 0):
        rank = np.arange(1, n_tied + 1)
        kernel[-n_tied:, :n_tied] = np.sign(np.add.outer(rank, rank) - 1 - n_tied)
    return float(np.median(kernel))


def upper_fence(values: Floats) -> float:
    """Place the upper fence of the skew-adjusted boxplot (Hubert and Vandervieren 2008)."""
    lower, upper = np.quantile(values, [0.25, 0.75])
    skew = medcouple(values)
    return float(upper + 1.5 * np.exp((3 if skew >= 0 else 4) * skew) * (upper - lower))


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0
