"""Days and samples of rows, as the arrays that detectors take."""

import numpy as np
import polars as pl

from shared.arrays import Integers


def day_numbers(frame: pl.DataFrame) -> Integers:
    """Give each row's UTC day, counted from 1970."""
    return frame["ts"].dt.epoch("d").cast(pl.Int64).to_numpy()


def evenly_spaced(positions: Integers, at_most: int) -> Integers:
    """Thin positions out evenly, without chance."""
    picks = np.linspace(0, len(positions) - 1, min(at_most, len(positions)))
    return positions[picks.round().astype(np.int64)]
