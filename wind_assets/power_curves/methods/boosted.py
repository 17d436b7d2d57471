"""Monotone gradient-boosted trees that correct the method of bins for the conditions."""

import numpy as np
import polars as pl
import xgboost

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from wind_assets.power_curves.methods.bins import BinnedCurve

_TREES = 40
_ROWS_PER_LEAF = 50
_TREE_SETTINGS = {
    "tree_method": "hist",
    "max_depth": 4,
    "learning_rate": 0.25,
    "min_child_weight": _ROWS_PER_LEAF,
    "nthread": 1,
}
# The trees start from most of the binned curve, which keeps the result smooth, and
# learn the rest. Starting from all of it would force every correction to rise with
# the wind, though a gain in mid-range has to vanish again at rated power.
_BINNED_SHARE = 0.85
_MAX_CORRECTION_FACTOR = 2.0
_MIN_COVERAGE = 0.8
_DIRECTION = "wind_direction_deg"
_SECTOR_DEG = 30
_MIN_ROWS_PER_SECTOR = 36

_TIE_BREAK = 1.37e-5


class BoostedCurve(BinnedCurve):
    """XGBoost on wind speed, density, direction, time of day and recent wind.

    It uses whichever of these the site has. A row that lacks one of them, or whose
    wind comes from a sector hardly seen in training, gets the binned curve.

    Attributes
    ----------
    conditions_ : numpy.ndarray
        Names of the inputs besides wind speed.
    sectors_ : numpy.ndarray
        Numbers of the 30° sectors with enough data.
    top_ms_ : float
        Highest speed that the trees can tell from the one below.
    trees_ : str
        The trees, in XGBoost's JSON format.

    References
    ----------
    .. [1] Sunvane's own method. See "Methods" in docs/methods/power-curves.md.
    """

    def _refine(self, frame: pl.DataFrame, is_training: Mask, curve_kw: Floats) -> Floats:
        conditions = describe_conditions(frame)
        self.conditions_ = np.array(
            [
                column.name
                for column in conditions
                if column.filter(is_training).is_not_null().to_numpy().mean() >= _MIN_COVERAGE
            ]
        )
        inputs = self._inputs(frame, conditions)
        is_used = is_training & np.isfinite(inputs).all(axis=1)
        if is_used.sum() < 2 * _ROWS_PER_LEAF:
            raise ModelSkipped(
                f"Only {is_used.sum()} normal rows have every input, "
                f"and the trees need {2 * _ROWS_PER_LEAF}."
            )
        inputs = inputs[is_used]
        speeds_ms = inputs[:, 0]
        self.top_ms_ = float(np.sort(speeds_ms)[-_ROWS_PER_LEAF])
        sectors, counts = np.unique(self._sector(inputs), return_counts=True)
        self.sectors_ = sectors[counts >= _MIN_ROWS_PER_SECTOR]

        power_kw = self.normalize(frame)["power_kw"].to_numpy()[is_used]
        remainder_kw = power_kw - _BINNED_SHARE * curve_kw[is_used[is_training]]
        directions = (int(self._is_monotone),) + (0,) * len(self.conditions_)
        booster = xgboost.train(
            _TREE_SETTINGS | {"monotone_constraints": directions},
            xgboost.QuantileDMatrix(inputs, remainder_kw, nthread=1),
            _TREES,
        )
        self.trees_ = booster.save_raw("json").decode()
        return self._reference_power(frame)[is_training]

    def _reference_power(self, frame: pl.DataFrame) -> Floats:
        power_kw = super()._reference_power(frame)
        conditions = describe_conditions(frame)
        if set(self.conditions_) <= set(conditions.columns):
            inputs = self._inputs(frame, conditions)
            is_familiar = np.isfinite(inputs).all(axis=1)
            is_familiar &= np.isin(self._sector(inputs), self.sectors_)
            if is_familiar.any():
                power_kw[is_familiar] = self._correct(inputs[is_familiar], power_kw[is_familiar])
        return power_kw

    def _correct(self, inputs: Floats, binned_kw: Floats) -> Floats:
        speeds_ms = inputs[:, 0]
        booster = xgboost.Booster({"nthread": 1}, model_file=bytearray(self.trees_, "utf-8"))
        within_kw = self._power_at(np.minimum(speeds_ms, self.top_ms_))
        power_kw = _BINNED_SHARE * within_kw + booster.inplace_predict(inputs)

        # Trees are flat past their data, so from there the binned curve leads on.
        top_kw, last_kw = self._power_at(np.array([self.top_ms_, self.turbine.cut_out_ms]))
        if last_kw > top_kw:
            progress = (binned_kw - within_kw) / (last_kw - top_kw)
            power_kw += progress * np.maximum(last_kw - power_kw, 0)
        else:
            power_kw += binned_kw - within_kw
        factor = _MAX_CORRECTION_FACTOR
        return np.asarray(power_kw.clip(binned_kw / factor, binned_kw * factor))

    def _inputs(self, frame: pl.DataFrame, conditions: pl.DataFrame) -> Floats:
        columns = [conditions[name].cast(pl.Float64).to_numpy() for name in self.conditions_]
        return np.column_stack([self._speed(frame), *columns])

    def _sector(self, inputs: Floats) -> Floats:
        """Number each row's direction sector; without a vane, all rows share one."""
        names = list(self.conditions_)
        if _DIRECTION not in names:
            return np.zeros(len(inputs))
        return np.floor(inputs[:, 1 + names.index(_DIRECTION)] / _SECTOR_DEG)


def describe_conditions(frame: pl.DataFrame) -> pl.DataFrame:
    """Derive whichever conditions ``frame`` has the signals for, row by row.

    Recent wind covers the hour before a row and leaves the row itself out, so a
    curve that is monotone in wind speed stays so.
    """
    signals = frame.with_columns(pl.col(pl.Float32, pl.Float64).fill_nan(None))
    conditions: dict[str, pl.Expr] = {
        name: pl.col(name)
        for name in ("air_density_kg_m3", "wind_speed_std_ms")
        if name in frame.columns
    }
    if "wind_direction_deg" in frame.columns:
        conditions["wind_direction_deg"] = pl.col("wind_direction_deg") % 360
    if "ts" in frame.columns:
        wind_ms = pl.col("wind_speed_ms")
        conditions["hour_of_day"] = pl.col("ts").dt.hour()
        recent = {
            "recent_variability_ms": wind_ms.rolling_std_by("ts", "1h", closed="left"),
            "recent_wind_speed_ms": wind_ms.rolling_mean_by("ts", "30m", closed="left"),
        }
        # Running sums carry rounding noise from wherever the frame began. Left in, it
        # would tip a row to the other side of a split.
        conditions |= {name: (value + _TIE_BREAK).round(3) for name, value in recent.items()}
    return signals.select(**conditions)
