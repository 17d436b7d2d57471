"""What a healthy turbine produces in the weather of each record."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, day_numbers, floats
from shared.statistics import weighted_mean
from wind_assets.air_density import STANDARD_DENSITY_KG_M3, speed_factor
from wind_assets.novelty.bands import QuantileBand, spline_quantiles
from wind_assets.novelty.shortfall import PRECISION, SHORTFALL, is_suspect

_DIRECTION_HARMONICS = 3
_SPREAD_QUANTILES = (0.16, 0.84)  # one standard deviation either side
# Weather lasts for days, so an effect must show over many of them to be believed.
_RIDGE = 5e5
_TRIMMING_ROUNDS = 2
_LEAST_HEALTHY_SHARE = 1 / 3


@dataclass(frozen=True)
class WindCorrection:
    """Scales measured wind to the speed that gives the same power in typical weather.

    Air density accounts for a part. Shear, wakes and the anemometer's own errors vary
    with temperature and direction too, and that part is learnt. A missing signal is
    taken as typical.
    """

    density_kg_m3: float
    typical_features: list[float]
    effects: list[float]

    @classmethod
    def for_density(cls, rows: pl.DataFrame) -> Self:
        """Correct for air density alone."""
        densities = floats(rows, "air_density_kg_m3")
        density = np.nanmedian(densities) if (densities > 0).any() else STANDARD_DENSITY_KG_M3
        typical = np.ma.masked_invalid(_weather_features(rows)).mean(axis=0).filled(0).tolist()
        return cls(float(density), typical, [0.0] * len(typical))

    @classmethod
    def fit(cls, rows: pl.DataFrame) -> Self:
        """Regress the residuals of a median curve on the weather."""
        density_only = cls.for_density(rows)
        wind_ms, power_kw = density_only.apply(rows), floats(rows, "power_kw")
        grid_ms, (curve_kw,) = spline_quantiles(wind_ms, power_kw, [0.5])
        median_kw = np.interp(wind_ms, grid_ms, curve_kw)
        slope = np.interp(wind_ms, grid_ms, np.gradient(curve_kw, grid_ms))
        scatter_kw = 0.06 * np.abs(median_kw) + 0.01 * np.abs(curve_kw).max()
        design = density_only._anomalies(rows) * (slope * wind_ms / scatter_kw)[:, None]
        residuals = ((power_kw - median_kw) / scatter_kw).clip(-4, 4)
        penalty = _RIDGE * np.eye(design.shape[1])
        effects = np.linalg.solve(design.T @ design + penalty, design.T @ residuals)
        return replace(density_only, effects=effects.tolist())

    def apply(self, frame: pl.DataFrame) -> Floats:
        """Give the corrected wind speed. [m/s]"""
        for_density = speed_factor(floats(frame, "air_density_kg_m3"), self.density_kg_m3)
        learnt_ratio = 1 + (self._anomalies(frame) * self.effects).sum(axis=1)
        ratio = np.nan_to_num(for_density, nan=1.0) * learnt_ratio
        return np.asarray(floats(frame, "wind_speed_ms") * ratio)

    def _anomalies(self, frame: pl.DataFrame) -> Floats:
        return np.nan_to_num(_weather_features(frame) - self.typical_features)


@dataclass(frozen=True)
class HealthyCurve:
    """The median and scatter of power against corrected wind."""

    correction: WindCorrection
    band: QuantileBand

    @classmethod
    def fit(cls, rows: pl.DataFrame) -> tuple[Self, Mask]:
        """Fit to rows of free running, and say which of them were learnt from.

        The training window may hold a fault, so stretches of clear loss are left out.

        Parameters
        ----------
        rows : polars.DataFrame
            Normal rows with ``ts``, ``wind_speed_ms`` [m/s] and ``power_kw`` [kW]. Air density,
            temperature and wind direction are used if present.

        References
        ----------
        .. [1] Sunvane's own method. See "The healthy curve" in docs/methods/novelty.md.
        """
        # The first look learns no weather effects, as they could pass a fault off as a season.
        curve = cls._fit_band(rows, WindCorrection.for_density(rows))
        is_healthy = np.zeros(rows.height, dtype=bool)
        for _ in range(_TRIMMING_ROUNDS):
            is_kept = ~curve._is_on_suspect_day(rows)
            is_kept |= is_kept.mean() < _LEAST_HEALTHY_SHARE
            if np.array_equal(is_kept, is_healthy):
                break
            is_healthy = is_kept
            healthy = rows.filter(is_healthy)
            curve = cls._fit_band(healthy, WindCorrection.fit(healthy))
        return curve, is_healthy

    def predict(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Give `healthy_power_kw` and its standard deviation, `healthy_spread_kw`."""
        lower_kw, median_kw, upper_kw = self.band.at(self.correction.apply(frame))
        columns = {"healthy_power_kw": median_kw, "healthy_spread_kw": (upper_kw - lower_kw) / 2}
        return pl.DataFrame(
            {name: np.where(median_kw > 0, values, np.nan) for name, values in columns.items()},
            nan_to_null=True,
        )

    @classmethod
    def _fit_band(cls, rows: pl.DataFrame, correction: WindCorrection) -> Self:
        wind_ms, power_kw = correction.apply(rows), floats(rows, "power_kw")
        return cls(correction, QuantileBand.of_splines(wind_ms, power_kw, _SPREAD_QUANTILES))

    def _is_on_suspect_day(self, rows: pl.DataFrame) -> Mask:
        days = day_numbers(rows)
        suspects = (
            self.predict(rows)
            .with_columns(rows["power_kw"], day=days)
            .group_by("day", maintain_order=True)
            .agg(loss=weighted_mean(SHORTFALL, PRECISION))
            .filter(is_suspect(pl.col("loss")))
        )
        return np.isin(days, suspects["day"].to_numpy())


def _weather_features(frame: pl.DataFrame) -> Floats:
    """Give temperature in tens of degrees, and harmonics of the wind's direction."""
    direction = np.radians(floats(frame, "wind_direction_deg"))
    angles = np.outer(direction, np.arange(1, _DIRECTION_HARMONICS + 1))
    return np.column_stack([floats(frame, "ambient_temp_c") / 10, np.sin(angles), np.cos(angles)])
