"""How well a model fits held-out hours, and the fence that its residuals should stay within."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats
from shared.statistics import taylor_skill

# The medcouple looks at every pair, so longer samples are thinned to evenly spaced ranks.
MAX_MEDCOUPLE_VALUES = 2000


@dataclass(frozen=True)
class HeldOutAccuracy:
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


def calibrate(expected_c: Floats, measured_c: Floats) -> HeldOutAccuracy:
    """Measure a model's accuracy on held-out hours, and place the fence on its residuals.

    Parameters
    ----------
    expected_c, measured_c : numpy.ndarray
        Estimates and readings of the same hours, without NaN. [°C]

    References
    ----------
    .. [1] Brennand (2022), Taylor statistics and the residual threshold.
    """
    residual_k = measured_c - expected_c
    return HeldOutAccuracy(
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
    """Give the `taylor_skill` of two series; 0 if either is constant."""
    if not (np.ptp(expected) and np.ptp(measured)):
        return 0.0
    return float(taylor_skill(_correlation(expected, measured), expected.std(), measured.std()))


def medcouple(values: Floats) -> float:
    """Measure skewness robustly, from -1 to 1.

        MC = median of ((x_j − m) − (m − x_i)) / (x_j − x_i) over all x_i ≤ m ≤ x_j

    Parameters
    ----------
    values : numpy.ndarray
        A sample with median m, in any unit and without NaN.

    References
    ----------
    .. [1] Brys et al. (2004), as Brennand (2022) uses it.
    """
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
    """Give the upper fence of the skew-adjusted boxplot, beyond which a value is an outlier.

        Q3 + 1.5 exp(3 MC) (Q3 − Q1), with 4 MC in place of 3 MC if the medcouple is negative

    Parameters
    ----------
    values : numpy.ndarray
        Absolute residuals on held-out hours. [K]

    References
    ----------
    .. [1] Hubert and Vandervieren (2008), as Brennand (2022) uses it for the alarm threshold.
    """
    lower, upper = np.quantile(values, [0.25, 0.75])
    skew = medcouple(values)
    return float(upper + 1.5 * np.exp((3 if skew >= 0 else 4) * skew) * (upper - lower))


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0
