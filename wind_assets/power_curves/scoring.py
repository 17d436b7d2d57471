"""Hold each interval against the turbine's frozen reference curve."""

import numpy as np
import polars as pl

from shared.arrays import Floats
from wind_assets.power_curves.base import PowerCurve
from wind_assets.power_curves.losses import lost_energy_kwh


def score_power(curve: PowerCurve, frame: pl.DataFrame) -> pl.DataFrame:
    """Add to labelled rows what the curve expects of them.

    Returns
    -------
    polars.DataFrame
        ``frame`` with ``expected_power_kw``; ``expected_low_kw`` and
        ``expected_high_kw``, the band that holds 90% of normal operation;
        ``power_scatter_kw``, its standard deviation; ``power_z``, measured less
        expected power in units of that; ``is_extrapolated``; and ``lost_energy_kwh``.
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
