"""Annual energy production, capacity factor and power coefficient (IEC 61400-12-1)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats
from wind_assets.power_curves.binning import BIN_WIDTH_MS
from wind_assets.turbine import TurbineSpec

HOURS_PER_YEAR = 8760
BETZ_LIMIT = 16 / 27

_COMPLETE_SHARE = 0.95


@dataclass(frozen=True)
class WindDistribution:
    """A Weibull distribution of wind speed."""

    shape: float
    scale_ms: float

    @classmethod
    def rayleigh(cls, mean_ms: float) -> Self:
        """The standard's reference distribution: a Weibull of shape 2."""
        return cls(2.0, 2 * mean_ms / math.sqrt(math.pi))

    @classmethod
    def from_speeds(cls, wind_speed_ms: Floats) -> Self:
        """Match the speeds' mean and mean cube.

        Unlike maximum likelihood this preserves the wind's energy, and is not
        thrown by the exact zeros that a cup anemometer reads in a calm.
        """
        from scipy.optimize import brentq

        mean_ms = float(wind_speed_ms.mean())

        def pattern_factor(shape: float) -> float:
            return math.gamma(1 + 3 / shape) / math.gamma(1 + 1 / shape) ** 3

        lowest, highest = 0.5, 20.0
        observed = np.mean(wind_speed_ms**3) / mean_ms**3
        target = np.clip(observed, pattern_factor(highest), pattern_factor(lowest))
        shape = brentq(lambda trial: pattern_factor(trial) - target, lowest, highest)
        return cls(shape, mean_ms / math.gamma(1 + 1 / shape))

    @property
    def mean_ms(self) -> float:
        """The mean wind speed."""
        return self.scale_ms * math.gamma(1 + 1 / self.shape)

    def share_below(self, wind_speed_ms: Floats) -> Floats:
        """Give the share of time that the wind is slower than each speed."""
        return 1 - np.exp(-((wind_speed_ms.clip(min=0) / self.scale_ms) ** self.shape))


@dataclass(frozen=True)
class AnnualEnergy:
    """A year's energy at full availability.

    ``measured_mwh`` counts nothing above the last bin, ``extrapolated_mwh`` holds
    that bin's power up to cut-out, and ``capacity_factor`` refers to the latter.
    """

    measured_mwh: float
    extrapolated_mwh: float
    capacity_factor: float

    @property
    def is_complete(self) -> bool:
        """Whether the bins cover enough of this wind for the figure to stand."""
        return self.measured_mwh >= _COMPLETE_SHARE * self.extrapolated_mwh


def annual_energy(
    bin_ms: Floats, bin_kw: Floats, wind: WindDistribution, turbine: TurbineSpec
) -> AnnualEnergy:
    """Compute a year's energy from a binned power curve and a distribution of wind speed.

        AEP = 8760 h · Σ_i (F(v_i) − F(v_i−1)) · (P_i−1 + P_i) / 2

    Parameters
    ----------
    bin_ms, bin_kw : numpy.ndarray
        Each bin's mean speed and power, in rising order of speed. [m/s], [kW]
    wind : WindDistribution
        The distribution F.
    turbine : TurbineSpec
        Gives the cut-out speed and the rated power.

    References
    ----------
    .. [1] IEC 61400-12-1, annual energy production.
    """
    speeds_ms = np.concatenate([[bin_ms[0] - BIN_WIDTH_MS], bin_ms, [turbine.cut_out_ms]])
    powers_kw = np.concatenate([[0.0], bin_kw, bin_kw[-1:]])
    shares = np.diff(wind.share_below(np.minimum(speeds_ms, turbine.cut_out_ms)))
    steps_mwh = HOURS_PER_YEAR * shares * (powers_kw[:-1] + powers_kw[1:]) / 2 / 1000
    total_mwh = float(steps_mwh.sum())
    return AnnualEnergy(
        measured_mwh=float(steps_mwh[:-1].sum()),
        extrapolated_mwh=total_mwh,
        capacity_factor=1000 * total_mwh / (HOURS_PER_YEAR * turbine.rated_power_kw),
    )


def power_coefficient(
    power_kw: pl.Expr, wind_speed_ms: pl.Expr, rotor_diameter_m: float, air_density_kg_m3: float
) -> pl.Expr:
    """Give the share of the wind's power that becomes electricity; null in a calm.

    No rotor can pass ``BETZ_LIMIT``. A curve that does has an anemometer that
    reads low, or a wrong rotor diameter.

        C_p = P / (½ ρ A v³)

    Parameters
    ----------
    power_kw : polars.Expr
        Electrical power. [kW]
    wind_speed_ms : polars.Expr
        Wind at the hub. [m/s]
    rotor_diameter_m : float
        Gives the swept area A. [m]
    air_density_kg_m3 : float
        The density ρ. [kg/m³]

    References
    ----------
    .. [1] IEC 61400-12-1, the power coefficient.
    """
    swept_area_m2 = math.pi * rotor_diameter_m**2 / 4
    wind_kw = 0.5 * air_density_kg_m3 * swept_area_m2 * wind_speed_ms**3 / 1000
    return pl.when(wind_speed_ms > 0).then(power_kw / wind_kw)
