"""A turbine's daily loss of performance, net of what is not its fault."""

from datetime import timedelta

import polars as pl

from shared.statistics import MAD_TO_SIGMA, weighted_mean
from wind_assets.novelty.shortfall import is_suspect

_BASELINE_DAYS = 60
_BASELINE_LAG_DAYS = 7
_LEAST_BASELINE_DAYS = 15
# How much lasting loss counts as seasons or ageing sensors, after a full year of training
# and, at the other end, after next to none.
_DRIFT_LIMITS = (0.02, 0.06)
# Gains are followed further, or a loss would first have to use them up.
_GAIN_LIMIT = 0.06
_LARGEST_ROUGHNESS = 2.5
_ALONE_SHARE = 1 / 3


def sum_days(hours: pl.DataFrame, is_training: pl.Expr) -> pl.DataFrame:
    """Average the hourly shortfall, and the neighbours', by UTC day.

    Parameters
    ----------
    hours : polars.DataFrame
        The result of `compare_with_neighbours`.
    is_training : polars.Expr
        Selects the training window by ``ts``.

    Returns
    -------
    polars.DataFrame
        `own_loss` against the healthy curve; `neighbours_loss`; `loss`, the first less the
        second; and `wind_excess`. All are shares of healthy power, and `precision` is their weight.
    """
    neighbours = pl.col("neighbours_shortfall")
    # Where neighbours are usual, an hour without them is less sure.
    is_alone = neighbours.is_null() & neighbours.filter(is_training).is_not_null().any()
    precision = pl.col("precision")
    return (
        hours.with_columns(pl.when(is_alone).then(_ALONE_SHARE * precision).otherwise(precision))
        .group_by(pl.col("ts").dt.truncate("1d"), maintain_order=True)
        .agg(
            precision.sum(),
            own_loss=weighted_mean(pl.col("shortfall"), precision),
            neighbours_loss=weighted_mean(neighbours, precision),
            loss=weighted_mean(pl.col("shortfall") - neighbours.fill_null(0), precision),
            wind_excess=weighted_mean(pl.col("wind_excess"), precision),
        )
    )


def weigh_days(days: pl.DataFrame, is_training: pl.Expr) -> pl.DataFrame:
    """Compare each day's loss and precision with the training window's and with recent weeks'.

    Parameters
    ----------
    days : polars.DataFrame
        The result of `sum_days`.
    is_training : polars.Expr
        Selects the training window by ``ts``.

    Returns
    -------
    polars.DataFrame
        With the `baseline` of `loss` over recent weeks. `weight` is about 1 for a typical day
        and falls to 0 in light wind. `roughness` is how many times noisier recent weeks were
        than training, and at least 1. `is_reference` marks training days that look healthy.
    """
    precision = pl.col("precision")
    # Weather errors last all day, so beyond some point more rows add little.
    typical = precision.filter(is_training).median()
    training = days.filter(is_training)
    reference_days = training.filter(~is_suspect(pl.col("loss")))["ts"]
    days = days.with_columns(
        weight=1.5 * precision / (precision + typical / 2),
        is_reference=pl.col("ts").is_in(reference_days.implode()),
    )
    # Wakes skew the hourly ratios of wind, so their daily means are centred once more.
    excess = pl.col("wind_excess")
    days = days.with_columns(excess - excess.filter("is_reference").median())
    return _against_recent_weeks(days, training_days=training.height).drop("precision")


def daily_scatter(days: pl.DataFrame, column: str) -> float:
    """Give a robust standard deviation over the healthy training days; 0 if unknown."""
    values = pl.col(column).filter("is_reference")
    deviation = (values - values.median()).abs().median()
    return float(days.select(MAD_TO_SIGMA * deviation.fill_null(0)).item())


def _against_recent_weeks(days: pl.DataFrame, training_days: int) -> pl.DataFrame:
    """Follow small lasting changes, within a limit so that slow decay still shows."""
    seen, unseen = _DRIFT_LIMITS
    limit = seen + (unseen - seen) * max(0.0, 1 - training_days / 365)
    # Steps from day to day measure noise without being swollen by a fault's onset.
    days = days.with_columns(step=pl.col("loss").diff().abs())
    recent = days.rolling(
        "ts",
        period=timedelta(days=_BASELINE_DAYS),
        offset=-timedelta(days=_BASELINE_DAYS + _BASELINE_LAG_DAYS),
    ).agg(
        recent_loss=pl.col("loss").median(),
        recent_excess=pl.col("wind_excess").median(),
        recent_step=pl.col("step").median(),
        n=pl.len(),
    )
    is_settled = pl.col("n") >= _LEAST_BASELINE_DAYS
    baseline = pl.when(is_settled).then("recent_loss").otherwise(0.0).clip(-_GAIN_LIMIT, limit)
    # If a gain came from an anemometer reading low, its repair is a change of wind, not a loss.
    false_gain = pl.max_horizontal(pl.col("recent_excess").fill_null(0), baseline).clip(None, 0)
    roughness = pl.col("recent_step") / pl.col("step").filter("is_reference").median()
    return (
        days.hstack(recent.drop("ts"))
        .with_columns(
            baseline=baseline,
            raw_wind_excess="wind_excess",
            wind_excess=pl.col("wind_excess") - false_gain,
            roughness=pl.when(is_settled & roughness.is_finite())
            .then(roughness.clip(1, _LARGEST_ROUGHNESS))
            .otherwise(1.0),
        )
        .drop("step", "recent_loss", "recent_excess", "recent_step", "n")
    )
