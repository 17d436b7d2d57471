"""Expected power and lost energy of each interval, from the turbine's active curve."""

import numpy as np
import polars as pl

from shared.arrays import Floats
from wind_assets.power_curves.methods.base import PowerCurve
from wind_assets.states import NORMAL, UNAVAILABLE, UNDERPERFORMING


def score_power(curve: PowerCurve, frame: pl.DataFrame) -> pl.DataFrame:
    """Add the expected power, its scatter and the lost energy to labelled rows.

    Parameters
    ----------
    curve : PowerCurve
        The turbine's active curve.
    frame : polars.DataFrame
        ``wind_speed_ms`` [m/s], ``power_kw`` [kW], ``interval_s`` and ``state``.

    Returns
    -------
    polars.DataFrame
        ``frame`` with ``expected_power_kw``; ``expected_low_kw`` and
        ``expected_high_kw``, the band that holds 90% of normal operation;
        ``power_scatter_kw``, its standard deviation; ``power_z``, measured less
        expected power in units of that; ``is_extrapolated``; and ``lost_energy_kwh``.

    References
    ----------
    .. [1] Sunvane's own method. See "Lost energy" in docs/methods/power-curves.md.
    """
    speed_ms = frame.select(curve.normalized_speed(frame)).to_series().to_numpy()
    is_running = pl.col("wind_speed_ms") <= curve.turbine.cut_out_ms

    def along_bins(values_kw: Floats) -> pl.Expr:
        values = pl.Series(np.interp(speed_ms, curve.bin_ms_, values_kw), nan_to_null=True)
        return pl.lit(values)

    expected_kw = pl.col("expected_power_kw")
    # The stored quantiles are measured from the curve, which a robust fit sets off the mean.
    shift_kw = curve.bias_kw_ if curve.is_robust else 0.0
    return (
        frame.with_columns(curve.predict_mean(frame))
        .with_columns(
            expected_low_kw=pl.when(is_running).then(
                expected_kw + along_bins(np.minimum(curve.low_kw_ - shift_kw, 0))
            ),
            expected_high_kw=pl.when(is_running).then(
                expected_kw + along_bins(np.maximum(curve.high_kw_ - shift_kw, 0))
            ),
            power_scatter_kw=pl.when(is_running).then(along_bins(curve.scatter_kw_)),
            is_extrapolated=~curve.is_supported(frame),
            lost_energy_kwh=lost_energy_kwh(),
        )
        .with_columns(power_z=(pl.col("power_kw") - expected_kw) / pl.col("power_scatter_kw"))
    )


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
