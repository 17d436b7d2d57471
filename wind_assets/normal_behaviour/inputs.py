"""The inputs of temperature models: hourly means, lagged load, and the sets that are fitted."""

from collections.abc import Collection, Sequence
from datetime import timedelta

import numpy as np
import polars as pl

from shared.arrays import Floats, floats
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.signals import SIGNED_PITCH_DEG, signals_among

HOUR = timedelta(hours=1)
CLOCK_HOUR = pl.col("ts").dt.truncate("1h")
# Four 10-minute rows, or three of 15 minutes.
MIN_COVERED_S = 2400
BRAKING_PITCH_DEG = 80
# Leaves room in a one-day margin for a network's window on top.
LONGEST_LAG_H = 18
# Input -> time constants [h] of the running means that stand for stored heat.
LAGS_H = {"power_kw": (1, 3, 10), "power_squared": (1, 3, 10), "ambient_temp_c": (3, 10)}

AIR, NACELLE = "ambient_temp_c", "nacelle_temp_c"
OPERATION = ("wind_speed_ms", "rotor_speed_rpm", "generator_speed_rpm", "pitch_deg")
# The mean of 359° and 1° is not 180°.
DIRECTIONS = ("wind_direction_deg", "nacelle_direction_deg")
# Models on these sets cannot tell a warm spell of weather from a warm component.
SETS_WITHOUT_AIR = ("own_without_air", "load_only")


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
        producing &= (SIGNED_PITCH_DEG <= BRAKING_PITCH_DEG).fill_null(True)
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
    weights = np.exp(-np.arange(LONGEST_LAG_H) / lag_h)
    is_known = np.isfinite(values)
    total = np.convolve(np.where(is_known, values, 0), weights)[: len(values)]
    weight = np.convolve(is_known, weights)[: len(values)]
    mean: Floats = total / np.where(weight > 0, weight, np.nan)
    return mean


def input_sets(
    record: TurbineRecord,
    component: str,
    signal: str,
    settings: NormalBehaviourSettings,
    available: Collection[str],
) -> dict[str, list[str]]:
    """Name the sets of inputs to fit, in order of preference.

    A component's own temperatures are never inputs: they warm with the fault, so a model
    would follow it and hide it (Felgueira et al. 2019). Faults warm the nacelle a little too,
    so its temperature is used only on request, or when the outside air's is missing.

    Parameters
    ----------
    record, component, signal : TurbineRecord
        The turbine, and the temperature to model with the component that it belongs to.
    settings : NormalBehaviourSettings
        Chooses thermal inputs or all signals, and adds or withdraws some.
    available : Collection[str]
        Columns that at least half of the training rows have.

    References
    ----------
    .. [1] Brennand (2022), candidate inputs; the fallback sets are Sunvane's own. See "Models" in
           docs/methods/normal-behaviour.md.
    """
    banned = {*record.components[component], *settings.withdrawn_inputs}

    def allowed(*names: str) -> list[str]:
        kept = [name for name in dict.fromkeys(names) if name in available and name not in banned]
        if settings.inputs == "thermal":
            kept += [lagged for name in kept for lagged in lag_columns(name)]
        return kept

    if settings.inputs == "thermal":
        load, others = ["power_kw", "power_squared"], list(OPERATION)
    else:
        load = ["power_kw"]
        others = [n for n in signals_among(record.scada.columns) if n not in (NACELLE, *DIRECTIONS)]
    if "power_kw" in banned:
        load = []
    air = allowed(AIR)[:1] or allowed(NACELLE)[:1]
    own = [*load, *air, *others, *settings.extra_inputs]
    peers = [peer_column(peer, signal) for peer in record.peers] if settings.peer_inputs else []

    sets = {"with_peers": allowed(*own, *peers)} if allowed(*peers) else {}
    sets["own" if air else "own_without_air"] = allowed(*own)
    if allowed(AIR):
        sets["load_and_air"] = allowed(*load, AIR)
    if allowed(NACELLE):
        sets["load_and_nacelle"] = allowed(*load, NACELLE)
    sets["load_only"] = allowed(*load)

    distinct: dict[str, list[str]] = {}
    for name, inputs in sets.items():
        if inputs and inputs not in distinct.values():
            distinct[name] = inputs
    return distinct if settings.fallback_models else dict(list(distinct.items())[:1])
