"""A turbine's scored rows, summed up by the hour so that a fleet is cheap to compare."""

import polars as pl

from wind_assets.novelty.shortfall import PRECISION, SHORTFALL, weighted_mean

_HOURS = pl.col("interval_s") / 3600
_LEAST_CAPPED_HOURS = 1
_NEAR_CAP = (0.7, 1.1)


def summarise_hours(scores: pl.DataFrame) -> pl.DataFrame:
    """Give each hour of free running its `shortfall`, `precision` and wind.

    `scores` holds `ts`, `interval_s`, `power_kw`, `wind_speed_ms`, the columns
    of `NoveltyModel.predict`, and `wind_direction_deg` if the site has it.
    """
    has_direction = "wind_direction_deg" in scores.columns
    direction = pl.col("wind_direction_deg") if has_direction else pl.lit(None, pl.Float64)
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
