"""What the rules read: a turbine's checked rows as arrays, and how they compare with its curve."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats
from shared.quality.runs import follows_previous, start_s

NEAR_RATED_SHARE = 0.97
BARELY_PRODUCING_SHARE = 0.02


class Rows:
    """The columns that every rule needs, NaN where null; `frame` has the optional ones."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self.frame = frame
        self.start_s = start_s(frame)
        self.follows = follows_previous(frame)
        self.wind_ms, self.power_kw = floats(frame, "wind_speed_ms"), floats(frame, "power_kw")
        self.is_valid = self.is_true("is_valid")

    def is_true(self, name: str) -> Mask:
        """True where the frame has this column and it is true."""
        if name not in self.frame:
            return np.zeros(self.frame.height, dtype=bool)
        return self.frame[name].fill_null(False).to_numpy()

    def has(self, name: str) -> Mask:
        """True where the frame has this column and it is not null."""
        if name not in self.frame:
            return np.zeros(self.frame.height, dtype=bool)
        return self.frame[name].is_not_null().to_numpy()


@dataclass(frozen=True)
class Deviation:
    """Each row against the median curve; NaN and false where there is nothing to compare.

    Attributes
    ----------
    median_kw, spread_kw : numpy.ndarray
        The curve's power and robust deviation at the row's wind. [kW]
    shortfall_kw, deficit_kw : numpy.ndarray
        Reference less measured power, and the shortfall beyond which that is a deficit. [kW]
    shelf_kw : numpy.ndarray
        The same for power that is held flat: lower, where the curve hardly scatters. [kW]
    """

    median_kw: Floats
    spread_kw: Floats
    shortfall_kw: Floats
    deficit_kw: Floats
    is_deficit: Mask
    shelf_kw: Floats
