"""Simulated faults, written into one turbine's real or simulated rows.

Each function returns a changed copy and touches only ``start <= ts < end``. Signals that the
frame lacks are left out, so the same fault works with or without pitch and rotor speed.
"""

from collections.abc import Callable
from datetime import datetime

import numpy as np
import polars as pl

from shared.days import during
from wind_assets.turbine import TurbineSpec

Injection = Callable[[pl.DataFrame, datetime, datetime], pl.DataFrame]

POWER = pl.col("power_kw")
FEATHERED_PITCH_DEG = 88.0


def _overwrite(frame: pl.DataFrame, where: pl.Expr, **values: pl.Expr) -> pl.DataFrame:
    return frame.with_columns(
        pl.when(where & pl.col(name).is_not_null()).then(value).otherwise(name).alias(name)
        for name, value in values.items()
        if name in frame.columns
    )


def _noise(frame: pl.DataFrame, start: datetime) -> pl.Expr:
    return pl.lit(np.random.default_rng(int(start.timestamp())).standard_normal(frame.height))


def _progress(start: datetime, end: datetime) -> pl.Expr:
    elapsed_s = (pl.col("ts") - start).dt.total_seconds()
    return (elapsed_s / (end - start).total_seconds()).clip(0, 1)


def stop(frame: pl.DataFrame, start: datetime, end: datetime, spec: TurbineSpec) -> pl.DataFrame:
    """Stop the turbine: blades feathered, rotor idling, a little power drawn from the grid."""
    noise = _noise(frame, start)
    standby_kw = -spec.rated_power_kw * (0.002 + 0.0005 * noise.abs())
    return _overwrite(
        frame,
        during(start, end),
        power_kw=standby_kw,
        power_min_kw=1.5 * standby_kw,
        pitch_deg=FEATHERED_PITCH_DEG + 0.2 * noise,
        rotor_speed_rpm=0.2 * noise.abs(),
        generator_speed_rpm=20 * noise.abs(),
    )


def curtail(
    frame: pl.DataFrame, start: datetime, end: datetime, spec: TurbineSpec, cap_share: float
) -> pl.DataFrame:
    """Cap power at a share of rated. Where the cap binds, the blades pitch to shed the rest."""
    cap_kw = spec.rated_power_kw * (cap_share + 0.002 * _noise(frame, start))
    shed_share = 1 - cap_kw / POWER
    return _overwrite(
        frame,
        during(start, end) & (POWER > cap_kw),
        power_kw=cap_kw,
        power_min_kw=pl.min_horizontal("power_min_kw", 0.97 * cap_kw),
        pitch_deg=pl.col("pitch_deg") + 14 * shed_share.sqrt(),
    )


def freeze(
    frame: pl.DataFrame, start: datetime, end: datetime, signal: str = "wind_speed_ms"
) -> pl.DataFrame:
    """Hold a sensor at its first reading of the period."""
    held = pl.col(signal).filter(during(start, end)).drop_nulls().first()
    return _overwrite(frame, during(start, end), **{signal: held})


def lose_power(frame: pl.DataFrame, start: datetime, end: datetime, share: float) -> pl.DataFrame:
    """Take a share off all production, as blade damage or a yaw error would."""
    return _overwrite(frame, during(start, end) & (POWER > 0), power_kw=POWER * (1 - share))


def bias_anemometer(
    frame: pl.DataFrame, start: datetime, end: datetime, share: float
) -> pl.DataFrame:
    """Make the anemometer read a share too high, while the turbine itself is healthy."""
    return _overwrite(
        frame, during(start, end), wind_speed_ms=pl.col("wind_speed_ms") * (1 + share)
    )


def ramp_temperature(
    frame: pl.DataFrame, start: datetime, end: datetime, signal: str, rise_k: float
) -> pl.DataFrame:
    """Warm one signal steadily, from nothing at ``start`` to ``rise_k`` at ``end``."""
    warmer = pl.col(signal) + rise_k * _progress(start, end)
    return _overwrite(frame, during(start, end), **{signal: warmer})


def offset_sensor(
    frame: pl.DataFrame, start: datetime, end: datetime, signal: str, offset: float
) -> pl.DataFrame:
    """Shift one sensor by a constant, in its own unit."""
    return _overwrite(frame, during(start, end), **{signal: pl.col(signal) + offset})
