"""Working out units and ratings from the values that were read."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.reading.units import UNITS
from shared.reading.values.shapes import quantile, readings

TURBINE_RANGE_KW = (25.0, 10_000.0)
"""The ratings that are believed without a question."""

_PLATEAU_WIDTH = 0.04
_FEWEST_PLATEAU_ROWS = 5
_LEAST_RATED_WIND_MS = 8.0
_SAME_ROTOR_WIND_RATIO = 1.04
# What turbines of every size have in common, within a factor of two.
_TIP_SPEED_MS, _SPECIFIC_POWER_KW_M2 = 78.0, 0.35


def guess_units(rows: pl.DataFrame, *, is_turbine: bool = True) -> dict[str, str]:
    """Name the units, other than power's, of values too large or small to be ours."""

    def level(columns: str, share: float) -> float:
        levels = (quantile(readings(own), share) for own in rows.select(pl.col(f"^({columns})$")))
        return max((level for level in levels if not math.isnan(level)), default=math.nan)

    guesses = [
        ("temperature", "K", level("ambient_temp_c|nacelle_temp_c|temp_.*_c", 0.5) > 200),
        ("temperature", "F", level("ambient_temp_c", 0.9) > 48),
        ("wind_speed", "km/h", level("wind_speed_ms", 0.5) > (17 if is_turbine else 9)),
        ("pressure", "Pa", level("pressure_hpa", 0.5) > 10_000),
        ("pressure", "kPa", 50 < level("pressure_hpa", 0.5) < 120),
        ("pressure", "bar", level("pressure_hpa", 0.5) < 2),
        ("irradiance", "kW/m2", 0.02 < level("ghi_wm2|poa_wm2", 0.99) < 1.7),
    ]
    return {quantity: unit for quantity, unit, fits in reversed(guesses) if fits}


def peak_kw(rows: pl.DataFrame) -> float:
    """Give the highest power, spikes aside; NaN if there is none."""
    power = readings(rows["power_kw"])
    return quantile(power[power > 0], 0.995)


def half_power_wind(rows: pl.DataFrame, level_kw: float) -> float:
    """Give the wind speed at half the rating, which is 6 to 11 m/s for any turbine."""
    if "wind_speed_ms" not in rows:
        return math.nan
    is_half = np.abs(readings(rows["power_kw"]) / level_kw - 0.5) < 0.1
    return quantile(readings(rows["wind_speed_ms"])[is_half], 0.5)


def rating_by_rotor_kw(rows: pl.DataFrame) -> float:
    """Estimate the rating from the rotor's top speed, which tells its diameter; else NaN."""
    top_rpm = quantile(readings(rows["rotor_speed_rpm"]), 0.99) if "rotor_speed_rpm" in rows else 0
    radius_m = _TIP_SPEED_MS / (top_rpm * math.pi / 30) if top_rpm > 5 else math.nan
    return _SPECIFIC_POWER_KW_M2 * math.pi * radius_m**2


def kw_per(unit: str, interval_s: float, rating_kw: float = math.nan) -> float:
    """Give the power that one of some unit stands for."""
    own = UNITS["power"][unit]
    return own.factor * (
        3600 / interval_s if own.is_per_interval else rating_kw if own.is_share else 1
    )


def unit_fitting(peak: float, units: Sequence[str], interval_s: float, rating_kw: float) -> str:
    """Name the unit in which a peak comes nearest to a rating without going far beyond it."""
    shares = {unit: peak * kw_per(unit, interval_s) / rating_kw for unit in units}
    possible = [unit for unit in units if shares[unit] < 3]
    return max(possible, key=shares.__getitem__) if possible else min(units, key=shares.__getitem__)


def plateau_kw(power: Floats, wind: Floats) -> float | None:
    """Give the level at which a turbine's power stops rising with the wind, if it does.

    Either the upper quartiles of wind bins 2 m/s apart agree, or readings pile up at the top.
    """
    is_producing = power > 0
    power, wind = power[is_producing], wind[is_producing]
    bins = pl.DataFrame({"wind": np.floor(wind), "power": power}).drop_nans()
    curve = (
        bins.group_by("wind")
        .agg(pl.col("power").quantile(0.75), n=pl.len())
        .filter(pl.col("n") > 1)
    )
    top = quantile(curve["power"].to_numpy(), 1)
    flat = curve.filter(pl.col("power") > (1 - _PLATEAU_WIDTH) * top)["wind"].to_numpy()
    if flat.size and np.ptp(flat) >= 2 and flat.max() >= _LEAST_RATED_WIND_MS + 2:
        return quantile(
            power[(wind >= flat.min()) & (np.abs(power / top - 1) < _PLATEAU_WIDTH)], 0.5
        )
    share = power / quantile(power, 0.995)
    is_top = np.abs(share - 1) < _PLATEAU_WIDTH / 2
    n_below = np.sum(np.abs(share - 0.92) < _PLATEAU_WIDTH)
    is_calm = quantile(wind[is_top], 0.5) < _LEAST_RATED_WIND_MS
    if is_top.sum() >= max(_FEWEST_PLATEAU_ROWS, 0.7 * n_below, 0.005 * power.size) and not is_calm:
        return quantile(power[is_top], 0.5)
    return None


def turbine_plateaus(rows: pl.DataFrame) -> dict[str, float]:
    """Return the level of each turbine whose power levels off."""
    if "wind_speed_ms" not in rows:
        rows = rows.with_columns(wind_speed_ms=pl.lit(None, pl.Float64))
    merged = rows.drop_nulls("unit").group_by("unit", "ts").agg(pl.max("power_kw", "wind_speed_ms"))
    levels = {
        str(unit): plateau_kw(readings(own["power_kw"]), readings(own["wind_speed_ms"]))
        for (unit,), own in merged.sort("unit").partition_by("unit", as_dict=True).items()
    }
    return {unit: level for unit, level in levels.items() if level}


def as_rating(level_kw: float) -> float:
    """Round a plateau as ratings are."""
    return round(level_kw / 50) * 50 if level_kw > 700 else float(f"{level_kw:.2g}")


def tracker_ratings(rows: pl.DataFrame) -> dict[str, float | None]:
    """Return each tracker's peak power, which is near its rating after a clear day."""
    is_tracked = pl.any_horizontal(pl.col("^(power_kw|tracker_angle_deg)$").is_not_null())
    by_unit = (
        rows.drop_nulls("unit").filter(is_tracked).sort("unit").partition_by("unit", as_dict=True)
    )
    powers = {str(unit): readings(own["power_kw"]) for (unit,), own in by_unit.items()}
    peaks = {unit: quantile(power, 0.999) for unit, power in powers.items()}
    return {unit: float(f"{peak:.3g}") if peak > 0 else None for unit, peak in peaks.items()}


def odd_ones(ratings: Mapping[str, float], usual_kw: float) -> dict[str, float]:
    """Return the turbines of a mixed fleet that are a tenth or more off the usual rating."""
    return {name: kw for name, kw in ratings.items() if abs(kw / usual_kw - 1) >= 0.1}


def has_its_sisters_rotor(rows: pl.DataFrame, name: str, odd_kw: Mapping[str, float]) -> bool:
    """Tell a limit from a smaller machine: below the plateau it needs no more wind than others."""
    own, sisters = rows.filter(unit=name), rows.filter(~pl.col("unit").is_in(list(odd_kw)))
    ratio = half_power_wind(own, odd_kw[name]) / half_power_wind(sisters, odd_kw[name])
    return not ratio > _SAME_ROTOR_WIND_RATIO
