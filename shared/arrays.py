"""Names for the kinds of NumPy array that methods pass around, and a column as one."""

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
