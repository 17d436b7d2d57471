"""Lost energy, and how sure an estimate of it is."""

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers
from wind_assets.labels.states import NORMAL, UNAVAILABLE, UNDERPERFORMING

_RESAMPLES = 400
_MIN_STRETCHES = 8
_INTERVAL_QUANTILES = (0.05, 0.95)


def lost_energy_kwh() -> pl.Expr:
    """Give each row's loss from its state, expected power, power and length.

    A normal row loses nothing, and a stopped or underperforming one loses expected
    less measured energy, so that produced plus lost is the potential. The
    difference keeps its sign: clipped at zero, it would count scatter as loss.
    Null where the state is not known, or the wind that was missed.
    """
    state, power_kw, expected_kw = pl.col("state"), pl.col("power_kw"), pl.col("expected_power_kw")
    hours = pl.col("interval_s") / 3600
    return (
        pl.when(state == NORMAL)
        .then(0.0)
        # A log can vouch for a stop during which the meter said nothing.
        .when(state == UNAVAILABLE)
        .then((expected_kw - power_kw.fill_null(0)) * hours)
        .when(state == UNDERPERFORMING)
        .then((expected_kw - power_kw) * hours)
    )


def loss_error_bounds(
    positions: Integers, residuals_kw: Floats, scatter_kw: Floats
) -> tuple[float, float]:
    """Bound the curve's mean error over some lost rows, nine times in ten.

    This is a circular block bootstrap. The lost rows are laid, spaced as they were,
    over random stretches of normal operation, where the curve's error is known.
    Whole stretches keep the error's persistence; resampling single rows would let
    it cancel, and give far too narrow an interval.

    Parameters
    ----------
    positions : numpy.ndarray
        Row numbers of the lost rows, in rising order.
    residuals_kw, scatter_kw : numpy.ndarray
        Measured less expected power of the normal rows in order of time, and the
        standard deviation usual at each one's wind speed.

    Returns
    -------
    tuple of float
        Lowest and highest error, in units of the lost rows' own scatter.
    """
    n_normal = len(residuals_kw)
    offsets = positions - positions[0]
    # Residuals largely cancel over all the rows, so one stretch may span only a part of them.
    stretches = offsets * _MIN_STRETCHES // n_normal
    starts = np.random.default_rng(0).integers(n_normal, size=(_RESAMPLES, stretches[-1] + 1))
    rows = (starts[:, stretches] + offsets) % n_normal
    errors = residuals_kw[rows].sum(axis=1) / scatter_kw[rows].sum(axis=1)
    # Those rows are a sample themselves, and carry the error of one.
    widening = np.sqrt(1 + len(positions) / n_normal)
    low, high = widening * np.quantile(errors, _INTERVAL_QUANTILES)
    return float(low), float(high)
