"""Binned curves and lost energy by month, and the daily drift from the active curve."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers
from shared.statistics import circular_blocks
from wind_assets.power_curves.binning import bin_power
from wind_assets.power_curves.methods.base import PowerCurve, is_normal
from wind_assets.states import NORMAL, UNAVAILABLE, UNDERPERFORMING

_MONTH = pl.col("ts").dt.date().dt.month_start().alias("month")
_HOURS = pl.col("interval_s") / 3600
_HALF_LIFE = "7d"
# Near standstill, a residual tells of standby consumption and not of the rotor.
_SHOULD_PRODUCE = pl.col("expected_power_kw") > 2 * pl.col("power_scatter_kw")
_MIN_HOURS_PER_DAY = 3
_MAX_SCORE = 4.0
# A month's loss takes its error from that month's residuals, and those of so many days before.
RESIDUAL_DAYS = 180

_RESAMPLES = 400
_MIN_STRETCHES = 8
_INTERVAL_QUANTILES = (0.05, 0.95)


def monthly_curves(curve: PowerCurve, frame: pl.DataFrame) -> pl.DataFrame:
    """Bin each month's normal rows, beside the reference curve.

    Every power is stated at the bin's centre and the reference density, so months and
    turbines compare directly though their winds fill a bin differently.
    """

    def active_kw(wind_speed_ms: pl.Series) -> pl.Series:
        return curve.predict_mean(curve.at_reference(wind_speed_ms))

    rows = curve.normalize(frame.filter(is_normal(frame)))
    residuals = rows.with_columns(_MONTH, pl.col("power_kw") - active_kw(rows["wind_speed_ms"]))
    bins = bin_power(residuals, "month")
    centers_ms = bins["bin_ms"]
    return bins.select(
        "month",
        "n_rows",
        "standard_error_kw",
        wind_speed_ms=centers_ms,
        power_kw=pl.col("power_kw") + active_kw(centers_ms),
        reference_power_kw=active_kw(centers_ms),
    )


def with_fleet(curves: pl.DataFrame) -> pl.DataFrame:
    """Set the monthly curves of like turbines each beside the median of the others'."""
    power_kw, position = pl.col("power_kw"), pl.int_range(pl.len())
    n_peers = pl.len().cast(pl.Int64) - 1

    def among_the_others(place: pl.Expr) -> pl.Expr:
        return power_kw.gather((place + (place >= position)).clip(0, n_peers))

    median_kw = (among_the_others((n_peers - 1) // 2) + among_the_others(n_peers // 2)) / 2
    key = ("month", "wind_speed_ms")
    return (
        curves.sort("power_kw")
        .with_columns(fleet_power_kw=median_kw.over(key), n_peers=n_peers.over(key))
        .with_columns(pl.when(pl.col("n_peers") > 0).then("fleet_power_kw"))
        .sort(key)
    )


def monthly_ratios(curves: pl.DataFrame) -> pl.DataFrame:
    """Divide each month's energy by that of each other curve, over the bins both have."""

    def ratio_to(other: str) -> pl.Expr:
        other_kw = pl.col(f"{other}_power_kw")
        weight = pl.col("n_rows") * (other_kw > 0)
        other_total = (weight * other_kw).sum()
        ratio = (weight * pl.col("power_kw")).sum() / other_total
        return pl.when(other_total > 0).then(ratio).alias(f"{other}_ratio")

    return curves.group_by("month", maintain_order=True).agg(
        pl.col("n_rows").sum(), *map(ratio_to, ("reference", "fleet", "manufacturer"))
    )


def monthly_losses(scored: pl.DataFrame, scores: pl.DataFrame | None = None) -> pl.DataFrame:
    """Sum each month's lost energy, with a 90% interval for the curve's own error.

    The error is read from ``scores``, which may start earlier than ``scored`` and needs only
    ``ts`` and the columns that `score_power` adds.
    """
    is_normal_row = (pl.col("lost_energy_kwh") == 0) & pl.col("power_z").is_not_null()
    normal = (scored if scores is None else scores).filter(is_normal_row, _SHOULD_PRODUCE)
    days = normal["ts"].dt.date()
    residuals_kw = (normal["power_z"] * normal["power_scatter_kw"]).to_numpy()
    scatter_kw = normal["power_scatter_kw"].to_numpy()

    def error_bounds(month: date, positions: pl.Series) -> tuple[float, float] | tuple[None, None]:
        if positions.is_empty():
            return 0.0, 0.0
        next_month = (month + timedelta(days=31)).replace(day=1)
        edges = pl.Series([month - timedelta(days=RESIDUAL_DAYS), next_month])
        first, end = days.search_sorted(edges, "left")
        if first == end:
            return None, None
        rows = positions.cast(pl.Int64).to_numpy()
        return loss_error_bounds(rows, residuals_kw[first:end], scatter_kw[first:end])

    lost_mwh = pl.col("lost_energy_kwh") / 1000
    is_lost = pl.col("state").is_in([UNAVAILABLE, UNDERPERFORMING]) & lost_mwh.is_not_null()
    months = (
        scored.with_row_index("position")
        .group_by(_MONTH, maintain_order=True)
        .agg(
            lost_energy_mwh=pl.when(lost_mwh.count() > 0).then(lost_mwh.sum()),
            unestimated_hours=_HOURS.filter(lost_mwh.is_null()).sum(),
            positions=pl.col("position").filter(is_lost),
            scatter_mwh=(pl.col("power_scatter_kw") * _HOURS / 1000).filter(is_lost).sum(),
        )
    )
    bounds = pl.DataFrame(
        list(map(error_bounds, months["month"], months["positions"])),
        schema={"low": pl.Float64, "high": pl.Float64},
        orient="row",
    )
    estimate_mwh = pl.col("lost_energy_mwh")
    return months.select(
        "month",
        "unestimated_hours",
        estimate_mwh,
        lost_energy_low_mwh=estimate_mwh + pl.col("scatter_mwh") * bounds["low"],
        lost_energy_high_mwh=estimate_mwh + pl.col("scatter_mwh") * bounds["high"],
    )


def daily_drift(scored: pl.DataFrame, earlier: pl.DataFrame | None = None) -> pl.DataFrame:
    """Smooth each day's mean ``power_z`` exponentially, with a half-life of a week.

    Underperforming rows count, or a loss would leave the chart as soon as it grew
    large enough to be labelled. Scores are capped so that one curtailed hour does
    not outweigh a day. ``earlier`` is the result for the days before ``scored``.
    """
    days = (
        scored.filter(
            pl.col("state").is_in([NORMAL, UNDERPERFORMING]),
            _SHOULD_PRODUCE,
            pl.col("power_z").is_not_null(),
        )
        .group_by(day=pl.col("ts").dt.date(), maintain_order=True)
        .agg(
            hours=_HOURS.sum(),
            power_z=pl.col("power_z").clip(-_MAX_SCORE, _MAX_SCORE).mean(),
            energy_ratio=pl.col("power_kw").sum() / pl.col("expected_power_kw").sum(),
        )
        .filter(pl.col("hours") >= _MIN_HOURS_PER_DAY)
    )
    if earlier is not None:
        days = pl.concat([earlier.select(days.columns), days], how="vertical_relaxed")
    smoothed = pl.col("power_z").ewm_mean_by("day", half_life=_HALF_LIFE)
    return days.with_columns(smoothed_power_z=smoothed)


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

    References
    ----------
    .. [1] Sunvane's own method. See "Lost energy" in docs/methods/power-curves.md.
    """
    n_normal = len(residuals_kw)
    offsets = positions - positions[0]
    # Residuals largely cancel over all the rows, so one stretch may span only a part of them.
    stretches = offsets * _MIN_STRETCHES // n_normal
    starts = np.random.default_rng(0).integers(n_normal, size=(_RESAMPLES, stretches[-1] + 1))
    residual_sums, scatter_sums = (
        circular_blocks(values, starts[:, stretches], offsets).sum(axis=1)
        for values in (residuals_kw, scatter_kw)
    )
    # Those rows are a sample themselves, and carry the error of one.
    widening = np.sqrt(1 + len(positions) / n_normal)
    low, high = widening * np.quantile(residual_sums / scatter_sums, _INTERVAL_QUANTILES)
    return float(low), float(high)
