"""A fitted curve as tables: its points, and the annual energy it stands for."""

import numpy as np
import polars as pl

from wind_assets.power_curves.binning import BIN_WIDTH_MS, bin_number
from wind_assets.power_curves.energy import (
    BETZ_LIMIT,
    WindDistribution,
    annual_energy,
    power_coefficient,
)
from wind_assets.power_curves.methods.base import PowerCurve
from wind_assets.power_curves.settings import PowerCurveSettings

_RAYLEIGH_MEANS_MS = range(4, 12)


def with_manufacturer(points: pl.DataFrame, settings: PowerCurveSettings) -> pl.DataFrame:
    """Add ``manufacturer_power_kw``: null outside that curve's points, or if there is none."""
    if not settings.manufacturer_curve:
        return points.with_columns(manufacturer_power_kw=pl.lit(None, pl.Float64))
    given_ms, given_kw = np.array(settings.manufacturer_curve).T
    power_kw = np.interp(points["wind_speed_ms"].to_numpy(), given_ms, given_kw, np.nan, np.nan)
    return points.with_columns(manufacturer_power_kw=pl.Series(power_kw, nan_to_null=True))


def curve_points(curve: PowerCurve) -> pl.DataFrame:
    """Sample a curve at the reference density, each 0.5 m/s from calm to past cut-out."""
    speeds_ms = np.arange(0, curve.turbine.cut_out_ms + 2.5 * BIN_WIDTH_MS, BIN_WIDTH_MS)
    rows_in_bin = dict(zip(bin_number(curve.bin_ms_), curve.bin_rows_, strict=True))
    coefficient = pl.lit(None, pl.Float64)
    if diameter_m := curve.turbine.rotor_diameter_m:
        coefficient = power_coefficient(
            pl.col("power_kw"),
            pl.col("wind_speed_ms"),
            diameter_m,
            curve.settings.reference_density_kg_m3,
        )
    return pl.DataFrame(
        {
            "wind_speed_ms": speeds_ms,
            "power_kw": curve.predict(curve.at_reference(speeds_ms)),
            "n_rows": [int(rows_in_bin.get(number, 0)) for number in bin_number(speeds_ms)],
        }
    ).with_columns(
        is_extrapolated=pl.col("n_rows") == 0,
        power_coefficient=coefficient,
        exceeds_betz_limit=coefficient > BETZ_LIMIT,
    )


def covers_required_speeds(curve: PowerCurve) -> bool:
    """Tell whether every bin that IEC 61400-12-1 asks for has data.

    They run from 1 m/s below cut-in to 1.5 times the speed at 85% of rated power.
    """
    strong_ms = curve.grid_ms_[curve.grid_kw_ >= 0.85 * curve.turbine.rated_power_kw]
    if not strong_ms.size:
        return False
    first, last = bin_number(np.array([max(curve.turbine.cut_in_ms - 1, 0), 1.5 * strong_ms[0]]))
    return set(range(first, last + 1)) <= set(bin_number(curve.bin_ms_))


def annual_energies(curve: PowerCurve, site_wind: WindDistribution) -> pl.DataFrame:
    """Work out a year's energy in the site's own wind and air, and in the standard's.

    The standard's winds are Rayleigh with means of 4 to 11 m/s, at the reference density.
    """
    reference_kw = curve.predict_mean(curve.at_reference(curve.bin_ms_))
    cases = [
        (f"rayleigh_{mean_ms}", WindDistribution.rayleigh(mean_ms), reference_kw)
        for mean_ms in _RAYLEIGH_MEANS_MS
    ]
    # Given no density, a curve assumes the site's.
    site_kw = curve.predict_mean(pl.DataFrame({"wind_speed_ms": curve.bin_ms_}))
    cases.insert(0, ("site", site_wind, site_kw))
    rows = []
    for name, wind, power_kw in cases:
        energy = annual_energy(curve.bin_ms_, power_kw.to_numpy(), wind, curve.turbine)
        rows.append(
            {
                "wind": name,
                "mean_wind_speed_ms": round(wind.mean_ms, 6),
                "weibull_shape": wind.shape,
                "measured_aep_mwh": energy.measured_mwh,
                "extrapolated_aep_mwh": energy.extrapolated_mwh,
                "capacity_factor": energy.capacity_factor,
                "is_complete": energy.is_complete,
            }
        )
    return pl.DataFrame(rows)
