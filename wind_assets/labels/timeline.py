"""A row's neighbours in time, for rules that must not reach across gaps."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from shared.arrays import Integers, Mask
from shared.quality.flags import follows_previous_row, repeat_run_rows


def start_s(frame: pl.DataFrame) -> Integers:
    """Each interval's start in seconds since the epoch."""
    return frame["ts"].dt.epoch("s").to_numpy()


def unbroken_stretch() -> pl.Expr:
    """Number the stretches of rows with no interval missing between them."""
    return (~follows_previous_row()).cum_sum()


def run_length(condition: pl.Expr) -> pl.Expr:
    """Count the consecutive rows, around each row, on which `condition` holds."""
    return pl.when(condition).then(repeat_run_rows([condition])).otherwise(0)


def shifted(values: pl.Expr, rows: int) -> pl.Expr:
    """The value `rows` earlier (later if negative), or null across a gap."""
    stretch = unbroken_stretch()
    return pl.when(stretch == stretch.shift(rows)).then(values.shift(rows))


def walk_outwards(
    time_s: Integers, rows: Integers, direction: int, reach_s: int
) -> Iterator[tuple[Integers, Mask]]:
    """Step away from all of `rows` at once, until none has a neighbour in reach.

    Yields each row's next neighbour, and whether that lies within `reach_s`.
    """
    for distance in range(1, len(time_s)):
        wanted = rows + direction * distance
        neighbour = wanted.clip(0, len(time_s) - 1)
        is_near = np.abs(time_s[neighbour] - time_s[rows]) <= reach_s
        is_near &= neighbour == wanted
        if not is_near.any():
            return
        yield neighbour, is_near
