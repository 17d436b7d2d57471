"""Each model's hourly verdict on one temperature, and the verdict they reach together."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial

import polars as pl

from shared.days import start_of
from shared.statistics import weighted_mean
from wind_assets.normal_behaviour.alarms.trend import DailyLevels, track
from wind_assets.normal_behaviour.inputs import HOUR
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

# A verdict stands until the departure falls to this share of its limit.
RELEASE = 0.5
# Multiples of the limit that a rise shared by the fleet, and any fall, must reach.
FLEET_WIDE = 2.0
COLD = 1.5
# Keeps a model that happened to fit perfectly from having infinite weight.
MIN_RMSE_K = 0.05
AVERAGED = ("residual_k", "normal_k", "excess_k", "drift_k", "fleet_median_k")

MIN_PEERS = 3
KEYS = ("signal", "method", "ts")


def beyond_fence() -> pl.Expr:
    """True in the second and later of consecutive hours beyond the fence; null with no residual.

    References
    ----------
    .. [1] Brennand (2022), the alarm rule. See "The published scheme" in
           docs/methods/normal-behaviour.md.
    """
    is_beyond = pl.col("residual_k").abs() > pl.col("fence_k")
    was_beyond = is_beyond.shift() & (pl.col("ts").diff() == HOUR)
    return pl.when(is_beyond.is_not_null()).then(is_beyond & was_beyond.fill_null(False))


def weight(settings: NormalBehaviourSettings) -> pl.Expr:
    """Give a score's weight in the vote, from its model's held-out accuracy."""
    if settings.vote_weight == "ss4":
        return pl.col("held_out_ss4").clip(1e-6)
    return pl.col("held_out_rmse_k").clip(MIN_RMSE_K) ** -2


def mean_by_weight(name: str) -> pl.Expr:
    """Average a column over the models that have a value, by their ``weight``."""
    return weighted_mean(pl.col(name).cast(pl.Float64), pl.col("weight"))


def model_verdicts(
    scores: pl.DataFrame,
    repairs: Sequence[datetime],
    settings: NormalBehaviourSettings,
    levels: DailyLevels,
) -> pl.DataFrame:
    """Add ``is_alarm`` and ``is_cold`` to the hours in which one signal has a residual.

    ``scores`` must have been through `with_fleet_residual`.
    """
    by_method = scores.drop_nulls("residual_k").sort("ts").partition_by("method")
    if settings.rule == "trend" and by_method:
        return pl.concat(_trend_verdicts(own, repairs, settings, levels) for own in by_method)
    return pl.concat(_fence_verdicts(own) for own in by_method or [scores.clear()])


def combine(verdicts: pl.DataFrame, settings: NormalBehaviourSettings) -> pl.DataFrame:
    """Vote in each hour among the models that have a verdict; null where none has.

    Returns ``ts``, ``is_alarm``, ``is_cold`` and the weighted means of the figures in kelvin.

    Parameters
    ----------
    verdicts : polars.DataFrame
        The result of `model_verdicts`.
    settings : NormalBehaviourSettings
        Uses ``combine`` and ``vote_weight``.

    References
    ----------
    .. [1] Brennand (2022), weighting each model by its held-out accuracy, which the thesis proposes
           without building. See "Alarms" in docs/methods/normal-behaviour.md.
    """

    def decide(name: str) -> pl.Expr:
        if settings.combine == "vote":
            return mean_by_weight(name) >= 0.5
        needed = 1 if settings.combine == "any" else 2
        return pl.when(pl.col(name).count() > 0).then(pl.col(name).sum() >= needed)

    return (
        verdicts.with_columns(weight=weight(settings))
        .group_by("ts")
        .agg(*map(decide, ("is_alarm", "is_cold")), *map(mean_by_weight, AVERAGED))
        .sort("ts")
    )


def _fence_verdicts(scores: pl.DataFrame) -> pl.DataFrame:
    return scores.with_columns(
        is_alarm=beyond_fence(),
        is_cold=False,
        normal_k=0.0,
        excess_k="residual_k",
        drift_k=pl.lit(None, pl.Float64),
    )


def _trend_verdicts(
    scores: pl.DataFrame,
    repairs: Sequence[datetime],
    settings: NormalBehaviourSettings,
    levels: DailyLevels,
) -> pl.DataFrame:
    def follow(residuals: pl.DataFrame, against: str) -> pl.DataFrame:
        signal, series = scores["signal"][0], f"{scores['method'][0]} against {against}"
        return track(residuals, repairs, settings, partial(levels.extend, signal, series))

    hours = scores.hstack(follow(scores, "itself").drop("ts"))
    rise_ratio = pl.col("rise_ratio")
    relative = scores.with_columns(residual_k="fleet_residual_k").drop_nulls("residual_k")
    if settings.compare_with_fleet and not relative.is_empty():
        against_fleet = follow(relative, "the fleet").select("ts", fleet_rise_ratio="rise_ratio")
        hours = hours.join_asof(against_fleet, on="ts", tolerance="1d")
        discounted = pl.col("fleet_rise_ratio").clip(rise_ratio / FLEET_WIDE, rise_ratio)
        rise_ratio = (
            pl.when(rise_ratio > 0).then(pl.coalesce(discounted, rise_ratio)).otherwise(rise_ratio)
        )
    is_judged = pl.col("ts") >= start_of(levels.since)
    return hours.select(
        *scores.columns,
        "normal_k",
        "excess_k",
        "drift_k",
        is_alarm=_latched(pl.when(is_judged).then(rise_ratio)),
        is_cold=_latched(pl.when(is_judged).then(pl.col("fall_ratio") / COLD)),
    )


def _latched(share_of_limit: pl.Expr) -> pl.Expr:
    decided = pl.when(share_of_limit > 1).then(True).when(share_of_limit < RELEASE).then(False)
    return pl.when(share_of_limit.is_not_null()).then(decided.forward_fill().fill_null(False))


def with_fleet_residual(scores: pl.DataFrame, peers: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Add ``fleet_median_k`` of the peers' residuals, and ``fleet_residual_k``, ours less that.

    Both are null in hours when fewer than three peers have a residual.
    """
    theirs = [peer.select(*KEYS, "residual_k").drop_nulls() for peer in peers]
    if len(theirs) < MIN_PEERS:
        scores = scores.with_columns(fleet_median_k=pl.lit(None, pl.Float64))
    else:
        residual_k = pl.col("residual_k")
        medians = (
            pl.concat(theirs)
            .group_by(KEYS)
            .agg(fleet_median_k=pl.when(pl.len() >= MIN_PEERS).then(residual_k.median()))
        )
        scores = scores.join(medians, on=KEYS, how="left", maintain_order="left")
    return scores.with_columns(fleet_residual_k=pl.col("residual_k") - pl.col("fleet_median_k"))
