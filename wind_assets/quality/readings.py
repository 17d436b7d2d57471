"""One turbine's signals as arrays, which is how the checks on neighbouring rows take them."""

from functools import cached_property

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats
from shared.quality.runs import DAY_S, follows_previous, neighbours, start_s
from wind_assets.signals import signals_among

ROUNDING_STEPS = (0.1, 0.5, 1.0)


class Readings:
    """Rows sorted by ``ts``.

    Attributes
    ----------
    signals : dict of numpy.ndarray
        Each measured signal, NaN where null.
    follows, continues_day : numpy.ndarray
        Whether the row before is the interval just before, and whether it is of the same UTC day.
    """

    def __init__(self, frame: pl.DataFrame) -> None:
        self.signals = {name: floats(frame, name) for name in signals_among(frame.columns)}
        self.power_kw, self.wind_ms = self.signals["power_kw"], self.signals["wind_speed_ms"]
        self.rows_per_day = DAY_S / floats(frame, "interval_s")
        self.follows = follows_previous(frame)
        self._day = day = start_s(frame) // DAY_S
        self.continues_day = np.zeros(frame.height, dtype=bool)
        self.continues_day[1:] = day[1:] == day[:-1]
        self._day_edges = np.append(np.flatnonzero(~self.continues_day), frame.height)

    @cached_property
    def wind_step_ms(self) -> Floats:
        """The `rounding_step` of wind speed."""
        return self.rounding_step(self.wind_ms)

    @cached_property
    def lowest_wind_ms(self) -> Floats:
        """The lowest wind speed above zero on each row's day and the two beside it."""
        starts = self._day_edges[:-1]
        lowest_ms = np.fmin.reduceat(np.where(self.wind_ms > 0, self.wind_ms, np.nan), starts)
        before, after = neighbours(lowest_ms, np.diff(self._day[starts], prepend=0) == 1)
        return np.repeat(np.fmin(lowest_ms, np.fmin(before, after)), np.diff(self._day_edges))

    def rounding_step(self, values: Floats) -> Floats:
        """Give the coarsest of 1, 0.5 and 0.1 that all the day's values are multiples of, or 0."""
        starts = self._day_edges[:-1]
        steps = np.zeros(len(starts))
        for step in ROUNDING_STEPS:
            multiples = values / step
            is_off_step = np.abs(multiples - multiples.round()) >= 1e-3
            steps[~np.logical_or.reduceat(is_off_step, starts)] = step
        return np.repeat(steps, np.diff(self._day_edges))

    def days_with(self, marked: Mask) -> list[slice]:
        """Give the rows of each day that has a marked row."""
        starts, ends = self._day_edges[:-1], self._day_edges[1:]
        has_any = np.logical_or.reduceat(marked, starts)
        return list(map(slice, starts[has_any], ends[has_any]))
