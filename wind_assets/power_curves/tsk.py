"""Takagi-Sugeno-Kang (TSK) fuzzy power curves, after Brasil (2018)."""

import logging

import numpy as np

from shared.arrays import Floats
from shared.errors import ModelSkipped
from wind_assets.power_curves.binning import pool_by_speed
from wind_assets.power_curves.fuzzy import (
    SetShape,
    activations,
    cluster_centers,
    heuristic_widths,
    leaves_gap,
    rule_design,
)
from wind_assets.power_curves.linear import LinearCurve

# Common widths to try, in standard deviations of the wind speed.
_SEARCHED_WIDTHS = np.linspace(0.5, 3.0, 11)
_STARVED_WEIGHT = 0.1

_log = logging.getLogger(__name__)


class TskCurve(LinearCurve):
    """Straight lines blended by fuzzy sets, all fitted jointly by least squares.

    Only the blend is meaningful: a single rule's slope says nothing physical.

    Attributes
    ----------
    centers_ms_, widths_ms_ : numpy.ndarray
        The fuzzy sets.
    rule_weights_ : numpy.ndarray
        Mean weight the fit gave to each rule's rows: 1 for least squares, near 0
        for a rule whose rows were nearly all rejected.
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
