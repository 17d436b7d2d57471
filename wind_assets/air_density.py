"""Air density and its effect on a power curve.

The formulas are those of IEC 61400-12-1 for dry air.
"""

from typing import TypeVar

import numpy as np
import polars as pl

from shared.arrays import Floats

Values = TypeVar("Values", pl.Expr, Floats)
STANDARD_DENSITY_KG_M3 = 1.225

_DRY_AIR_J_PER_KG_K = 287.05
_ZERO_CELSIUS_K = 273.15
_SEA_LEVEL_HPA = 1013.25


def air_density(ambient_temp_c: pl.Expr, pressure_hpa: pl.Expr | float) -> pl.Expr:
    """Density of dry air: 1.225 kg/m³ at 15 °C and 1013.25 hPa.

    Parameters
    ----------
    ambient_temp_c : polars.Expr
        Air temperature. [°C]
    pressure_hpa : polars.Expr or float
        Pressure at the rotor, not reduced to sea level. [hPa]

    Returns
    -------
    polars.Expr
        Null where an input is null or physically impossible. [kg/m³]

    References
    ----------
    .. [1] IEC 61400-12-1, air density: the gas law ρ = p / (287.05 T).
    """
    temperature_k = ambient_temp_c + _ZERO_CELSIUS_K
    density = 100.0 * pressure_hpa / (_DRY_AIR_J_PER_KG_K * temperature_k)
    return pl.when(temperature_k > 0, density > 0, density.is_finite()).then(density)


def pressure_at_altitude_hpa(altitude_m: float) -> float:
    """Pressure of the standard atmosphere, for sites without a barometer."""
    return float(_SEA_LEVEL_HPA * (1 - 2.25577e-5 * altitude_m) ** 5.25588)


def speed_factor(air_density_kg_m3: Values, reference_kg_m3: float) -> Values:
    """Give the factor on a wind speed that keeps its power in air of the reference density."""
    ratio = air_density_kg_m3 / reference_kg_m3
    return ratio.cbrt() if isinstance(ratio, pl.Expr) else np.cbrt(ratio)


def normalize_wind_speed(
    wind_speed_ms: pl.Expr,
    air_density_kg_m3: pl.Expr,
    *,
    reference_kg_m3: float = STANDARD_DENSITY_KG_M3,
) -> pl.Expr:
    """Scale wind speed to carry the same power in air of a reference density.

    This is the correction for pitch-regulated turbines: 10 m/s at 1.1 kg/m³ becomes 9.65 m/s.

        v_n = v (ρ / ρ₀)^(1/3)

    Parameters
    ----------
    wind_speed_ms : polars.Expr
        Mean over the interval. [m/s]
    air_density_kg_m3 : polars.Expr
        Density over that interval. [kg/m³]
    reference_kg_m3 : float
        Density at which the power curve is stated. [kg/m³]

    Returns
    -------
    polars.Expr
        Null where an input is null or the density is not positive. [m/s]

    References
    ----------
    .. [1] IEC 61400-12-1, air density normalisation.
    """
    factor = speed_factor(air_density_kg_m3, reference_kg_m3)
    return pl.when(factor > 0).then(wind_speed_ms * factor)
