"""Sums up each temperature's day: the share with an estimate, and drift that no baseline hides."""

from functools import partial

import polars as pl

from shared.days import start_of
from wind_assets.normal_behaviour.alarms.trend import DailyLevels, track
from wind_assets.normal_behaviour.alarms.vote import mean_by_weight, weight
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import IS_OPERATING_HOUR
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings


def temperature_days(
    record: TurbineRecord,
    scores: pl.DataFrame,
    settings: NormalBehaviourSettings,
    levels: DailyLevels,
) -> pl.DataFrame:
    """Give one row per signal and day, from the levels' ``since`` on."""
    hours = (
        scores.with_columns(weight=weight(settings), is_operating=IS_OPERATING_HOUR)
        .group_by("component", "signal", "ts")
        .agg(
            mean_by_weight("residual_k"),
            pl.col("inputs").min(),
            pl.col("is_operating").any(),
            has_estimate=pl.col("expected_c").count() > 0,
        )
        .sort("signal", "ts")
    )

    def with_trend(own: pl.DataFrame) -> pl.DataFrame:
        repairs = record.failures(own["component"][0])
        with_earlier_days = partial(levels.extend, own["signal"][0], "vote")
        trend = track(own.drop_nulls("residual_k"), repairs, settings, with_earlier_days)
        return own.join(trend, on="ts", how="left", maintain_order="left")

    hours = pl.concat(map(with_trend, hours.partition_by("signal")))
    days = hours.filter(pl.col("ts") >= start_of(levels.since)).group_by(
        "component", "signal", day=pl.col("ts").dt.date(), maintain_order=True
    )
    return days.agg(
        pl.col("residual_k").mean().round(2),
        pl.col("baseline_k", "drift_k").drop_nulls().last().round(2),
        operating_hours=pl.col("is_operating").sum(),
        estimated_hours=pl.col("has_estimate").sum(),
        estimated_share=(pl.col("has_estimate").sum() / pl.col("is_operating").sum()).fill_nan(
            None
        ),
    )
