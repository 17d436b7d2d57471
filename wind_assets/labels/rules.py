"""Physics rules: operating states from power and wind, with no training labels."""

import json
from dataclasses import asdict
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Mask
from shared.quality.flags import flag_column
from wind_assets.labels import states
from wind_assets.labels.reference import (
    PLATEAU_SHARE,
    ReferenceCurve,
    estimate_cut_in_ms,
    fit_reference,
    near_upper_edge,
)
from wind_assets.labels.settings import RuleSettings
from wind_assets.labels.shelves import find_shelves, looks_held
from wind_assets.labels.timeline import run_length, shifted, start_s
from wind_assets.power_curves.density import STANDARD_DENSITY_KG_M3
from wind_assets.turbine import TurbineSpec

NEAR_RATED_SHARE = 0.97
BARELY_PRODUCING_SHARE = 0.02
REFITS = 3

STATE_OF_REASON = {
    "failed_check": states.SPURIOUS,
    "logged_stop": states.UNAVAILABLE,
    "no_data": states.UNKNOWN,
    "calm": states.NORMAL,
    "logged_limit": states.UNDERPERFORMING,
    "high_wind": states.UNDERPERFORMING,
    "setpoint": states.UNDERPERFORMING,
    "stopped": states.UNAVAILABLE,
    "no_curve": states.UNKNOWN,
    "shelf": states.UNDERPERFORMING,
    "partial_stop": states.UNAVAILABLE,
    "lasting_deficit": states.UNDERPERFORMING,
    "brief_deficit": states.UNKNOWN,
    "on_curve": states.NORMAL,
}
_REASON = pl.Enum(list(STATE_OF_REASON))

_OPTIONAL_COLUMNS = {
    states.LOGGED_STOP: pl.lit(False),
    states.LOGGED_LIMIT: pl.lit(False),
    states.CORRECTED_STATE: pl.lit(None, pl.String),
    "power_kw_flag": pl.lit(None, pl.String),
    "wind_speed_ms_flag": pl.lit(None, pl.String),
    "power_min_kw": pl.lit(None, pl.Float64),
    "power_setpoint_kw": pl.lit(None, pl.Float64),
    "air_density_kg_m3": pl.lit(None, pl.Float64),
}


class RuleLabeller:
    """Label one turbine's rows against a reference curve fitted to them.

    A row's label depends on nothing more than three hours away, or
    `lasting_rows` rows if that is further.

    Attributes
    ----------
    curve_ : ReferenceCurve
        Median power and scatter against density-normalised wind.
    cut_in_ms_ : float
        The wind at which this turbine was seen to start. [m/s]
    usual_density_kg_m3_ : float
        The density that wind is normalised to. [kg/m³]
    """

    def __init__(self, spec: TurbineSpec, settings: RuleSettings | None = None) -> None:
        self.spec = spec
        self.settings = settings or RuleSettings()

    def fit(self, frame: pl.DataFrame) -> Self:
        """Fit the curve, or raise `ModelSkipped` if too few rows produce power."""
        frame = _with_optional_columns(frame)
        rated_kw = self.spec.rated_power_kw
        self.usual_density_kg_m3_ = frame.select(
            pl.col("air_density_kg_m3").median().fill_null(STANDARD_DENSITY_KG_M3)
        ).item()
        wind_ms = frame.select(self._normalised_wind()).to_series().to_numpy()
        power_kw = frame["power_kw"].cast(pl.Float64).to_numpy()
        is_mid_load = pl.col("power_kw").is_between(0.1 * rated_kw, PLATEAU_SHARE * rated_kw)
        is_held = is_mid_load & looks_held(self._tolerance_kw)
        is_usable = _mask(frame, self._is_freely_producing())
        self.cut_in_ms_ = estimate_cut_in_ms(wind_ms[is_usable], power_kw[is_usable], self.spec)

        # Sorted by wind once, the rows are quick to bin and interpolate in every fit.
        usable = np.flatnonzero(is_usable & ~_mask(frame, is_held))
        usable = usable[np.argsort(wind_ms[usable])]
        kept = usable[near_upper_edge(wind_ms[usable], power_kw[usable], rated_kw)]
        self.curve_ = fit_reference(wind_ms[kept], power_kw[kept], rated_kw)
        for _ in range(REFITS):
            is_low = pl.col("is_deficit") | pl.col("is_shelf")
            kept = usable[~_mask(self.compare(frame), is_low)[usable]]
            self.curve_ = fit_reference(wind_ms[kept], power_kw[kept], rated_kw)
        return self

    def predict(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give each row its `state`, `reason`, `probability` and `reference_power_kw`."""
        compared = self.compare(frame)
        return _apply_rules(compared, self.spec, self.settings, self.cut_in_ms_)

    def compare(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Add `reference_power_kw`, `spread_kw`, `deficit_kw`, `is_deficit` and `is_shelf`."""
        frame = _with_optional_columns(frame)
        rated_kw = self.spec.rated_power_kw
        wind_ms = frame.select(self._normalised_wind()).to_series().to_numpy()
        power_kw = frame["power_kw"].cast(pl.Float64).to_numpy()
        reference_kw = self.curve_.power_at(wind_ms)
        spread_kw = self.curve_.spread_at(wind_ms)
        floor_kw = self.settings.deficit_share * rated_kw
        deficit_kw = np.maximum(self.settings.deficit_spreads * spread_kw, floor_kw)
        shortfall_kw = reference_kw - power_kw
        is_comparable = frame["is_valid"].to_numpy() & (
            power_kw > BARELY_PRODUCING_SHARE * rated_kw
        )
        is_shelf = find_shelves(
            start_s(frame),
            np.where(is_comparable, power_kw, np.nan),
            np.where(is_comparable, shortfall_kw, np.nan),
            deficit_kw,
            tolerance_kw=self._tolerance_kw,
            min_shortfall_kw=floor_kw,
        )
        is_below_rated = power_kw < NEAR_RATED_SHARE * rated_kw
        return frame.with_columns(
            reference_power_kw=pl.Series(reference_kw, nan_to_null=True),
            spread_kw=pl.Series(spread_kw, nan_to_null=True),
            deficit_kw=pl.Series(deficit_kw, nan_to_null=True),
            is_deficit=(shortfall_kw > deficit_kw) & is_below_rated,
            is_shelf=is_shelf & is_below_rated,
        )

    def to_bytes(self) -> bytes:
        """Store the fitted labeller as JSON."""
        stored = {
            "spec": asdict(self.spec),
            "settings": self.settings.model_dump(),
            "curve": asdict(self.curve_),
            "cut_in_ms": self.cut_in_ms_,
            "usual_density_kg_m3": self.usual_density_kg_m3_,
        }
        return json.dumps(stored).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a labeller stored by `to_bytes`."""
        stored = json.loads(data)
        labeller = cls(TurbineSpec(**stored["spec"]), RuleSettings(**stored["settings"]))
        labeller.curve_ = ReferenceCurve(**stored["curve"])
        labeller.cut_in_ms_ = stored["cut_in_ms"]
        labeller.usual_density_kg_m3_ = stored["usual_density_kg_m3"]
        return labeller

    @property
    def _tolerance_kw(self) -> float:
        return self.settings.shelf_tolerance_share * self.spec.rated_power_kw

    def _normalised_wind(self) -> pl.Expr:
        ratio = pl.col("air_density_kg_m3") / self.usual_density_kg_m3_
        return pl.col("wind_speed_ms") * ratio.fill_null(1.0).cbrt()

    def _is_freely_producing(self) -> pl.Expr:
        is_limited = (
            pl.col(states.LOGGED_STOP)
            | pl.col(states.LOGGED_LIMIT)
            | (pl.col(states.CORRECTED_STATE) != states.NORMAL).fill_null(False)
        )
        is_running = pl.col("is_valid") & ~_stands_still(self.spec, self.settings)
        return is_running & ~is_limited


def label_without_curve(
    frame: pl.DataFrame, spec: TurbineSpec, settings: RuleSettings | None = None
) -> pl.DataFrame:
    """Label spurious, calm and stopped rows, and leave the rest `unknown`.

    Returns the same columns as `RuleLabeller.predict`.
    """
    no_kw = pl.lit(None, pl.Float64)
    compared = _with_optional_columns(frame).with_columns(
        reference_power_kw=no_kw,
        spread_kw=no_kw,
        deficit_kw=no_kw,
        is_deficit=False,
        is_shelf=False,
    )
    return _apply_rules(compared, spec, settings or RuleSettings(), spec.cut_in_ms)


def _apply_rules(
    compared: pl.DataFrame, spec: TurbineSpec, settings: RuleSettings, cut_in_ms: float
) -> pl.DataFrame:
    wind_ms, is_valid = pl.col("wind_speed_ms"), pl.col("is_valid")
    is_calm = wind_ms < cut_in_ms + settings.calm_margin_ms
    is_stopped = (is_valid & ~is_calm & _stands_still(spec, settings)).fill_null(False)
    is_deficit = (is_valid & ~is_calm & pl.col("is_deficit")).fill_null(False)
    is_short = is_deficit | is_stopped
    stood_for_a_while = (
        (pl.col("power_min_kw") <= 0)
        | (pl.col("power_kw") <= BARELY_PRODUCING_SHARE * spec.rated_power_kw)
        | shifted(is_stopped, 1)
        | shifted(is_stopped, -1)
    )

    conditions = {
        "failed_check": ~is_valid & _failed_a_check(),
        "logged_stop": pl.col(states.LOGGED_STOP),
        "no_data": ~is_valid,
        "calm": is_calm,
        "logged_limit": (is_short | pl.col("is_shelf")) & pl.col(states.LOGGED_LIMIT),
        "high_wind": is_short & (wind_ms >= spec.cut_out_ms),
        "setpoint": is_short & _is_at_setpoint(spec, settings),
        "stopped": is_stopped,
        "no_curve": pl.col("reference_power_kw").is_null(),
        "shelf": pl.col("is_shelf"),
        "partial_stop": is_deficit & stood_for_a_while,
        "lasting_deficit": run_length(is_deficit) >= settings.lasting_rows,
        "brief_deficit": is_deficit,
    }
    matches = [pl.when(holds).then(pl.lit(name, _REASON)) for name, holds in conditions.items()]
    reason = pl.coalesce(*matches, pl.lit("on_curve", _REASON))
    state = pl.lit(pl.Series(list(STATE_OF_REASON.values()))).gather(pl.col("reason").to_physical())
    return (
        compared.lazy()
        .with_columns(reason=reason)
        .with_columns(state=state)
        .select("state", "reason", _confidence(spec).alias("probability"), "reference_power_kw")
        .cast({"reason": pl.String})
        .collect(engine="in-memory")
    )


def _confidence(spec: TurbineSpec) -> pl.Expr:
    """How safe a verdict is against the curve's own scatter; 1 where the curve plays no part.

    This is the normal probability, in its logistic form, of the row's distance from
    the deficit limit, or for a shelf from the curve. It is not calibrated.
    """
    reason, shortfall_kw = pl.col("reason"), pl.col("reference_power_kw") - pl.col("power_kw")
    distance_kw = (
        pl.when(reason.is_in(["on_curve", "partial_stop", "lasting_deficit"]))
        .then((shortfall_kw - pl.col("deficit_kw")).abs())
        .when(reason == "shelf")
        .then(shortfall_kw)
    )
    spreads = distance_kw / pl.col("spread_kw").clip(0.01 * spec.rated_power_kw)
    confidence = (1 / (1 + (-1.702 * spreads).exp())).round(6).fill_null(1.0)
    return pl.when(pl.col("state") != states.UNKNOWN).then(confidence)


def _stands_still(spec: TurbineSpec, settings: RuleSettings) -> pl.Expr:
    return pl.col("power_kw") <= settings.stopped_share * spec.rated_power_kw


def _is_at_setpoint(spec: TurbineSpec, settings: RuleSettings) -> pl.Expr:
    """Whether a reduced setpoint is what holds the power down.

    Many controllers report a zero setpoint during any stop, so zero says nothing.
    """
    setpoint = pl.col("power_setpoint_kw") / spec.rated_power_kw
    is_reduced = setpoint.is_between(settings.stopped_share, NEAR_RATED_SHARE, "none")
    headroom = setpoint - pl.col("power_kw") / spec.rated_power_kw
    return (is_reduced & (headroom.abs() <= settings.deficit_share)).fill_null(False)


def _failed_a_check() -> pl.Expr:
    """Tell a rejected value from one that was never received."""
    signals = ("power_kw", "wind_speed_ms")
    is_flagged = [pl.col(flag_column(name)).is_not_null() for name in signals]
    is_complete = pl.all_horizontal(pl.col(signals).is_not_null())
    return pl.any_horizontal(*is_flagged, is_complete)


def _with_optional_columns(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        default.alias(name)
        for name, default in _OPTIONAL_COLUMNS.items()
        if name not in frame.columns
    )


def _mask(frame: pl.DataFrame, condition: pl.Expr) -> Mask:
    # A lazy query works out each repeated subexpression only once.
    query = frame.lazy().select(condition.fill_null(False))
    return query.collect(engine="in-memory").to_series().to_numpy()
