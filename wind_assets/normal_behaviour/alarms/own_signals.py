"""Lets the rule for temperatures watch any other signal, in both directions and in its own unit."""

from dataclasses import replace

import polars as pl

from wind_assets.intake.settings import OwnSignal
from wind_assets.normal_behaviour.alarms.diagnosis import TemperatureAlarm
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

ERRORS_PER_CHANGE = 3.0
_FALLING = " falling"
_SIGNED = ("residual_k", "fleet_residual_k", "fleet_median_k")


def as_rises(
    scores: pl.DataFrame, signal: OwnSignal, settings: NormalBehaviourSettings
) -> tuple[pl.DataFrame, float]:
    """Scale scores so that ``min_change`` counts as ``min_rise_k``, and mirror them for a fall.

    Also gives how much of the signal's unit one kelvin then stands for.
    """
    # The first set of inputs has the lowest error, and is nearly always the one in use.
    error = scores.select(pl.min("held_out_rmse_k")).item() or 1.0
    per_k = (signal.min_change or ERRORS_PER_CHANGE * error) / settings.min_rise_k
    rising = scores.with_columns(pl.col(*_SIGNED, "fence_k", "held_out_rmse_k") / per_k)
    falling = rising.with_columns(-pl.col(_SIGNED), pl.col("signal") + _FALLING)
    return pl.concat([rising, falling]), per_k


def in_its_own_unit(alarm: TemperatureAlarm, signal: OwnSignal, per_k: float) -> TemperatureAlarm:
    """Undo `as_rises` in an alarm."""
    name = alarm.signals[0]
    size = alarm.size_k and float(f"{alarm.size_k * per_k * (-1) ** name.endswith(_FALLING):.3g}")
    return replace(
        alarm,
        signals=[name.removesuffix(_FALLING)],
        size_k=None,
        drift_k=None,
        fleet_median_k=None,
        size=size,
        size_unit=signal.unit,
    )
