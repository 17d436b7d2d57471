"""Linear least squares and M-estimation by iterative reweighting (IRLS)."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from shared.arrays import Floats, Integers
from shared.statistics import MAD_TO_SIGMA

Loss = Literal["ols", "huber", "bisquare"]

# Both constants keep 95% of the efficiency of least squares under Gaussian noise.
HUBER_C = 1.345
BISQUARE_C = 4.685

_TOLERANCE = 1e-6
_MAX_ITERATIONS = 50
# A start only has to land in the right basin.
_HUBER_START_ITERATIONS = 5

_log = logging.getLogger(__name__)


def huber_weights(scaled_residuals: Floats) -> Floats:
    """Weigh residuals fully up to ``HUBER_C`` scales, and inversely beyond."""
    return HUBER_C / np.maximum(np.abs(scaled_residuals), HUBER_C)


def bisquare_weights(scaled_residuals: Floats) -> Floats:
    """Weigh residuals less and less, down to nothing at ``BISQUARE_C`` scales."""
    return np.maximum(1 - (scaled_residuals / BISQUARE_C) ** 2, 0) ** 2


@dataclass(frozen=True)
class LinearFit:
    """Coefficients, with the final weight and residual scale of every row."""

    coefficients: Floats
    weights: Floats
    scales: Floats
    iterations: int
    has_converged: bool


def fit_linear(
    design: Floats,
    target: Floats,
    loss: Loss = "ols",
    *,
    scale_groups: Integers | None = None,
    start: Literal["ols", "huber"] = "ols",
) -> LinearFit:
    """Regress ``target`` on the columns of ``design``, by least squares or by M-estimation.

    Each round divides the residuals by 1.4826 times their median size, weighs them by
    `huber_weights` or `bisquare_weights`, and solves the weighted problem.

    Parameters
    ----------
    design : numpy.ndarray
        One row for each observation, and one column for each coefficient.
    target : numpy.ndarray
        The observations, in any unit.
    loss : {"ols", "huber", "bisquare"}
        The function of the residuals to minimise.
    scale_groups : numpy.ndarray, optional
        A group number for each row. Each group gets a residual scale of its own, where otherwise
        one scale serves all rows.
    start : {"ols", "huber"}
        Where bisquare begins. Its loss is not convex, and Huber's fit is the safer start when
        outliers are many.

    References
    ----------
    .. [1] Brasil (2018), M-estimation by iteratively reweighted least squares. See "Methods" in
           docs/methods/power-curves.md.
    """
    # One SVD absorbs the design's poor conditioning. In its orthonormal basis each
    # reweighted problem is a small, well-conditioned one.
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    kept = singular > singular[0] * np.finfo(float).eps * max(design.shape)
    basis = np.ascontiguousarray(left[:, kept].T)
    solution = basis @ target
    fitted = solution @ basis

    least_change = _TOLERANCE * (float(target.std()) or 1.0)
    members = _group_members(scale_groups)
    weights = np.ones_like(target)
    scales = _residual_scales(target - fitted, members, least_change)
    iterations, has_converged = 0, True
    for weigh, most_iterations in _stages(loss, start):
        for _ in range(most_iterations):
            residuals = target - fitted
            scales = _residual_scales(residuals, members, least_change)
            weights = weigh(residuals / scales)
            weighted = basis * weights
            # Solving for a step leaves alone whatever no weighted row speaks for.
            step = np.linalg.lstsq(weighted @ basis.T, weighted @ residuals, 1e-12)[0]
            change = step @ basis
            solution, fitted = solution + step, fitted + change
            iterations += 1
            if has_converged := bool(np.abs(change).max() <= least_change):
                break
    if not has_converged:
        _log.warning("The %s fit still moved after %d iterations.", loss, iterations)
    coefficients = right[kept].T @ (solution / singular[kept])
    return LinearFit(coefficients, weights, scales, iterations, has_converged)


def _stages(loss: Loss, start: Loss) -> list[tuple[Callable[[Floats], Floats], int]]:
    if loss == "ols":
        return []
    if loss == "huber":
        return [(huber_weights, _MAX_ITERATIONS)]
    lead_in = _HUBER_START_ITERATIONS if start == "huber" else 0
    return [(huber_weights, lead_in), (bisquare_weights, _MAX_ITERATIONS)]


def _group_members(groups: Integers | None) -> list[NDArray[np.intp] | slice]:
    if groups is None:
        return [slice(None)]
    return [np.flatnonzero(groups == group) for group in np.unique(groups)]


def _residual_scales(
    residuals: Floats, members: list[NDArray[np.intp] | slice], floor: float
) -> Floats:
    sizes = np.abs(residuals)
    scales = np.empty_like(sizes)
    for rows in members:
        scales[rows] = max(MAD_TO_SIGMA * np.median(sizes[rows]), floor)
    return scales
