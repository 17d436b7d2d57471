"""The records that detectors take: their variables, their rows, and whether there are enough."""

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats, with_defaults
from shared.errors import ModelSkipped
from wind_assets import states
from wind_assets.novelty.settings import VariableSet
from wind_assets.turbine import TurbineSpec

# In the order of the sets S1, S2 and S3 of Nhantingo (2026).
VARIABLES: dict[VariableSet, tuple[str, ...]] = {
    "power_rotor": ("power_kw", "rotor_speed_rpm"),
    "power": ("power_kw",),
    "torque": ("torque_kw_per_rpm",),
}

# The labeller's reasons for a limit imposed on purpose. Any other deficit may be a fault.
CURTAILMENT_REASONS = ("logged_limit", "high_wind", "setpoint", "shelf")
SLIGHT_SHELF_SHARE = 0.95

_POWER = pl.col("power_kw").cast(pl.Float64)
_WIND = pl.col("wind_speed_ms").cast(pl.Float64)
_ROTOR = pl.col("rotor_speed_rpm").cast(pl.Float64)
_OPTIONAL_COLUMNS = {
    "is_valid": pl.lit(True),
    "state": pl.lit(states.NORMAL),
    "reason": pl.lit(None, pl.String),
    "rotor_speed_rpm": pl.lit(None, pl.Float64),
}

MIN_TRAINING_ROWS = 1000


def measured(frame: pl.DataFrame, variable: str) -> Floats:
    """Give one variable, NaN where it is unknown or needs a rotor that reads as still."""
    values = floats(frame, variable)
    if variable == "rotor_speed_rpm":
        return np.where(values > 0, values, np.nan)
    if variable == "torque_kw_per_rpm":
        return floats(frame, "power_kw") / measured(frame, "rotor_speed_rpm")
    return values


def raw_records(frame: pl.DataFrame, variable_set: VariableSet) -> Floats:
    """Give the set's variables as measured, with wind speed last."""
    names = (*VARIABLES[variable_set], "wind_speed_ms")
    return np.column_stack([measured(frame, name) for name in names])


def screen(
    frame: pl.DataFrame, spec: TurbineSpec, rotor_range_rpm: tuple[float, float] | None
) -> pl.Series:
    """Give null for a turbine running freely, and otherwise why it is not."""
    is_stopped = (_POWER <= 0) | (pl.col("state") == states.UNAVAILABLE)
    # A slight loss of efficiency gives a shelf just under rated too, and must stay in view.
    is_slight = (pl.col("reason") == "shelf") & (_POWER > SLIGHT_SHELF_SHARE * spec.rated_power_kw)
    is_limited = pl.col("reason").is_in(CURTAILMENT_REASONS) & ~is_slight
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
    return (
        (with_defaults(frame, _OPTIONAL_COLUMNS)["state"] == states.NORMAL)
        .fill_null(False)
        .to_numpy()
    )


def _unusable(spec: TurbineSpec) -> dict[str, pl.Expr]:
    is_usable = pl.col("is_valid") & _POWER.is_finite() & _WIND.is_finite()
    return {"no_valid_data": ~is_usable.fill_null(False), "above_cut_out": spec.cut_out_ms < _WIND}


def _is_rotor_outside(range_rpm: tuple[float, float] | None) -> pl.Expr:
    return ~_ROTOR.fill_nan(None).is_between(*range_rpm) if range_rpm else pl.lit(False)


def _first_reason(frame: pl.DataFrame, **conditions: pl.Expr) -> pl.Series:
    reasons = (pl.when(holds).then(pl.lit(name)) for name, holds in conditions.items())
    return with_defaults(frame, _OPTIONAL_COLUMNS).select(pl.coalesce(reasons)).to_series()


def check_enough(rows: pl.DataFrame, what: str) -> None:
    """Raise `ModelSkipped` unless the rows, described by `what`, can be learnt from."""
    if rows.height < MIN_TRAINING_ROWS:
        raise ModelSkipped(
            f"the training window holds {rows.height} {what}, "
            f"and novelty detection needs {MIN_TRAINING_ROWS}"
        )
    for signal in ("power_kw", "wind_speed_ms"):
        if not _varies(floats(rows, signal)):
            raise ModelSkipped(f"{signal} is constant in the training window")


def has_rotor_speed(rows: pl.DataFrame) -> bool:
    """Whether enough rows carry a rotor speed that varies."""
    rotor_rpm = measured(rows, "rotor_speed_rpm")
    known_rpm = rotor_rpm[np.isfinite(rotor_rpm)]
    return len(known_rpm) >= MIN_TRAINING_ROWS and _varies(known_rpm)


def _varies(values: Floats) -> bool:
    return bool(np.ptp(np.quantile(values, [0.1, 0.9])) > 0)
