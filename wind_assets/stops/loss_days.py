"""A turbine's losses by day and cause, and which of them is still going on."""

from datetime import timedelta

import polars as pl

from wind_assets import states

STOP_WINDOW_H, STOP_SHARE = 2.0, 0.6
DEFICIT_WINDOW_H, DEFICIT_SHARE = 6.0, 1 / 3
# A cap binds only in strong wind, so it stands until power passes it, or is forgotten.
CAP_MEMORY, CAP_MARGIN = timedelta(days=3), 1.1

_HOURS, _CAUSE = pl.col("duration_s") / 3600, pl.col("cause")


def loss_days(runs: pl.DataFrame, episodes: pl.DataFrame) -> pl.DataFrame:
    """Sum `daily_runs` by day, cause and schedule. A stop on a schedule is a curtailment."""
    runs = runs.sort("start_ts", maintain_order=True).join_asof(
        episodes.select("start_ts", "schedule"), on="start_ts"
    )
    is_scheduled = pl.col("schedule").is_not_null() & (_CAUSE != states.ICING)
    runs = runs.with_columns(
        cause=pl.when(is_scheduled).then(pl.lit(states.CURTAILED)).otherwise(_CAUSE),
        schedule=pl.when(is_scheduled).then("schedule"),
    )
    lost_kwh = pl.col("lost_energy_kwh")
    days = (
        runs.drop_nulls("cause")
        .group_by("day", "cause", "schedule", maintain_order=True)
        .agg(
            hours=pl.col("duration_s").sum() / 3600,
            lost_energy_kwh=pl.when(lost_kwh.count() > 0).then(lost_kwh.sum().round(6)),
        )
    )
    is_latest = pl.col("day") == pl.max("day").over("cause")
    return days.with_columns(is_ongoing=is_latest & _CAUSE.is_in(_ongoing(runs)))


def _ongoing(runs: pl.DataFrame) -> list[str]:
    """Judge by the last hours that say anything, whichever day they fall on and however it ends."""
    is_running = (pl.col("energy_kwh") > 0) & (pl.col("reason") != "calm")
    telling = runs.filter(_CAUSE.is_not_null() | is_running).reverse()
    if telling.is_empty():
        return []

    def leading(window_h: float, share: float, is_meant: pl.Expr) -> list[str]:
        counted_h = pl.min_horizontal(_HOURS, window_h - (_HOURS.cum_sum() - _HOURS)).clip(0)
        last = telling.with_columns(counted_h=counted_h)
        meant = last.filter(is_meant).group_by("cause").agg(pl.sum("counted_h"))
        if meant["counted_h"].sum() < share * window_h:
            return []
        return meant.sort("counted_h", "cause")["cause"].tail(1).to_list()

    is_stop = (pl.col("state") == states.UNAVAILABLE) | (_CAUSE == states.HIGH_WIND)
    if stopped := leading(STOP_WINDOW_H, STOP_SHARE, is_stop):
        return stopped
    is_deficit = _CAUSE.is_in([states.ICING, states.UNDERPERFORMING])
    caps = telling.filter(
        _CAUSE == states.CURTAILED, pl.col("end_ts") > telling["end_ts"][0] - CAP_MEMORY
    )
    since = (
        telling.filter(pl.col("start_ts") > caps["start_ts"].max(), _CAUSE.is_null())
        if caps.height
        else caps
    )
    is_capped = caps.height and (since["peak_kw"] <= CAP_MARGIN * (caps["peak_kw"][0] or 0)).all()
    return leading(DEFICIT_WINDOW_H, DEFICIT_SHARE, is_deficit) + [states.CURTAILED] * bool(
        is_capped
    )
