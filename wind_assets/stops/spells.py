"""Joins a turbine's state episodes into spells of running and of standing still."""

from datetime import timedelta

import polars as pl

from wind_assets.states import NORMAL, UNAVAILABLE, UNDERPERFORMING

# Shorter stops are mostly routine, such as untwisting the cables, and restart by themselves.
MIN_STOP_H = 1.0
# A longer time of unknown state could hide a whole stop.
MAX_UNSEEN = timedelta(hours=6)

_START, _END, _IS_UP = pl.col("start_ts"), pl.col("end_ts"), pl.col("is_up")


def find_spells(episodes: pl.DataFrame) -> pl.DataFrame:
    """Give one turbine's up and down spells in time order.

    A calm does not end a stop, and a stop of under `MIN_STOP_H` does not end an up spell.

    Parameters
    ----------
    episodes : polars.DataFrame
        `start_ts`, `end_ts`, `state` and `energy_kwh`.

    Returns
    -------
    polars.DataFrame
        `start_ts`, `end_ts`, `is_up`, `hours`, `is_start_seen` and `is_end_seen`. An edge is
        unseen at either end of the record, and beside a gap longer than `MAX_UNSEEN`.
    """
    state, has_produced = pl.col("state"), (pl.col("energy_kwh") > 0).fill_null(False)
    known = (
        episodes.filter(state.is_in([NORMAL, UNAVAILABLE, UNDERPERFORMING]) | has_produced)
        .sort("start_ts")
        .with_columns(
            stretch=(_START - _END.shift() > MAX_UNSEEN).fill_null(True).cum_sum(),
            is_up=pl.when(state == UNAVAILABLE).then(False).when(has_produced).then(True),
        )
    )
    # An idle turbine is down only if it was stopped both before and after.
    idle_is_up = _IS_UP.forward_fill().fill_null(True) | _IS_UP.backward_fill().fill_null(True)
    spells = _join_alike(known.with_columns(is_up=idle_is_up.over("stretch")))
    spells = _join_alike(spells.with_columns(is_up=_IS_UP | (pl.col("hours") < MIN_STOP_H)))
    return spells.with_columns(
        is_start_seen=~pl.col("stretch").is_first_distinct(),
        is_end_seen=~pl.col("stretch").is_last_distinct(),
    ).drop("stretch")


def count_stops(spells: pl.DataFrame) -> int:
    """Count the down spells. One that is still there after a gap is not a new stop."""
    return int(spells.select((~_IS_UP & _IS_UP.shift(fill_value=True)).sum()).item())


def _join_alike(parts: pl.DataFrame) -> pl.DataFrame:
    return (
        parts.group_by(spell=pl.struct("stretch", "is_up").rle_id(), maintain_order=True)
        .agg(pl.col("stretch", "is_up", "start_ts").first(), _END.last())
        .with_columns(hours=(_END - _START).dt.total_seconds() / 3600)
        .drop("spell")
    )
