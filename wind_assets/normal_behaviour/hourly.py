"""From SCADA rows to the clock hours that models learn from and score."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from shared.arrays import Floats, floats
from wind_assets.normal_behaviour.record import TurbineRecord

HOUR = timedelta(hours=1)
CLOCK_HOUR = pl.col("ts").dt.truncate("1h")
# Four 10-minute rows, or three of 15 minutes.
MIN_COVERED_S = 2400
BRAKING_PITCH_DEG = 80
# Leaves room in a one-day margin for a network's window on top.
MEMORY_H = 18
# Input -> time constants [h] of the running means that stand for stored heat.
LAGS_H = {"power_kw": (1, 3, 10), "power_squared": (1, 3, 10), "ambient_temp_c": (3, 10)}


def peer_column(peer: str, signal: str) -> str:
    """Name the input that holds a neighbour's reading of a signal."""
    return f"{signal}@{peer}"


def lag_columns(name: str) -> list[str]:
    """Name the running means of an input; most inputs have none."""
    return [f"{name}_{lag_h}h" for lag_h in LAGS_H.get(name, ())]


def is_operating(scada: pl.DataFrame) -> pl.Expr:
    """True for rows that produce power with the blades out of the braking position."""
    producing = pl.col("power_kw") > 0
    if "pitch_deg" in scada.columns:
        # Some controllers write -1° as 359°.
        signed_pitch_deg = (pl.col("pitch_deg") + 180) % 360 - 180
        producing &= (signed_pitch_deg <= BRAKING_PITCH_DEG).fill_null(True)
    return producing.fill_null(False)


def input_rows(record: TurbineRecord) -> pl.DataFrame:
    """Add ``power_squared``, which resistive losses follow, and operating peers' temperatures."""
    rows = record.scada.with_columns(power_squared=pl.col("power_kw").clip(0) ** 2)
    signals = dict.fromkeys(signal for _, signal in record.signals())
    for peer, theirs in record.peers.items():
        readings = theirs.filter(is_operating(theirs)).select(
            "ts", *(pl.col(s).alias(peer_column(peer, s)) for s in signals if s in theirs.columns)
        )
        rows = rows.join(readings, on="ts", how="left", maintain_order="left")
    return rows


def is_covered(condition: pl.Expr) -> pl.Expr:
    """Aggregate to whether the rows that meet a condition fill enough of their hour."""
    return (pl.col("interval_s") * condition).sum() >= MIN_COVERED_S


def hourly_means(rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Average by UTC clock hour; null where a column covers too little of the hour."""
    return rows.group_by(CLOCK_HOUR, maintain_order=True).agg(
        pl.when(is_covered(pl.col(name).is_not_null())).then(pl.col(name).mean()).alias(name)
        for name in dict.fromkeys(columns)
        if name in rows.columns
    )


def heat_history(rows: pl.DataFrame) -> pl.DataFrame:
    """Give every hour from first to last the running means of load and air temperature.

    Stops count, as that is when parts cool. Hours with no data are left out of the means.
    """
    present = [name for name in LAGS_H if name in rows.columns]
    means = (
        rows.group_by(CLOCK_HOUR).agg(pl.col(present).mean()).sort("ts").upsample("ts", every="1h")
    )
    return means.select("ts").with_columns(
        pl.Series(column, _fading_mean(as_floats(means, [name])[:, 0], lag_h), nan_to_null=True)
        for name in present
        for column, lag_h in zip(lag_columns(name), LAGS_H[name], strict=True)
    )


def model_hours(history: pl.DataFrame, rows: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Put the hourly means of some rows on the unbroken hours of a `heat_history`."""
    return history.join(hourly_means(rows, columns), on="ts", how="left", maintain_order="left")


def as_floats(frame: pl.DataFrame, columns: Sequence[str]) -> Floats:
    """Stack columns into a matrix, with NaN for nulls and for columns the frame lacks."""
    return np.column_stack([floats(frame, name) for name in columns])


def _fading_mean(values: Floats, lag_h: float) -> Floats:
    weights = np.exp(-np.arange(MEMORY_H) / lag_h)
    is_known = np.isfinite(values)
    total = np.convolve(np.where(is_known, values, 0), weights)[: len(values)]
    weight = np.convolve(is_known, weights)[: len(values)]
    mean: Floats = total / np.where(weight > 0, weight, np.nan)
    return mean
