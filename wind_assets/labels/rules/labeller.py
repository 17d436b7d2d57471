"""Physics rules: operating states from power and wind, with no training labels."""

import json
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask
from shared.estimator import Estimator
from shared.storage import get_state, set_state
from wind_assets import states
from wind_assets.air_density import STANDARD_DENSITY_KG_M3, speed_factor
from wind_assets.labels.rules.median_curve import (
    PLATEAU_SHARE,
    MedianCurve,
    estimate_cut_in_ms,
    fit_median_curve,
    near_upper_edge,
)
from wind_assets.labels.rules.reasons import apply_rules, stands_still
from wind_assets.labels.rules.rows import BARELY_PRODUCING_SHARE, NEAR_RATED_SHARE, Deviation, Rows
from wind_assets.labels.rules.shelves import find_shelves, looks_held
from wind_assets.labels.settings import RuleSettings
from wind_assets.turbine import TurbineSpec

MAX_REFITS = 3
_DENSITY = "air_density_kg_m3"


class RuleLabeller(Estimator):
    """Label one turbine's rows against a median curve fitted to them.

    A row's label depends on the three hours either side or, in a storm or icing, on up to two
    days before and one after.

    Parameters
    ----------
    spec : TurbineSpec
        The turbine's ratings.
    settings : RuleSettings, optional
        What counts as calm, as stopped and as a deficit.

    Attributes
    ----------
    curve_ : MedianCurve
        Median power and scatter against density-normalised wind.
    cut_in_ms_ : float
        The wind at which this turbine was seen to start. [m/s]
    usual_density_kg_m3_ : float
        The density that wind is normalised to. [kg/m³]

    References
    ----------
    .. [1] Sunvane's own method. See "The rules" in docs/methods/labels.md.
    """

    def __init__(self, spec: TurbineSpec, settings: RuleSettings | None = None) -> None:
        self.spec = spec
        self.settings = settings or RuleSettings()

    def fit(self, frame: pl.DataFrame) -> Self:
        """Fit the curve, or raise `ModelSkipped` if too few rows produce power."""
        rows, rated_kw = Rows(frame), self.spec.rated_power_kw
        self.usual_density_kg_m3_ = _usual_density_kg_m3(frame)
        wind_ms, power_kw = self._normalised_wind(rows), rows.power_kw
        is_free = self._is_freely_producing(rows)
        self.cut_in_ms_ = estimate_cut_in_ms(wind_ms[is_free], power_kw[is_free], self.spec)

        is_mid_load = (power_kw >= 0.1 * rated_kw) & (power_kw <= PLATEAU_SHARE * rated_kw)
        is_held = is_mid_load & looks_held(power_kw, rows.wind_ms, rows.follows, self._tolerance_kw)

        # Sorted by wind once, the rows are quick to bin and interpolate in every fit.
        usable = np.flatnonzero(is_free & ~is_held)
        usable = usable[pl.Series(wind_ms[usable]).arg_sort().to_numpy()]
        usable_ms, usable_kw = wind_ms[usable], power_kw[usable]
        is_kept = near_upper_edge(usable_ms, usable_kw, rated_kw)
        self.curve_ = fit_median_curve(usable_ms[is_kept], usable_kw[is_kept], rated_kw)

        # Each refit leaves out the deficits and shelves of the last.
        for _ in range(MAX_REFITS):
            compared = self._compare(wind_ms, power_kw)
            is_low = compared.is_deficit | self._is_shelf(rows, compared)
            was_kept, is_kept = is_kept, ~is_low[usable]
            if np.array_equal(is_kept, was_kept):
                break
            self.curve_ = fit_median_curve(usable_ms[is_kept], usable_kw[is_kept], rated_kw)
        return self

    def predict(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give each row its `state`, `reason`, `probability` and `reference_power_kw`."""
        rows = Rows(frame)
        compared = self._compare(self._normalised_wind(rows), rows.power_kw)
        is_shelf = self._is_shelf(rows, compared)
        return apply_rules(rows, compared, is_shelf, self.spec, self.settings, self.cut_in_ms_)

    def compare(self, frame: pl.DataFrame) -> Deviation:
        """Give each row's deviation from the median curve."""
        rows = Rows(frame)
        return self._compare(self._normalised_wind(rows), rows.power_kw)

    def to_bytes(self) -> bytes:
        """Store the fitted labeller as JSON."""
        learnt = ("curve_", "cut_in_ms_", "usual_density_kg_m3_")
        return json.dumps(get_state(self, "spec", "settings", *learnt)).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a labeller stored by `to_bytes`."""
        stored = json.loads(data)
        labeller = cls(TurbineSpec(**stored.pop("spec")), RuleSettings(**stored.pop("settings")))
        set_state(labeller, stored, curve=MedianCurve)
        return labeller

    @property
    def _tolerance_kw(self) -> float:
        return self.settings.shelf_tolerance_share * self.spec.rated_power_kw

    @property
    def _floor_kw(self) -> float:
        """The least shortfall of a deficit."""
        return self.settings.deficit_share * self.spec.rated_power_kw

    def _normalised_wind(self, rows: Rows) -> Floats:
        if _DENSITY not in rows.frame:
            return rows.wind_ms
        factor = speed_factor(pl.col(_DENSITY), self.usual_density_kg_m3_).fill_null(1.0)
        return rows.wind_ms * rows.frame.select(factor).to_series().to_numpy()

    def _is_freely_producing(self, rows: Rows) -> Mask:
        is_limited = rows.is_true(states.LOGGED_STOP) | rows.is_true(states.LOGGED_LIMIT)
        if states.CORRECTED_STATE in rows.frame:
            corrected = rows.frame[states.CORRECTED_STATE]
            is_limited |= (corrected != states.NORMAL).fill_null(False).to_numpy()
        is_complete = rows.is_valid & np.isfinite(rows.wind_ms + rows.power_kw)
        return is_complete & ~stands_still(rows, self.spec, self.settings) & ~is_limited

    def _compare(self, normalised_ms: Floats, power_kw: Floats) -> Deviation:
        median_kw = self.curve_.power_at(normalised_ms)
        spread_kw = self.curve_.spread_at(normalised_ms)
        shortfall_kw = median_kw - power_kw
        unlikely_kw = self.settings.deficit_spreads * spread_kw
        deficit_kw = np.maximum(unlikely_kw, self._floor_kw)
        is_deficit = (shortfall_kw > deficit_kw) & self._is_below_rated(power_kw)
        shelf_kw = np.maximum(unlikely_kw, self._floor_kw / 2)
        return Deviation(median_kw, spread_kw, shortfall_kw, deficit_kw, is_deficit, shelf_kw)

    def _is_shelf(self, rows: Rows, compared: Deviation) -> Mask:
        is_low = compared.shortfall_kw >= np.minimum(self._floor_kw, compared.shelf_kw)
        is_low &= self._is_below_rated(rows.power_kw)
        least_kw = BARELY_PRODUCING_SHARE * self.spec.rated_power_kw
        power_kw = np.where(rows.is_valid & (rows.power_kw > least_kw), rows.power_kw, np.nan)
        is_low[is_low] = find_shelves(
            rows.start_s, power_kw, compared, np.flatnonzero(is_low), self._tolerance_kw
        )
        return is_low

    def _is_below_rated(self, power_kw: Floats) -> Mask:
        return power_kw < NEAR_RATED_SHARE * self.spec.rated_power_kw


def label_without_curve(
    frame: pl.DataFrame, spec: TurbineSpec, settings: RuleSettings | None = None
) -> pl.DataFrame:
    """Label spurious, calm and stopped rows, and leave the rest `unknown`.

    Returns the same columns as `RuleLabeller.predict`.
    """
    no_kw, nowhere = np.full(frame.height, np.nan), np.zeros(frame.height, dtype=bool)
    compared = Deviation(no_kw, no_kw, no_kw, no_kw, nowhere, no_kw)
    settings = settings or RuleSettings()
    return apply_rules(Rows(frame), compared, nowhere, spec, settings, spec.cut_in_ms)


def _usual_density_kg_m3(frame: pl.DataFrame) -> float:
    median = frame.select(pl.median(_DENSITY)).item() if _DENSITY in frame else None
    return median or STANDARD_DENSITY_KG_M3
