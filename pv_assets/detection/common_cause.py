"""Tells an order to a whole site, such as a stow that nobody logged, from trackers failing."""

import polars as pl

from pv_assets.states import Cause, State

MIN_TRACKERS, MIN_SHARE = 3, 0.75
# An order lasts a day or two. A site that stands still for longer has lost its controller.
MEMORY_DAYS, MAX_EARLIER_DAYS = 5, 1


def shared_stops(states: pl.DataFrame) -> pl.Series:
    """Give the days on which nearly all of a site stood still, and had not for long.

    ``states`` has ``day`` and ``state`` for every tracker or row that could be judged.
    """
    is_failed = pl.col("state") == State.FAILED
    is_shared = (is_failed.sum() >= MIN_TRACKERS) & (is_failed.mean() >= MIN_SHARE)
    days = (
        states.filter(pl.col("state").is_in([State.FAILED, State.WORKING]))
        .group_by("day")
        .agg(is_shared=is_shared)
    )
    n_lately = pl.col("is_shared").cast(pl.Int32).rolling_sum_by("day", f"{MEMORY_DAYS + 1}d")
    return days.sort("day").filter("is_shared", n_lately <= MAX_EARLIER_DAYS + 1)["day"]


def without_shared_stops(days: pl.DataFrame, shared: pl.Series) -> pl.DataFrame:
    """Make a stow of each failure on the ``shared`` days."""
    is_order = pl.col("day").is_in(shared.to_list()) & (pl.col("state") == State.FAILED)
    return days.with_columns(
        state=pl.when(is_order).then(pl.lit(State.STOW.value)).otherwise("state"),
        cause=pl.when(is_order).then(pl.lit(Cause.SITE_WIDE.value)).otherwise("cause"),
        stall_evidence=pl.when(~is_order).then("stall_evidence"),
    )
