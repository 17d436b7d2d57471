"""NumPy arrays as methods pass them around, and columns as such arrays."""

from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]


def floats(frame: pl.DataFrame, name: str) -> Floats:
    """Give a column as an array; NaN where it is null, or throughout if it is absent."""
    if name not in frame:
        return np.full(frame.height, np.nan)
    values = frame[name].cast(pl.Float64)
    return (values.fill_null(np.nan) if values.has_nulls() else values).to_numpy()


def day_numbers(frame: pl.DataFrame) -> Integers:
    """Give each row's UTC day, counted from 1970."""
    return frame["ts"].dt.epoch("d").cast(pl.Int64).to_numpy()


def evenly_spaced(positions: Integers, at_most: int) -> Integers:
    """Thin positions out evenly, without chance."""
    picks = np.linspace(0, len(positions) - 1, min(at_most, len(positions)))
    return positions[picks.round().astype(np.int64)]


def with_defaults(frame: pl.DataFrame, defaults: Mapping[str, pl.Expr]) -> pl.DataFrame:
    """Add those of some optional columns that a frame lacks."""
    return frame.with_columns(**{name: own for name, own in defaults.items() if name not in frame})
