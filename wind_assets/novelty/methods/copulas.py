"""The Gaussian and t copula detectors."""

import copy
from collections.abc import Callable
from itertools import combinations
from typing import Any, ClassVar, Literal, Self

import numpy as np
from scipy import ndimage, optimize, special, stats

from shared.arrays import Floats, Mask, evenly_spaced
from wind_assets.novelty.methods.base import Detector
from wind_assets.novelty.methods.normal import distance_and_log_determinant

_SMALLEST_EIGENVALUE = 1e-6
_DEGREES_OF_FREEDOM = (2.5, 3.0, 4.0, 6.0, 8.0, 12.0, 20.0, 50.0)
_PROFILE_ROWS = 4000
_PUBLISHED_DOF = 4.0

_KNOTS = 257


def gaussian_copula_log_density(uniforms: Floats, correlation: Floats) -> Floats:
    """Give the log density of the copula alone, which rewards jointly extreme points.

        ln c(u) = −½ ln|R| − ½ zᵀ (R⁻¹ − I) z, where z = Φ⁻¹(u)

    Parameters
    ----------
    uniforms : numpy.ndarray
        Marginal probabilities u, one record a row, strictly between 0 and 1.
    correlation : numpy.ndarray
        The matrix R.

    References
    ----------
    .. [1] Nhantingo (2026), the Gaussian copula detector.
    """
    quantiles = special.ndtri(uniforms)
    distance, log_determinant = distance_and_log_determinant(quantiles, correlation)
    return np.asarray(-0.5 * (log_determinant + distance - (quantiles**2).sum(axis=1)))


def t_copula_log_density(uniforms: Floats, correlation: Floats, dof: float) -> Floats:
    """Give the log density of the t copula with `dof` degrees of freedom.

    Parameters
    ----------
    uniforms, correlation : numpy.ndarray
        As for `gaussian_copula_log_density`.
    dof : float
        Degrees of freedom. The fewer, the more extremes come together.

    References
    ----------
    .. [1] Nhantingo (2026), the t copula detector.
    """
    n_variables = uniforms.shape[1]
    quantiles = special.stdtrit(dof, uniforms)
    distance, log_determinant = distance_and_log_determinant(quantiles, correlation)
    return np.asarray(
        special.gammaln((dof + n_variables) / 2)
        + (n_variables - 1) * special.gammaln(dof / 2)
        - n_variables * special.gammaln((dof + 1) / 2)
        - log_determinant / 2
        - (dof + n_variables) / 2 * np.log1p(distance / dof)
        + (dof + 1) / 2 * np.log1p(quantiles**2 / dof).sum(axis=1)
    )


def kendall_correlation(records: Floats, *, exchangeable: bool = False) -> Floats:
    """Give sin(πτ/2) for each pair of columns, repaired to be positive definite.

    An `exchangeable` matrix holds the mean of those values for every pair.
    """
    return _repaired(_inverted_taus(records, exchangeable))


def _inverted_taus(records: Floats, exchangeable: bool) -> Floats:
    n_variables = records.shape[1]
    taus = [stats.kendalltau(*pair).statistic for pair in combinations(records.T, 2)]
    pairs = np.sin(np.pi / 2 * np.array(taus))
    upper = np.zeros((n_variables, n_variables))
    upper[np.triu_indices(n_variables, 1)] = pairs.mean() if exchangeable else pairs
    return upper + upper.T + np.eye(n_variables)


def _repaired(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return _as_correlation((vectors * values.clip(min=_SMALLEST_EIGENVALUE)) @ vectors.T)


def _as_correlation(covariance: Floats) -> Floats:
    scale = np.sqrt(np.diag(covariance))
    return np.asarray(covariance / np.outer(scale, scale))


def likeliest_correlation(
    uniforms: Floats, log_density: Callable[[Floats, Floats], Floats]
) -> Floats:
    """Fit a copula's correlation by maximum likelihood, over Cholesky factors of unit diagonal.

    References
    ----------
    .. [1] Nhantingo (2026), the fallback where inverting Kendall's τ fails.
    """
    n_variables = uniforms.shape[1]
    below = np.tril_indices(n_variables, -1)

    def correlation(entries: Floats) -> Floats:
        factor = np.eye(n_variables)
        factor[below] = entries
        return _repaired(_as_correlation(factor @ factor.T))

    best = optimize.minimize(
        lambda entries: -log_density(uniforms, correlation(entries)).mean(), np.zeros(len(below[0]))
    )
    return correlation(best.x)


class GaussianCopula(Detector):
    """Scores a record by a Gaussian copula over its variables' own distributions.

    Parameters
    ----------
    marginals
        Ranks say nothing beyond the values seen, so with ``"empirical"`` a record
        outside that range scores below every training record.
    density
        The copula's alone, the full joint density, or that density given the wind.
    exchangeable
        Use one correlation for all pairs.
    clip
        How near to 0 and 1 a marginal probability may come.
    ddof
        Normal marginals divide their variance by n minus this.
    fallback
        What to do where Kendall's τ gives no positive definite matrix.

    References
    ----------
    .. [1] Nhantingo (2026), the copula detectors, with normal marginals and the copula's density
           alone. See "Departures from the thesis" in docs/methods/novelty.md.
    """

    PUBLISHED: ClassVar[dict[str, Any]] = {
        "marginals": "normal",
        "density": "copula",
        "fallback": "likelihood",
    }

    def __init__(
        self,
        *,
        marginals: Literal["empirical", "normal"] = "empirical",
        density: Literal["copula", "joint", "given_wind"] = "given_wind",
        exchangeable: bool = False,
        clip: float = 1e-6,
        ddof: int = 0,
        fallback: Literal["repair", "likelihood"] = "repair",
    ) -> None:
        self.marginals = marginals
        self.density = density
        self.exchangeable = exchangeable
        self.clip = clip
        self.ddof = ddof
        self.fallback = fallback

    def _learn(self, records: Floats) -> None:
        self.mean_, self.scale_ = records.mean(axis=0), records.std(axis=0, ddof=self.ddof)
        if self.marginals == "empirical":
            self.tables_ = np.stack([tabulate_marginal(column) for column in records.T])
        self._learn_copula(self._transform(records)[0])
        self.lowest_score_ = float(self._log_density(records).min())

    def _learn_copula(self, uniforms: Floats) -> None:
        inverted = _inverted_taus(uniforms, self.exchangeable)
        if self.fallback == "repair" or np.linalg.eigvalsh(inverted)[0] > _SMALLEST_EIGENVALUE:
            self.correlation_ = _repaired(inverted)
        else:
            self.correlation_ = likeliest_correlation(uniforms, self._copula_log_density)

    def _copula_log_density(self, uniforms: Floats, correlation: Floats) -> Floats:
        return gaussian_copula_log_density(uniforms, correlation)

    def _score(self, records: Floats) -> Floats:
        scores = self._log_density(records)
        if self.marginals == "normal":
            return scores
        seen = records.clip(self.tables_[:, 0, 0], self.tables_[:, 0, -1])
        excess = (np.abs(records - seen) / self.scale_)[:, self._judged].sum(axis=1)
        return np.where(excess > 0, self.lowest_score_ - excess, scores)

    @property
    def _judged(self) -> slice:
        return slice(-1 if self.density == "given_wind" else None)

    def _log_density(self, records: Floats) -> Floats:
        uniforms, log_marginals = self._transform(records)
        scores = self._copula_log_density(uniforms, self.correlation_)
        if self.density != "copula":
            scores += log_marginals[:, self._judged].sum(axis=1)
        return scores

    def _transform(self, records: Floats) -> tuple[Floats, Floats]:
        """Give each value's marginal probability and marginal log density."""
        if self.marginals == "normal":
            uniforms = stats.norm.cdf(records, self.mean_, self.scale_)
            log_marginals = stats.norm.logpdf(records, self.mean_, self.scale_)
        else:
            uniforms, log_marginals = np.empty((2, *records.shape))
            for column, (knots, levels, log_densities) in enumerate(self.tables_):
                uniforms[:, column] = np.interp(records[:, column], knots, levels)
                log_marginals[:, column] = np.interp(records[:, column], knots, log_densities)
        return uniforms.clip(self.clip, 1 - self.clip), log_marginals


class TCopula(GaussianCopula):
    """The same with a t copula, under which extremes tend to come together.

    Unless given, the degrees of freedom `dof` are chosen by profile likelihood.
    """

    PUBLISHED: ClassVar[dict[str, Any]] = GaussianCopula.PUBLISHED | {"dof": _PUBLISHED_DOF}

    def __init__(self, *, dof: float | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.dof = dof

    def refitted(self, records: Floats, is_in_band: Mask) -> Self:
        """Give a copy fitted to other records, with the same degrees of freedom."""
        twin = copy.copy(self)
        twin.dof = self.dof_
        return twin.fit(records, is_in_band)

    def _learn_copula(self, uniforms: Floats) -> None:
        self.dof_: float = self.dof or _PUBLISHED_DOF
        super()._learn_copula(uniforms)
        sample = uniforms[evenly_spaced(np.arange(len(uniforms)), _PROFILE_ROWS)]
        self.dof_ = self.dof or max(
            _DEGREES_OF_FREEDOM,
            key=lambda dof: t_copula_log_density(sample, self.correlation_, dof).sum(),
        )

    def _copula_log_density(self, uniforms: Floats, correlation: Floats) -> Floats:
        return t_copula_log_density(uniforms, correlation, self.dof_)


def tabulate_marginal(values: Floats) -> Floats:
    """Give three rows: sample values, their rank / (n + 1), and their log density.

    Values are picked more closely in the tails, and include both extremes. Ties
    share their mean rank. The density is a Gaussian kernel estimate.
    """
    ordered, count = np.sort(values), len(values)
    reach = special.ndtri(count / (count + 1))
    ranks = special.ndtr(np.linspace(-reach, reach, _KNOTS)) * (count + 1)
    knots = ordered[ranks.round().astype(np.int64) - 1]
    below, up_to = np.searchsorted(ordered, knots), np.searchsorted(ordered, knots, "right")
    levels = (below + up_to + 1) / 2 / (count + 1)

    heights, edges = np.histogram(ordered, bins=_KNOTS, density=True)
    bandwidth = 1.06 * ordered.std() * count**-0.2  # Silverman's rule
    smooth = ndimage.gaussian_filter1d(heights, bandwidth / (edges[1] - edges[0]), mode="constant")
    cells = np.digitize(knots, edges[1:-1])
    return np.stack([knots, levels, np.log(smooth[cells])])
