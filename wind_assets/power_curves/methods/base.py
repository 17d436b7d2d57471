"""The interface of all power curves, and the guards that make each one safe."""

import json
from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from shared.estimator import Estimator
from shared.storage import get_arrays, set_arrays
from wind_assets.air_density import normalize_wind_speed
from wind_assets.power_curves.binning import BIN_WIDTH_MS, bin_center, bin_number, rows_by_bin
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.turbine import TurbineSpec

_DENSITY = "air_density_kg_m3"
_GRID_STEP_MS = 0.05
_MIN_BINS = 4
_MIN_PEAK_SHARE_OF_RATED = 0.05
# A perfectly flat plateau must not turn rounding noise into huge standard scores.
_MIN_SCATTER_SHARE_OF_RATED = 0.0025

# Curves of pitch-regulated turbines are close to rated·(1 - exp(-(v/c)^4)).
_SHAPE_EXPONENT = 4.0
_PLATEAU_SPAN_MS = 2.0
_PLATEAU_RISE = 0.03


def is_normal(frame: pl.DataFrame) -> pl.Expr:
    """Select the rows a curve may learn from: usable and, once labelled, normal."""
    usable = pl.col("wind_speed_ms").is_finite() & pl.col("power_kw").is_finite()
    if "is_valid" in frame.columns:
        usable &= pl.col("is_valid")
    if "state" in frame.columns:
        usable &= pl.col("state") == "normal"
    return usable.fill_null(False)


def for_training(frame: pl.DataFrame, settings: PowerCurveSettings) -> pl.DataFrame:
    """Take the labels off, where curves are to learn from every usable row."""
    return frame.drop("state", strict=False) if settings.training_rows == "all" else frame


class PowerCurve(Estimator, ABC):
    """A turbine's power as a function of the wind.

    A method supplies ``_learn`` and ``_evaluate``, which see density-normalised
    values. This class makes the result safe: between zero and the highest power
    seen, continued sensibly beyond the speeds seen, zero above cut-out, and null
    where the wind is.

    Parameters
    ----------
    turbine : TurbineSpec
        The turbine's ratings.
    settings : PowerCurveSettings, optional
        Density normalisation, monotonicity, and each method's own options.

    Attributes
    ----------
    grid_ms_, grid_kw_ : numpy.ndarray
        The curve over the speeds its data supports.
    site_density_kg_m3_ : float or None
        Median density in training, which stands in for missing values. None if
        the curve is not normalised.
    bin_ms_, bin_rows_ : numpy.ndarray
        Mean speed and row count of each bin with data.
    bias_kw_, scatter_kw_, low_kw_, high_kw_ : numpy.ndarray
        Mean, standard deviation, and 5% and 95% quantiles of each bin's residuals.

    References
    ----------
    .. [1] Brasil (2018), the curve models; the guards are Sunvane's own. See "Guards" in
           docs/methods/power-curves.md.
    """

    def __init__(self, turbine: TurbineSpec, settings: PowerCurveSettings | None = None) -> None:
        self.turbine = turbine
        self.settings = settings or PowerCurveSettings()

    @property
    def is_robust(self) -> bool:
        """Whether the fit follows typical operation, which is not the mean."""
        return False

    @abstractmethod
    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        """Set the method's own parameters, as attributes ending in an underscore."""

    @abstractmethod
    def _evaluate(self, wind_speed_ms: Floats) -> Floats:
        """Apply the method's formula, unguarded."""

    def fit(self, frame: pl.DataFrame) -> Self:
        """Learn from the usable, normal rows of one turbine.

        Parameters
        ----------
        frame : polars.DataFrame
            ``wind_speed_ms`` [m/s] and ``power_kw`` [kW]. ``is_valid``, ``state`` and
            ``air_density_kg_m3`` are used if present.

        Raises
        ------
        ModelSkipped
            If those rows do not outline a power curve.
        """
        frame = for_training(frame, self.settings)
        is_in_range = pl.col("wind_speed_ms").is_between(0, self.turbine.cut_out_ms)
        is_training = frame.select(is_normal(frame) & is_in_range).to_series().to_numpy()
        self.site_density_kg_m3_ = self._site_density(frame, is_training)
        normalized = self.normalize(frame)
        wind_speed_ms = normalized["wind_speed_ms"].to_numpy()[is_training]
        power_kw = normalized["power_kw"].to_numpy()[is_training]

        bins = rows_by_bin(wind_speed_ms)
        self._check_outline([power_kw[rows].mean() for rows in bins])
        self.bin_ms_ = np.array([wind_speed_ms[rows].mean() for rows in bins])
        self.bin_rows_ = np.array([len(rows) for rows in bins])
        self.ceiling_kw_ = float(max(self.turbine.rated_power_kw, np.quantile(power_kw, 0.999)))
        self._learn(wind_speed_ms, power_kw)
        self._tabulate(wind_speed_ms)

        residual_kw = power_kw - self._refine(frame, is_training, self._power_at(wind_speed_ms))
        self._summarize_residuals([pl.Series(residual_kw[rows]) for rows in bins])
        return self

    def predict(self, frame: pl.DataFrame) -> pl.Series:
        """Give the curve's power for each row.

        Parameters
        ----------
        frame : polars.DataFrame
            ``wind_speed_ms`` [m/s] and, if known, ``air_density_kg_m3``.

        Returns
        -------
        polars.Series
            ``expected_power_kw``: null where the wind is, and zero above cut-out. [kW]
        """
        return self._guard(frame, self._reference_power(frame))

    def predict_mean(self, frame: pl.DataFrame) -> pl.Series:
        """Give the power to use in energy sums, in kW.

        This is ``predict``, except that a robust curve is moved onto the mean of
        normal operation, from which it departs wherever the scatter is skewed.
        """
        power_kw = self._reference_power(frame)
        if self.is_robust:
            power_kw += np.interp(self._speed(frame), self.bin_ms_, self.bias_kw_, 0, 0)
        return self._guard(frame, power_kw)

    def predict_raw(self, wind_speed_ms: Floats) -> Floats:
        """Apply the bare formula as it is published, which can extrapolate wildly."""
        return self._evaluate(np.asarray(wind_speed_ms, dtype=np.float64))

    def is_supported(self, frame: pl.DataFrame) -> pl.Series:
        """Tell whether each row's wind speed lies among those the curve has seen."""
        seen_ms = bin_number(self.bin_ms_) * BIN_WIDTH_MS
        return frame.select(
            is_supported=bin_center(self.normalized_speed(frame)).is_in(seen_ms.tolist())
        ).to_series()

    def normalized_speed(self, frame: pl.DataFrame) -> pl.Expr:
        """Express the wind speed of ``frame`` at the reference density."""
        wind_speed_ms = pl.col("wind_speed_ms").cast(pl.Float64).fill_nan(None)
        if self.settings.regulation == "stall":
            return wind_speed_ms
        return normalize_wind_speed(wind_speed_ms, self._density_ratio(frame), reference_kg_m3=1.0)

    def normalize(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Restate ``wind_speed_ms`` and ``power_kw`` at the reference density."""
        return frame.with_columns(
            wind_speed_ms=self.normalized_speed(frame),
            power_kw=pl.col("power_kw") / self._power_ratio(frame),
        )

    def at_reference(self, wind_speed_ms: Floats | pl.Series) -> pl.DataFrame:
        """Build the input that asks for the curve at its reference density."""
        return pl.DataFrame({"wind_speed_ms": wind_speed_ms}).with_columns(
            pl.lit(self.settings.reference_density_kg_m3).alias(_DENSITY)
        )

    def to_bytes(self) -> bytes:
        """Store the fitted curve as JSON."""
        document = {
            "format": 1,
            "turbine": asdict(self.turbine),
            "settings": self.settings.model_dump(mode="json"),
            "learned": get_arrays(self, "_"),
        }
        return json.dumps(document, allow_nan=False).encode()

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        """Restore what ``to_bytes`` of the same method stored."""
        document = json.loads(stored)
        curve = cls(
            TurbineSpec(**document["turbine"]),
            PowerCurveSettings.model_validate(document["settings"]),
        )
        set_arrays(curve, document["learned"])
        return curve

    @property
    def _is_monotone(self) -> bool:
        return self.settings.monotone and self.settings.regulation == "pitch"

    def _refine(self, frame: pl.DataFrame, is_training: Mask, curve_kw: Floats) -> Floats:
        """Improve on the curve's power for the training rows, if a method reads more than wind.

        The other rows of ``frame`` are context.
        """
        return curve_kw

    def _check_outline(self, bin_kw: list[float]) -> None:
        if len(bin_kw) < _MIN_BINS:
            raise ModelSkipped(
                f"Normal rows fill {len(bin_kw)} wind speed bins, "
                f"and a power curve needs {_MIN_BINS}."
            )
        peak_kw = max(bin_kw)
        if peak_kw < _MIN_PEAK_SHARE_OF_RATED * self.turbine.rated_power_kw:
            raise ModelSkipped(
                f"Mean power never passes {peak_kw:.3g} kW at any wind speed; if there "
                "was wind, check rated_power_kw and the unit of the power column."
            )

    def _tabulate(self, wind_speed_ms: Floats) -> None:
        """Sample the formula only where there is data, as it is arbitrary elsewhere."""
        counts = np.bincount((wind_speed_ms / _GRID_STEP_MS).round().astype(np.int64))
        steps = np.flatnonzero(counts)
        steps_ms = steps.astype(np.float64) * _GRID_STEP_MS
        is_in_full_bin = np.isin(bin_number(steps_ms), bin_number(self.bin_ms_))
        inner_ms = steps_ms[is_in_full_bin].clip(self.bin_ms_[0], self.bin_ms_[-1])
        self.grid_ms_ = np.union1d(inner_ms, self.bin_ms_)
        self.grid_kw_ = self._evaluate(self.grid_ms_).clip(0, self.ceiling_kw_)
        if self._is_monotone:
            from scipy.optimize import isotonic_regression

            weights = np.interp(self.grid_ms_, steps_ms, counts[steps])
            self.grid_kw_ = isotonic_regression(self.grid_kw_, weights=weights).x

    def _summarize_residuals(self, bins_kw: list[pl.Series]) -> None:
        least_kw = _MIN_SCATTER_SHARE_OF_RATED * self.turbine.rated_power_kw
        self.bias_kw_ = np.array([kw.mean() for kw in bins_kw])
        self.scatter_kw_ = np.array([kw.std() for kw in bins_kw]).clip(min=least_kw)
        self.low_kw_ = np.array([kw.quantile(0.05, "linear") for kw in bins_kw])
        self.high_kw_ = np.array([kw.quantile(0.95, "linear") for kw in bins_kw])

    def _reference_power(self, frame: pl.DataFrame) -> Floats:
        """Give each row's power at the reference density, before the last guards."""
        return self._power_at(self._speed(frame))

    def _power_at(self, wind_speed_ms: Floats) -> Floats:
        return extend_curve(wind_speed_ms, self.grid_ms_, self.grid_kw_, self.turbine)

    def _guard(self, frame: pl.DataFrame, reference_kw: Floats) -> pl.Series:
        wind_speed_ms = pl.col("wind_speed_ms").cast(pl.Float64).fill_nan(None)
        bounded_kw = pl.Series(reference_kw.clip(0, self.ceiling_kw_))
        return frame.select(
            expected_power_kw=pl.when(wind_speed_ms > self.turbine.cut_out_ms)
            .then(0.0)
            .when(wind_speed_ms.is_not_null())
            .then(pl.lit(bounded_kw) * self._power_ratio(frame))
        ).to_series()

    def _speed(self, frame: pl.DataFrame) -> Floats:
        return frame.select(self.normalized_speed(frame)).to_series().to_numpy()

    def _site_density(self, frame: pl.DataFrame, is_training: Mask) -> float | None:
        if not self.settings.normalize_density or _DENSITY not in frame.columns:
            return None
        density = frame[_DENSITY].cast(pl.Float64).to_numpy()
        known = density[is_training & (density > 0)]
        return float(np.median(known)) if known.size else None

    def _density_ratio(self, frame: pl.DataFrame) -> pl.Expr:
        if self.site_density_kg_m3_ is None:
            return pl.lit(1.0)
        density = pl.lit(self.site_density_kg_m3_)
        if _DENSITY in frame.columns:
            measured = pl.col(_DENSITY).cast(pl.Float64).fill_nan(None)
            density = pl.when(measured > 0).then(measured).otherwise(density)
        return density / self.settings.reference_density_kg_m3

    def _power_ratio(self, frame: pl.DataFrame) -> pl.Expr:
        is_stall = self.settings.regulation == "stall"
        return self._density_ratio(frame) if is_stall else pl.lit(1.0)


def extend_curve(
    wind_speed_ms: Floats, known_ms: Floats, known_kw: Floats, turbine: TurbineSpec
) -> Floats:
    """Interpolate a curve's known points, and continue it on both sides.

    Holding the last value would understate every storm after a calm training
    period, so the curve climbs on towards rated power unless it has already
    levelled off. Below the first point it falls to zero at cut-in.

    Parameters
    ----------
    wind_speed_ms : numpy.ndarray
        Speeds to give the power at. [m/s]
    known_ms, known_kw : numpy.ndarray
        The curve where it has data, in rising order of speed. [m/s], [kW]
    turbine : TurbineSpec
        Gives the cut-in speed and the rated power.
    """
    power_kw = np.interp(wind_speed_ms, known_ms, known_kw)

    below = wind_speed_ms < known_ms[0]
    start_ms = min(turbine.cut_in_ms, known_ms[0] - 0.5)
    share = (wind_speed_ms[below] - start_ms) / (known_ms[0] - start_ms)
    power_kw[below] = known_kw[0] * share.clip(min=0) ** 2

    shortfall = 1 - known_kw[-1] / turbine.rated_power_kw
    if shortfall > 0 and not _has_leveled_off(known_ms, known_kw):
        above = wind_speed_ms > known_ms[-1]
        exponent = (wind_speed_ms[above] / known_ms[-1]) ** _SHAPE_EXPONENT
        power_kw[above] = turbine.rated_power_kw * (1 - shortfall**exponent)
    return power_kw


def _has_leveled_off(known_ms: Floats, known_kw: Floats) -> bool:
    earlier_kw = np.interp(known_ms[-1] - _PLATEAU_SPAN_MS, known_ms, known_kw)
    return bool(known_kw[-1] < (1 + _PLATEAU_RISE) * earlier_kw)
