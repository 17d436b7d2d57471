"""The share by which power falls short of the healthy curve, by record and by hour."""

import polars as pl

from shared.statistics import weighted_mean

# One wild record must not outweigh an hour of ordinary ones.
_LARGEST_SHORTFALL = 0.3
# Scatter nearly vanishes at rated power. Without a floor, only storms would count.
_LEAST_RELATIVE_SPREAD = 0.05
_SMOOTHING_DAYS = 7
_LEAST_SUSPECT_LOSS = 0.025
_SUSPECT_DEVIATIONS = 4

_HEALTHY_KW = pl.col("healthy_power_kw")
SHORTFALL = (1 - pl.col("power_kw") / _HEALTHY_KW).clip(-_LARGEST_SHORTFALL, _LARGEST_SHORTFALL)
PRECISION = 1 / ((pl.col("healthy_spread_kw") / _HEALTHY_KW) ** 2 + _LEAST_RELATIVE_SPREAD**2)

_HOURS = pl.col("interval_s") / 3600
_LEAST_CAPPED_HOURS = 1
_NEAR_CAP = (0.7, 1.1)


def is_suspect(daily_loss: pl.Expr) -> pl.Expr:
    """Mark, in hindsight, the training days in or beside a stretch of clear loss.

    The healthy level and its scatter are read from the better days alone, so that a
    fault may fill up to half of the window.
    """
    weekly = daily_loss.rolling_median(_SMOOTHING_DAYS, min_samples=1, center=True)
    level = weekly.quantile(0.35, "linear")
    deviation = (level - weekly.quantile(0.1, "linear")) / 0.9  # as for a normal distribution
    is_high = weekly > level + (_SUSPECT_DEVIATIONS * deviation).clip(_LEAST_SUSPECT_LOSS)
    return is_high.cast(pl.Int8).rolling_max(_SMOOTHING_DAYS, min_samples=1, center=True) > 0


def summarise_hours(scores: pl.DataFrame) -> pl.DataFrame:
    """Average the shortfall against the healthy curve by the hour, leaving out curtailment.

    Parameters
    ----------
    scores : polars.DataFrame
        ``ts``, ``interval_s``, ``power_kw``, ``wind_speed_ms``, the columns of
        `NoveltyModel.predict`, and ``wind_direction_deg`` if the site has it.

    Returns
    -------
    polars.DataFrame
        For each hour of free running: its wind, its ``shortfall`` as a share of healthy power, and
        ``precision``, the inverse of that share's variance.
    """
    has_direction = "wind_direction_deg" in scores.columns
    direction = pl.col("wind_direction_deg") if has_direction else pl.lit(None, pl.Float64)
    # Ice is weather, and has its own account.
    if "reason" in scores:
        scores = scores.filter(pl.col("reason").ne_missing("icing"))
    return (
        _clear_of_caps(scores)
        .with_columns(wind_direction_deg=direction, shortfall=SHORTFALL, precision=PRECISION)
        .group_by(pl.col("ts").dt.truncate("1h"), maintain_order=True)
        .agg(
            pl.col("wind_speed_ms", "healthy_power_kw").mean(),
            pl.col("wind_direction_deg").first(),
            shortfall=weighted_mean(pl.col("shortfall"), pl.col("precision")),
            precision=(pl.col("precision") * _HOURS).sum(),
        )
        # A sum's last bit depends on the rows around it, and can move a mean across a class edge.
        .with_columns(pl.col("wind_speed_ms", "healthy_power_kw", "precision").round(6))
        .with_columns(pl.col("shortfall").round(9))
    )


def _clear_of_caps(scores: pl.DataFrame) -> pl.DataFrame:
    """Keep running rows, but none near a cap that was seen that day or the day before.

    Such rows are either held down too slightly to be labelled, or escaped the cap only
    by being low. Both would look like a loss.
    """
    day = pl.col("ts").dt.date().alias("day")
    caps = (
        scores.filter("is_curtailed")
        .group_by(day)
        .agg(cap_kw=pl.col("power_kw").median(), hours=_HOURS.sum())
        .filter(pl.col("hours") >= _LEAST_CAPPED_HOURS)
    )
    caps_before = caps.select(pl.col("day") + pl.duration(days=1), cap_before_kw="cap_kw")
    cap_kw = pl.coalesce("cap_kw", "cap_before_kw")
    is_near_cap = (pl.col("healthy_power_kw") > _NEAR_CAP[0] * cap_kw) & (
        pl.col("power_kw") < _NEAR_CAP[1] * cap_kw
    )
    return (
        scores.filter(~pl.col("is_curtailed"), pl.col("healthy_power_kw").is_not_null())
        .with_columns(day)
        .join(caps, on="day", how="left", maintain_order="left")
        .join(caps_before, on="day", how="left", maintain_order="left")
        .filter(~is_near_cap.fill_null(False))
    )
