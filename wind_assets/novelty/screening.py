"""Decide which records can be judged, and give the reason for each that cannot."""

import polars as pl

from shared.arrays import Mask
from wind_assets.labels import states
from wind_assets.turbine import TurbineSpec

# The labeller's reasons for a limit imposed on purpose. Any other deficit may be a fault.
CURTAILMENT_REASONS = ("logged_limit", "high_wind", "setpoint", "shelf")

_POWER = pl.col("power_kw").cast(pl.Float64)
_WIND = pl.col("wind_speed_ms").cast(pl.Float64)
_ROTOR = pl.col("rotor_speed_rpm").cast(pl.Float64)
_OPTIONAL_COLUMNS = {
    "is_valid": pl.lit(True),
    "state": pl.lit(states.NORMAL),
    "reason": pl.lit(None, pl.String),
    "rotor_speed_rpm": pl.lit(None, pl.Float64),
}


def screen(
    frame: pl.DataFrame, spec: TurbineSpec, rotor_range_rpm: tuple[float, float] | None
) -> pl.Series:
    """Give null for a turbine running freely, and otherwise why it is not."""
    is_stopped = (_POWER <= 0) | (pl.col("state") == states.UNAVAILABLE)
    is_limited = pl.col("reason").is_in(CURTAILMENT_REASONS)
    return _first_reason(
        frame,
        **_unusable(spec),
        calm=(spec.cut_in_ms > _WIND) | (is_stopped & (pl.col("reason") == "calm")),
        stopped_in_wind=is_stopped,
        curtailed=is_limited & (pl.col("state") == states.UNDERPERFORMING),
        rotor_out_of_range=_is_rotor_outside(rotor_range_rpm),
    )


def screen_as_published(
    frame: pl.DataFrame, spec: TurbineSpec, rotor_range_rpm: tuple[float, float] | None
) -> pl.Series:
    """Filter on rotor speed and ignore labels; failing that, keep producing rows."""
    return _first_reason(
        frame,
        **_unusable(spec),
        rotor_out_of_range=_is_rotor_outside(rotor_range_rpm),
        not_producing=(_ROTOR.fill_nan(None).is_null() | (not rotor_range_rpm)) & (_POWER <= 0),
    )


def is_labelled_normal(frame: pl.DataFrame) -> Mask:
    """Mark the rows labelled normal; all of them, if the frame has no labels."""
    return (_completed(frame)["state"] == states.NORMAL).fill_null(False).to_numpy()


def _unusable(spec: TurbineSpec) -> dict[str, pl.Expr]:
    is_usable = pl.col("is_valid") & _POWER.is_finite() & _WIND.is_finite()
    return {"no_valid_data": ~is_usable.fill_null(False), "above_cut_out": spec.cut_out_ms < _WIND}


def _is_rotor_outside(range_rpm: tuple[float, float] | None) -> pl.Expr:
    return ~_ROTOR.fill_nan(None).is_between(*range_rpm) if range_rpm else pl.lit(False)


def _first_reason(frame: pl.DataFrame, **conditions: pl.Expr) -> pl.Series:
    reasons = (pl.when(holds).then(pl.lit(name)) for name, holds in conditions.items())
    return _completed(frame).select(pl.coalesce(reasons)).to_series()


def _completed(frame: pl.DataFrame) -> pl.DataFrame:
    missing = {name: value for name, value in _OPTIONAL_COLUMNS.items() if name not in frame}
    return frame.with_columns(**missing)
