"""Neighbours and runs among one unit's rows in time order, on arrays with NaN for null.

The checks and the rules apply some hundred small tests to the same rows. As polars expressions
these take two to four times as long, on three days of rows as on years.
"""

from collections.abc import Iterable

import numpy as np
import polars as pl
from numpy.typing import NDArray

from shared.arrays import Floats, Integers, Mask
from shared.quality.flags import follows_previous_row

DAY_S = 86_400
Counts = NDArray[np.int32]


def start_s(frame: pl.DataFrame) -> Integers:
    """Give each interval's start in seconds since the epoch."""
    return frame["ts"].dt.epoch("us").to_numpy() // 1_000_000


def follows_previous(frame: pl.DataFrame) -> Mask:
    """True where no interval is missing between a row and the one before."""
    return frame.select(follows_previous_row()).to_series().to_numpy()


def neighbours(values: Floats, follows: Mask) -> tuple[Floats, Floats]:
    """Give the values one interval before and one after each row, NaN across a gap."""
    before, after = np.full((2, len(values)), np.nan)
    np.copyto(before[1:], values[:-1], where=follows[1:])
    np.copyto(after[:-1], values[1:], where=follows[1:])
    return before, after


def is_beside(marked: Mask, follows: Mask) -> Mask:
    """True where the interval just before or just after is marked."""
    beside = np.zeros_like(marked)
    beside[1:] = marked[:-1] & follows[1:]
    beside[:-1] |= marked[1:] & follows[1:]
    return beside


def repeats(columns: Iterable[Floats], follows: Mask) -> Mask:
    """True where every column is as in the interval just before, null or not."""
    is_same = follows.copy()
    for values in columns:
        is_null = np.isnan(values)
        is_same[1:] &= (values[1:] == values[:-1]) | (is_null[1:] & is_null[:-1])
    return is_same


def run_rows(continues: Mask) -> Counts:
    """Count the rows in each row's run. A run starts wherever ``continues`` is false."""
    return count_in_run(np.ones_like(continues), continues)


def count_in_run(marked: Mask, continues: Mask) -> Counts:
    """Count the marked rows in each row's run."""
    counts = marked.astype(np.int32)
    # Most runs are a single row, which needs no counting.
    rows = np.flatnonzero(continues | np.roll(continues, -1))
    run = np.cumsum(~continues[rows], dtype=np.int32)
    counts[rows] = np.bincount(run, marked[rows])[run]
    return counts
