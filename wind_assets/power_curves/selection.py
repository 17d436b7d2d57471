"""Fit a turbine's configured curves, compare them on later data, and pick the best."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from shared.errors import ModelSkipped
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.methods.base import PowerCurve, for_training, is_normal
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.turbine import TurbineSpec

# Neighbouring rows share their weather, so the two blocks are kept apart.
_GAP = timedelta(hours=6)
_CONTEXT_ROWS = 120


@dataclass(frozen=True)
class CurveErrors:
    """How far predictions lie from measured power. A positive bias is too high."""

    n_rows: int
    rmse_kw: float
    mae_kw: float
    bias_kw: float
    r2: float | None

    @classmethod
    def between(cls, predicted_kw: pl.Series, measured_kw: pl.Series) -> "CurveErrors":
        """Measure the errors; ``r2`` is None if the measured power never varies."""
        errors = (predicted_kw - measured_kw).to_numpy()
        mean_square, variance = np.mean(errors**2), measured_kw.to_numpy().var()
        return cls(
            n_rows=len(errors),
            rmse_kw=float(np.sqrt(mean_square)),
            mae_kw=float(np.abs(errors).mean()),
            bias_kw=float(errors.mean()),
            r2=float(1 - mean_square / variance) if variance > 0 else None,
        )


@dataclass(frozen=True)
class CurveSelection:
    """Each method's curve and errors, or the reason it has none."""

    curves: dict[str, PowerCurve]
    errors: dict[str, CurveErrors]
    skipped: dict[str, str]
    is_held_out: bool

    @property
    def best(self) -> str:
        """The method with the lowest RMSE; the first listed wins a tie."""
        return min(self.curves, key=lambda method: self.errors[method].rmse_kw)


def fit_power_curves(
    frame: pl.DataFrame, turbine: TurbineSpec, settings: PowerCurveSettings
) -> CurveSelection:
    """Compare the methods on the latest normal rows, then refit each on all of them.

    The errors come from curves that never saw the rows they are scored on. The
    curves returned have seen everything, so that no season is left out of them.

    Parameters
    ----------
    frame : polars.DataFrame
        One turbine's labelled rows of the training window, in time order.
    turbine, settings : TurbineSpec
        Its ratings, and the methods with the share of rows to hold out.

    Raises
    ------
    ModelSkipped
        If there is too little normal operation, or no method can be fitted.

    References
    ----------
    .. [1] Sunvane's own method. See "How a curve is chosen" in docs/methods/power-curves.md.
    """
    frame = for_training(frame, settings)
    require_history(frame, settings)
    curves, skipped = _fit_each(settings.methods, frame, turbine, settings)
    if not curves:
        raise ModelSkipped(" ".join(dict.fromkeys(skipped.values())))

    if settings.held_out_share > 0:
        earlier, is_later = split_in_time(frame, settings.held_out_share)
        trials, failed = _fit_each(curves, earlier, turbine, settings)
        # After a calm start the earlier block alone may not outline a curve.
        if not failed:
            errors = _score_each(trials, frame, is_later)
            return CurveSelection(curves, errors, skipped, is_held_out=True)
    errors = _score_each(curves, frame, frame.select(is_normal(frame)).to_series())
    return CurveSelection(curves, errors, skipped, is_held_out=False)


def require_history(frame: pl.DataFrame, settings: PowerCurveSettings) -> None:
    """Raise ``ModelSkipped`` unless there is enough normal operation for a curve."""
    hours = frame.filter(is_normal(frame))["interval_s"].cast(pl.Int64).sum() / 3600
    if hours < settings.min_hours:
        raise ModelSkipped(
            f"Only {int(hours)} hours of normal operation, and a power curve needs "
            f"{settings.min_hours:g} (power_curves.min_hours)."
        )


def split_in_time(frame: pl.DataFrame, later_share: float) -> tuple[pl.DataFrame, pl.Series]:
    """Give the rows to learn from, and a mask of the latest normal rows to score on."""
    normal_ts = frame.filter(is_normal(frame))["ts"]
    start = normal_ts[-math.ceil(later_share * len(normal_ts))]
    is_later = frame.select(is_normal(frame) & (pl.col("ts") >= start)).to_series()
    return frame.filter(pl.col("ts") < start - _GAP), is_later


def _fit_each(
    methods: Iterable[str], frame: pl.DataFrame, turbine: TurbineSpec, settings: PowerCurveSettings
) -> tuple[dict[str, PowerCurve], dict[str, str]]:
    curves, skipped = {}, {}
    for method in methods:
        try:
            curves[method] = POWER_CURVES[method](turbine, settings).fit(frame)
        except ModelSkipped as reason:
            skipped[method] = str(reason)
    return curves, skipped


def _score_each(
    curves: dict[str, PowerCurve], frame: pl.DataFrame, is_scored: pl.Series
) -> dict[str, CurveErrors]:
    # The boosted curve looks at the hour before a row, and nothing at earlier ones.
    start = max(0, (is_scored.arg_max() or 0) - _CONTEXT_ROWS)
    frame, is_scored = frame[start:], is_scored[start:]
    measured_kw = frame["power_kw"].filter(is_scored)
    return {
        method: CurveErrors.between(curve.predict(frame).filter(is_scored), measured_kw)
        for method, curve in curves.items()
    }
