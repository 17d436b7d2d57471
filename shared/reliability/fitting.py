"""Fits of a distribution to durations: censored maximum likelihood, and the probability plot."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from shared.reliability.durations import Durations
from shared.reliability.families import FAMILIES, TINY, Family, Weibull

CONFIDENCE = 0.95
# Wide enough for any real lifetimes, narrow enough that every mean stays finite.
LOG_SHAPE_BOUNDS = (np.log(0.1), np.log(20.0))
LOG_SCALE_REACH = 15.0


@dataclass(frozen=True)
class LifeFit:
    """A distribution with the durations it was fitted to."""

    distribution: Family
    durations: Durations
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * (1 + self.distribution.has_shape) - 2 * self.log_likelihood

    @property
    def mean(self) -> float:
        return float(self.distribution.mean(self.durations.step))

    @property
    def log_parameters(self) -> np.ndarray:
        """The logarithms of the scale and, unless it is fixed, the shape."""
        both = np.log(np.array([self.distribution.scale, self.distribution.shape]))
        return both[: 1 + self.distribution.has_shape]


def from_logs(family: type[Family], log_parameters: np.ndarray) -> Family:
    """Invert `LifeFit.log_parameters`, whose values lie along the first axis."""
    scale, *shape = np.exp(log_parameters)
    return family(shape[0] if shape else 1.0, scale)


def log_likelihoods(distribution: Family, durations: Durations) -> np.ndarray:
    """Give each duration's log-likelihood.

    A residual spell counts by the remaining life of a process in its steady state. Dropping it
    instead would drop every unit that has never failed.
    """
    lower, upper, has_ended = durations.lower, durations.upper, durations.has_ended
    end = np.where(has_ended, upper, lower)
    is_exact = lower == upper
    at_start, at_end = distribution.log_survival(lower), distribution.log_survival(end)
    ending_share = np.where(has_ended, -np.expm1(np.minimum(at_end - at_start, 0)), 1)
    terms = at_start + np.log(np.maximum(ending_share, TINY))
    if is_exact.any():
        terms = np.where(is_exact, distribution.log_density(lower), terms)
    if durations.is_residual.any():
        chance = distribution.residual_survival(lower)
        chance = chance - has_ended * distribution.residual_survival(end)
        density = at_start - np.log(distribution.continuous_mean())
        residual = np.where(is_exact, density, np.log(np.maximum(chance, TINY)))
        terms = np.where(durations.is_residual, residual, terms)
    return terms


def fit_family(family: type[Family], durations: Durations) -> LifeFit:
    """Fit one distribution by maximum likelihood, with censored and residual durations.

    Parameters
    ----------
    family : type[Family]
        Exponential, Weibull, lognormal or gamma.
    durations : Durations
        In any unit of time, which becomes that of the scale. At least one must have ended.

    References
    ----------
    .. [1] Sunvane's own method. See "Periods and indices" in docs/methods/trackers.md.
    """
    if not durations.has_ended.any():
        raise ValueError("a distribution cannot be fitted until a duration has ended")
    bounds = _bounds(family, durations)
    start = np.array([np.mean(bounds[0]), 0.0])[: len(bounds)]
    found = optimize.minimize(
        lambda logs: -log_likelihoods(from_logs(family, logs), durations).sum(),
        start,
        method="Nelder-Mead",
        bounds=bounds,
        options={"initial_simplex": start + 0.4 * np.eye(len(start) + 1, len(start), k=-1)},
    )
    return LifeFit(from_logs(family, found.x), durations, -float(found.fun))


def fit_all(durations: Durations) -> list[LifeFit]:
    """Fit every family, and sort them by AIC with the best first."""
    fits = [fit_family(FAMILIES[name], durations) for name in FAMILIES]
    return sorted(fits, key=lambda fit: fit.aic)


def profile_intervals(fit: LifeFit) -> dict[str, tuple[float, float]]:
    """Give 95% intervals for ``scale`` and any ``shape``; an open end stops at the fit's bound."""
    family, best = type(fit.distribution), fit.log_parameters
    bounds = _bounds(family, fit.durations)
    cutoff = fit.log_likelihood - special.chdtri(1, 1 - CONFIDENCE) / 2

    def surplus(value: float, index: int) -> float:
        def cost(other: float) -> float:
            logs = np.full(len(best), other)
            logs[index] = value
            return -float(log_likelihoods(from_logs(family, logs), fit.durations).sum())

        if len(best) == 1:
            return -cost(value) - cutoff
        found = optimize.minimize_scalar(cost, bounds=bounds[1 - index], options={"xatol": 1e-3})
        return -float(found.fun) - cutoff

    def limit(index: int, bound: float) -> float:
        # Walk outwards in doubling strides: far from the fit, the likelihood underflows.
        inner = best[index]
        for share in 2.0 ** np.arange(-5, 1):
            outer = best[index] + share * (bound - best[index])
            if surplus(outer, index) < 0 < surplus(inner, index):
                return float(optimize.brentq(surplus, inner, outer, args=(index,), xtol=1e-3))
            inner = outer
        return bound

    return {
        name: (float(np.exp(limit(index, low))), float(np.exp(limit(index, high))))
        for index, (name, (low, high)) in enumerate(zip(("scale", "shape"), bounds, strict=False))
    }


def _bounds(family: type[Family], durations: Durations) -> list[tuple[float, float]]:
    centre = np.log(durations.typical.sum() / durations.has_ended.sum())
    scale = (centre - LOG_SCALE_REACH, centre + LOG_SCALE_REACH)
    return [scale, LOG_SHAPE_BOUNDS] if family.has_shape else [scale]


def median_ranks(durations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the distinct durations, each with the median of its Benard ranks.

        F = (rank − 0.3) / (n + 0.4)

    Parameters
    ----------
    durations : numpy.ndarray
        Completed durations, in any unit of time.

    References
    ----------
    .. [1] The DKASC tracker study, median-rank regression, with Benard's approximation.
    """
    distinct, ties = np.unique(durations, return_counts=True)
    middle_rank = np.cumsum(ties) - (ties - 1) / 2
    return distinct, (middle_rank - 0.3) / (durations.size + 0.4)


def fit_weibull_line(t: np.ndarray, failed_share: np.ndarray) -> Weibull:
    """Regress ``ln(-ln(1 - F))`` on ``ln t``, unweighted; needs two distinct points.

    Parameters
    ----------
    t, failed_share : numpy.ndarray
        Distinct durations and their median ranks F.

    References
    ----------
    .. [1] The DKASC tracker study, median-rank regression.
    """
    slope, intercept = np.polyfit(np.log(t), np.log(-np.log1p(-failed_share)), 1)
    return Weibull(shape=float(slope), scale=float(np.exp(-intercept / slope)))
