"""Turning a table's columns of row angles into one line per row and half hour."""

from collections.abc import Mapping

import polars as pl

from shared.reading.roster import name_key
from shared.reading.signals import Fleet
from shared.reading.time.intervals import IS_OFF_GRID
from shared.reading.units import INTERVAL

ROW, ANGLE = "row", "tracker_angle_deg"
# A stall shows over hours, and a plant of 2,000 rows logs 200 million five-minute angles a year.
KEPT_EVERY = "30m"


def row_angles(
    rows: pl.DataFrame, columns: Mapping[int, tuple[str | None, str]], fleet: Fleet
) -> pl.DataFrame:
    """Give ``unit``, `ROW`, ``ts`` and `ANGLE`, with the first reading of each half hour.

    A row belongs to the tracker that its header names, else to the one whose name its own begins
    with, else to the table's.
    """
    known = {name_key(name): name for name in (*fleet.roster.units, *fleet.declared)}

    def owner(stated: str | None, row: str) -> str | None:
        if stated:
            return fleet.roster.find(stated) or known.get(name_key(stated), stated)
        key = name_key(row)
        return next((known[key[:n]] for n in range(len(key) - 1, 0, -1) if key[:n] in known), None)

    names = pl.DataFrame(
        [(str(at), owner(*own), own[1]) for at, own in columns.items()],
        dict.fromkeys(["variable", "owner", ROW], pl.String),
        orient="row",
    )
    first = pl.struct("unit", pl.col("ts").dt.truncate(KEPT_EVERY)).is_first_distinct()
    keys = ["unit", "ts", INTERVAL, IS_OFF_GRID]
    long = (
        rows.sort("ts")
        .filter(first)
        .unpivot(names["variable"].to_list(), index=keys, value_name=ANGLE)
    )
    named = (
        long.drop_nulls(ANGLE)
        .join(names, "variable")
        .with_columns(unit=pl.coalesce("owner", "unit"))
    )
    return named.select(*keys, ROW, ANGLE)
