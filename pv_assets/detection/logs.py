"""Marks the rows that a site's status log puts under a stow or a curtailment."""

import polars as pl

from shared.arrays import Mask

# An order with no end is taken to last a day at most.
OPEN_ENTRY_LASTS = pl.duration(days=1)
_ORDERS = r"(?i)stow|hail|storm|curtail|clean|wash|mow|snow (dump|shed)|safe position|defen[cs]a"
_UNDOING = r"(?i)unstow|releas|clear(ed)?\b|\bend(ed)?\b|fail|fault|error|unable"


def is_logged_off(rows: pl.DataFrame, events: pl.DataFrame) -> Mask:
    """Mark the rows, in order of ``ts``, that overlap an order to leave the sun or limit power."""
    text = pl.concat_str("status", "category", "message", separator=" ", ignore_nulls=True)
    orders = events.filter(text.str.contains(_ORDERS), ~text.str.contains(_UNDOING)).sort(
        "start_ts"
    )
    spans = orders.select(
        "start_ts",
        until=pl.col("end_ts").fill_null(pl.col("start_ts") + OPEN_ENTRY_LASTS).cum_max(),
    )
    last_moment = pl.col("ts") + pl.duration(seconds=pl.col("interval_s") - 1)
    paired = rows.select("ts", last=last_moment).join_asof(
        spans, left_on="last", right_on="start_ts", check_sortedness=False
    )
    return (paired["until"] > paired["ts"]).fill_null(False).to_numpy()
