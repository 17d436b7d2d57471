"""Flags every doubtful turbine reading with a reason. No row is dropped, no value changed."""

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats
from shared.quality.flags import COMMON_SENTINELS, flag_column, without_flagged
from shared.quality.runs import neighbours
from shared.reading.signals import Signal
from wind_assets.air_density import air_density, pressure_at_altitude_hpa
from wind_assets.quality import frozen
from wind_assets.quality.readings import Readings
from wind_assets.quality.settings import QualitySettings
from wind_assets.signals import describe_signal
from wind_assets.turbine import TurbineSpec

SLOW_SIGNALS = ("ambient_temp_c", "nacelle_temp_c", "pressure_hpa", "wind_direction_deg")

# The rows that each reason applies to. The first that applies becomes the flag.
Findings = dict[str, Mask]


def check_scada(
    scada: pl.DataFrame, spec: TurbineSpec, settings: QualitySettings | None = None
) -> pl.DataFrame:
    """Add ``<signal>_flag`` columns, ``is_valid`` and, given air temperature, air density.

    Parameters
    ----------
    scada : polars.DataFrame
        One turbine's rows: ``ts``, ``interval_s``, ``power_kw``, ``wind_speed_ms`` and any other
        signals. Flags it already has, from reading the file, are kept.
    spec : TurbineSpec
        The turbine's ratings, by which the limits on power are scaled.
    settings : QualitySettings, optional
        How many equal readings count as frozen.

    Returns
    -------
    polars.DataFrame
        Sorted by ``ts``. ``is_valid`` means that power and wind are both present and
        unflagged. Pass it through ``without_flagged`` before giving it to a method.

    References
    ----------
    .. [1] Souza (2025), range limits of the preprocessing; the tests on neighbouring rows are
           Sunvane's own.
    """
    frozen_rows = (settings or QualitySettings()).frozen_rows
    signals = {name: signal for name in scada.columns if (signal := describe_signal(name))}
    scada = scada if scada["ts"].is_sorted() else scada.sort("ts")
    scada = scada.with_columns(
        _flags(scada, name, _range_findings(scada, name, signal, spec))
        for name, signal in signals.items()
    )

    # Impossible readings are hidden first, so they cannot make their neighbours look odd.
    readings = Readings(without_flagged(scada))
    is_filled = frozen.is_forward_filled(readings, spec, frozen_rows)
    is_wind_frozen = frozen.is_frozen_wind(readings, spec, frozen_rows)
    flags = []
    for name, signal in signals.items():
        findings = {"forward_filled": is_filled}
        findings |= _sequence_findings(readings, name, signal, spec, frozen_rows, is_wind_frozen)
        is_read = ~np.isnan(readings.signals[name])
        flags.append(_flags(scada, name, {why: rows & is_read for why, rows in findings.items()}))
    scada = scada.with_columns(flags)

    usable = without_flagged(scada)
    is_valid = usable["power_kw"].is_not_null() & usable["wind_speed_ms"].is_not_null()
    return scada.with_columns(usable.select(is_valid=is_valid, **_density(usable, spec)))


def _flags(scada: pl.DataFrame, name: str, findings: Findings) -> pl.Series:
    """Give a signal's flag column: the flag a row already has, or else its first finding."""
    column = flag_column(name)
    flags = scada[column] if column in scada else pl.Series(column, [], pl.String).clear(len(scada))
    found = {reason: rows for reason, rows in findings.items() if rows.any()}
    if not found:
        return flags
    first = np.select(list(found.values()), range(len(found)), len(found))
    reasons = pl.Series(column, [*found, None]).gather(first)
    return flags.zip_with(flags.is_not_null(), reasons) if flags.count() else reasons


def _range_findings(scada: pl.DataFrame, name: str, signal: Signal, spec: TurbineSpec) -> Findings:
    values = floats(scada, name)
    scale = spec.rated_power_kw if name.endswith("_kw") else 1.0
    is_inside = (values >= signal.low * scale) & (values <= signal.high * scale)
    is_outside = ~is_inside & scada[name].is_not_null().to_numpy()
    if not is_outside.any():
        return {}
    is_sentinel = is_outside.copy()
    is_sentinel[is_outside] = np.isin(values[is_outside].round(2), COMMON_SENTINELS)
    return {"sentinel": is_sentinel, "range": is_outside}


def _sequence_findings(
    readings: Readings,
    name: str,
    signal: Signal,
    spec: TurbineSpec,
    frozen_rows: int,
    is_wind_frozen: Mask,
) -> Findings:
    """Apply the tests that need the neighbouring rows, or another signal."""
    values, findings = readings.signals[name], {}
    if name == "power_kw":
        findings["frozen"] = frozen.is_frozen_power(
            readings, spec, frozen_rows
        ) | frozen.is_held_with_the_wind(readings, spec, is_wind_frozen)
        findings["spike"] = _is_power_spike(readings, spec)
    elif name == "wind_speed_ms":
        findings["frozen"] = is_wind_frozen
    elif name in SLOW_SIGNALS or name.startswith("temp_"):
        findings["frozen"] = frozen.is_frozen_slow_signal(readings, values)
    if signal.average == "angle":
        findings["spike"] = _is_averaged_across_north(values, readings.follows)
    if signal.spike:
        findings["spike"] = _is_spike(values, readings.follows, signal.spike)
    if name == "wind_speed_ms":
        is_producing = readings.power_kw > 0.05 * spec.rated_power_kw
        findings["power_without_wind"] = is_producing & (values < spec.cut_in_ms - 1)
    return findings


def _is_spike(values: Floats, follows: Mask, jump: float) -> Mask:
    """True where one reading leaves both adjacent ones by over ``jump``, on the same side."""
    before, after = neighbours(values, follows)
    return (values - np.maximum(before, after) > jump) | (np.minimum(before, after) - values > jump)


def _is_averaged_across_north(direction_deg: Floats, follows: Mask) -> Mask:
    """True for a southerly between two northerlies: the plain mean of 359° and 1° is 180°."""
    northing = np.cos(np.radians(direction_deg))
    before, after = neighbours(northing, follows)
    return (northing < 0) & (np.minimum(before, after) > np.cos(np.radians(45)))


def _is_power_spike(readings: Readings, spec: TurbineSpec) -> Mask:
    """Only upward, in steady wind, between producing rows: anything else may be a stop or start."""
    beside_kw = neighbours(readings.power_kw, readings.follows)
    stands_out = readings.power_kw - np.maximum(*beside_kw) > 0.5 * spec.rated_power_kw
    was_producing = np.minimum(*beside_kw) > frozen.IDLE_POWER_SHARE * spec.rated_power_kw
    is_wind_steady = readings.wind_ms - np.fmax(*neighbours(readings.wind_ms, readings.follows)) < 1
    return stands_out & was_producing & is_wind_steady


def _density(usable: pl.DataFrame, spec: TurbineSpec) -> dict[str, pl.Expr]:
    if "ambient_temp_c" not in usable.columns:
        return {}
    pressure_hpa = pl.lit(pressure_at_altitude_hpa(spec.altitude_m))
    if "pressure_hpa" in usable.columns:
        pressure_hpa = pl.coalesce("pressure_hpa", pressure_hpa)
    return {"air_density_kg_m3": air_density(pl.col("ambient_temp_c"), pressure_hpa)}
