"""The survival curve that assumes no distribution, and a test of a fit against it."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from shared.reliability.durations import Durations
from shared.reliability.fitting import LifeFit, fit_family

FIT_TEST_REPLICATES = 99


def kaplan_meier(durations: Durations, t: np.ndarray) -> np.ndarray:
    """Give the share of spells that outlast each ``t``; NaN if there are none to go by.

    Durations known only within bounds count at their middle, and residual ones not at all.

    Parameters
    ----------
    durations : Durations
        The spells, ended or not.
    t : numpy.ndarray
        Times, in the same unit.

    References
    ----------
    .. [1] The Kaplan–Meier estimator, through ``scipy.stats.ecdf``.
    """
    whole = durations[~durations.is_residual]
    if not len(whole):
        return np.full(t.shape, np.nan)
    sample = stats.CensoredData.right_censored(whole.typical, ~whole.has_ended)
    return np.asarray(stats.ecdf(sample).sf.evaluate(t))


def fit_p_value(fit: LifeFit, rng: np.random.Generator) -> float | None:
    """Test a fit by its largest distance from the Kaplan–Meier curve; small means a poor fit.

    The reference is a parametric bootstrap: samples from the fit are rounded, censored and
    refitted like the real one.
    """
    whole = fit.durations[~fit.durations.is_residual]
    if not whole.has_ended.any():
        return None
    distances = [
        _distance(fit_family(type(fit.distribution), sample))
        for sample in _replicas(fit, whole, rng)
        if sample.has_ended.any()
    ]
    observed = _distance(fit_family(type(fit.distribution), whole))
    return (1 + sum(distance >= observed for distance in distances)) / (1 + len(distances))


def _distance(fit: LifeFit) -> float:
    ends = fit.durations.typical[fit.durations.has_ended]
    t = np.unique(np.ceil(ends) if fit.durations.step else ends)
    return float(np.abs(kaplan_meier(fit.durations, t) - fit.distribution.survival(t)).max())


def _replicas(fit: LifeFit, like: Durations, rng: np.random.Generator) -> Iterator[Durations]:
    # With ending and censoring swapped, the same estimator gives how long each was observed.
    observed = stats.ecdf(stats.CensoredData.right_censored(like.typical, like.has_ended)).cdf
    observed_lengths = np.append(observed.quantiles, np.inf)
    for _ in range(FIT_TEST_REPLICATES):
        times = fit.distribution.sample(len(like), rng)
        limits = observed_lengths[np.searchsorted(observed.probabilities, rng.random(len(like)))]
        yield _as_observed(times, limits, is_rounded=bool(like.step))


def _as_observed(times: np.ndarray, limits: np.ndarray, *, is_rounded: bool) -> Durations:
    if not is_rounded:
        return Durations.exact(np.maximum(np.minimum(times, limits), 1e-12), times > limits)
    steps = np.maximum(np.ceil(times), 1)
    return Durations.whole_steps(
        np.minimum(steps, limits + 1), np.where(steps > limits, np.inf, steps)
    )
