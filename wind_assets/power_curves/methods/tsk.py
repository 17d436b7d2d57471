"""Takagi-Sugeno-Kang (TSK) fuzzy power curves, after Brasil (2018)."""

import logging
from typing import Literal

import numpy as np

from shared.arrays import Floats
from shared.errors import ModelSkipped
from wind_assets.power_curves.binning import pool_by_speed
from wind_assets.power_curves.methods.linear import LinearCurve

# Common widths to try, in standard deviations of the wind speed.
_SEARCHED_WIDTHS = np.linspace(0.5, 3.0, 11)
_STARVED_WEIGHT = 0.1

_log = logging.getLogger(__name__)

SetShape = Literal["gaussian", "triangular"]

# Share of the distance to the farthest centre that each heuristic takes as width.
_HEURISTICS = {"H1": 2.0, "H2": 1 / 2, "H3": 1 / 3, "H4": 1 / 4, "H5": 1 / 5}


def cluster_centers(wind_speed_ms: Floats, start_ms: Floats, steps: int = 300) -> Floats:
    """Run k-means on wind speed alone, from the given centres, and sort the result."""
    from sklearn.cluster import KMeans

    speeds_ms, counts = np.unique(wind_speed_ms.round(2), return_counts=True)
    kmeans = KMeans(len(start_ms), init=start_ms[:, None], max_iter=steps, tol=0)
    kmeans.fit(speeds_ms[:, None], sample_weight=counts)
    return np.unique(kmeans.cluster_centers_)


def heuristic_widths(centers_ms: Floats, heuristic: str) -> Floats:
    """Give each rule a width in proportion to its distance from the farthest centre.

    Parameters
    ----------
    centers_ms : numpy.ndarray
        Centres of the fuzzy sets, in rising order. [m/s]
    heuristic : str
        ``H1`` to ``H5``, for 2, 1/2, 1/3, 1/4 and 1/5 of that distance.

    References
    ----------
    .. [1] Brasil (2018), the width heuristics H1 to H5.
    """
    farthest_ms = np.maximum(centers_ms - centers_ms[0], centers_ms[-1] - centers_ms)
    # A lone rule fires fully at any width, so long as that is not zero.
    return _HEURISTICS[heuristic] * np.where(farthest_ms > 0, farthest_ms, 1.0)


def leaves_gap(centers_ms: Floats, half_widths_ms: Floats) -> bool:
    """Tell whether two neighbouring triangular sets fail to overlap."""
    return bool(np.any(np.diff(centers_ms) >= half_widths_ms[:-1] + half_widths_ms[1:]))


def activations(
    wind_speed_ms: Floats,
    centers_ms: Floats,
    widths_ms: Floats,
    shape: SetShape = "gaussian",
) -> Floats:
    """Share each wind speed among the fuzzy rules.

        φ_l(v) = μ_l(v) / Σ_j μ_j(v)

    Parameters
    ----------
    wind_speed_ms, centers_ms : numpy.ndarray
        The speeds, and the centres of the fuzzy sets. [m/s]
    widths_ms : numpy.ndarray
        Standard deviations of Gaussian sets, or half-widths of triangular ones. [m/s]
    shape : {"gaussian", "triangular"}
        The outer triangular sets stay at 1 beyond their centres.

    Returns
    -------
    numpy.ndarray
        A column for each rule. Each row sums to one.

    References
    ----------
    .. [1] Brasil (2018), memberships of the TSK model.
    """
    distance = (wind_speed_ms - centers_ms[:, None]) / widths_ms[:, None]
    if shape == "gaussian":
        exponent = -0.5 * distance**2
        # As a softmax, so that far from every centre it is not 0/0.
        membership = np.exp(exponent - exponent.max(axis=0))
    else:
        membership = np.maximum(1 - np.abs(distance), 0)
        membership[0, distance[0] < 0] = 1
        membership[-1, distance[-1] > 0] = 1
    return np.asarray(membership / membership.sum(axis=0)).T


def rule_design(wind_speed_ms: Floats, shares: Floats) -> Floats:
    """Lay out the joint regression: all rules' intercepts, then all their slopes."""
    return np.hstack([shares, shares * wind_speed_ms[:, None]])


class TskCurve(LinearCurve):
    """Straight lines blended by fuzzy sets, all fitted jointly by least squares.

    Only the blend is meaningful: a single rule's slope says nothing physical.

        p(v) = Σ_l φ_l(v) · (a_l + b_l v), where φ_l is the share of rule l in `activations`

    Attributes
    ----------
    centers_ms_, widths_ms_ : numpy.ndarray
        The fuzzy sets.
    rule_weights_ : numpy.ndarray
        Mean weight the fit gave to each rule's rows: 1 for least squares, near 0
        for a rule whose rows were nearly all rejected.

    References
    ----------
    .. [1] Brasil (2018), the Takagi-Sugeno-Kang model. See "Methods" in
           docs/methods/power-curves.md.
    """

    @property
    def _shape(self) -> SetShape:
        return self.settings.tsk_sets

    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        self._place_sets(wind_speed_ms, power_kw)
        super()._learn(wind_speed_ms, power_kw)
        shares = self._activations(wind_speed_ms)
        coverage = np.maximum(shares.sum(axis=0), np.finfo(float).tiny)
        self.rule_weights_ = self.last_fit.weights @ shares / coverage
        for center_ms in self.centers_ms_[self.rule_weights_ < _STARVED_WEIGHT]:
            _log.warning("Almost no data supports the rule at %.1f m/s.", center_ms)

    def _activations(self, wind_speed_ms: Floats) -> Floats:
        return activations(wind_speed_ms, self.centers_ms_, self.widths_ms_, self._shape)

    def _design(self, wind_speed_ms: Floats) -> Floats:
        return rule_design(wind_speed_ms, self._activations(wind_speed_ms))

    def _place_sets(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        self.centers_ms_ = self._centers(wind_speed_ms)
        candidates = [
            widths_ms
            for widths_ms in self._candidate_widths(wind_speed_ms)
            if self._shape == "gaussian" or not leaves_gap(self.centers_ms_, widths_ms)
        ]
        if not candidates:
            raise ModelSkipped(
                "The triangular sets leave a gap between rules; raise tsk_width_ms "
                f"above {np.diff(self.centers_ms_).max() / 2:.2f} or add rules."
            )
        pooled = pool_by_speed(wind_speed_ms, power_kw)
        self.widths_ms_ = min(
            candidates, key=lambda widths_ms: self._pooled_sse(widths_ms, *pooled)
        )

    def _centers(self, wind_speed_ms: Floats) -> Floats:
        if self.settings.tsk_centers_ms:
            return np.array(self.settings.tsk_centers_ms)
        rules = min(self.settings.tsk_rules, len(self.bin_ms_))
        quantiles_ms = np.quantile(wind_speed_ms, (np.arange(rules) + 0.5) / rules)
        return cluster_centers(wind_speed_ms, quantiles_ms)

    def _candidate_widths(self, wind_speed_ms: Floats) -> list[Floats]:
        width = self.settings.tsk_width_ms
        common = np.ones_like(self.centers_ms_)
        if width == "search":
            return [common * share * wind_speed_ms.std() for share in _SEARCHED_WIDTHS]
        if isinstance(width, str):
            return [heuristic_widths(self.centers_ms_, width)]
        return [common * width]

    def _pooled_sse(
        self, widths_ms: Floats, speeds_ms: Floats, means_kw: Floats, counts: Floats
    ) -> float:
        shares = activations(speeds_ms, self.centers_ms_, widths_ms, self._shape)
        design = rule_design(speeds_ms, shares)
        fitted_kw = design @ solve_pooled(design, means_kw, counts)
        return float(counts @ (means_kw - fitted_kw) ** 2)


class HuberTskCurve(TskCurve):
    """The TSK model fitted with Huber's loss, which damps outliers."""

    loss = "huber"


class BisquareTskCurve(TskCurve):
    """The TSK model fitted with Tukey's bisquare, which ignores gross outliers."""

    loss = "bisquare"


def solve_pooled(design: Floats, means_kw: Floats, counts: Floats) -> Floats:
    """Solve least squares over the points that ``pool_by_speed`` gives."""
    root = np.sqrt(counts)
    return np.asarray(np.linalg.lstsq(design * root[:, None], means_kw * root)[0])
