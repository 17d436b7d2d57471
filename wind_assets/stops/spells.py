"""Joins a turbine's state episodes into spells of running and of standing still."""

from datetime import timedelta

import polars as pl

from wind_assets.states import FORCED, FROM_LOG, NORMAL, REQUESTED, UNAVAILABLE, UNDERPERFORMING

# Shorter stops are mostly routine, such as untwisting the cables, and restart by themselves.
MIN_STOP_H = 1.0
# A longer time of unknown state could hide a whole stop.
MAX_UNSEEN = timedelta(hours=6)

_START, _END, _IS_UP = pl.col("start_ts"), pl.col("end_ts"), pl.col("is_up")


def find_spells(episodes: pl.DataFrame, min_stop_h: float = MIN_STOP_H) -> pl.DataFrame:
    """Give one turbine's up and down spells in time order.

    A calm does not end a stop, and a stop of under `min_stop_h` does not end an up spell.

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
    spells = _join_alike(spells.with_columns(is_up=_IS_UP | (pl.col("hours") < min_stop_h)))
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


def list_stops(episodes: pl.DataFrame) -> pl.DataFrame:
    """Give each stop, however short, with its loss and what its first episodes say of its cause."""
    spells = find_spells(episodes, min_stop_h=0).filter(~_IS_UP)
    stood = episodes.filter(state=UNAVAILABLE).sort("start_ts")
    spell = spells["start_ts"].search_sorted(stood["start_ts"], side="right") - 1
    is_logged, lost_kwh = pl.col("source") == FROM_LOG, pl.col("lost_energy_kwh")
    # The log may say why only after the turbine has stopped. Without one, the longest part tells.
    told_first = [~is_logged, pl.when(~is_logged).then(-pl.col("duration_h")), _START]
    parts = stood.group_by(spell=spell, maintain_order=True).agg(
        pl.col("cause", "category", "code", "message", "schedule").sort_by(told_first).first(),
        lost_energy_kwh=pl.when(lost_kwh.count() > 0).then(lost_kwh.sum()),
    )
    stops = spells.select("start_ts", "end_ts", "hours").hstack(parts.drop("spell"))
    return stops.with_columns(
        category=pl.coalesce(
            "category", pl.when(pl.col("schedule").is_not_null()).then(pl.lit(REQUESTED))
        )
    )


def forced_spells(episodes: pl.DataFrame, stops: pl.DataFrame) -> pl.DataFrame:
    """Give `find_spells` with only the forced and unexplained ones of `list_stops` as down."""
    is_excused = pl.col("category").ne(FORCED).fill_null(False)
    owned = episodes.sort("start_ts").join_asof(
        stops.select("start_ts", is_excused=is_excused), on="start_ts"
    )
    state = pl.when("is_excused", pl.col("state") == UNAVAILABLE).then(pl.lit(UNDERPERFORMING))
    return find_spells(owned.with_columns(state=state.otherwise("state")))
