"""A site's turbines side by side on one time axis, and which of them are most alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers, Mask, floats
from shared.quality.runs import start_s

SIGNALS = ("power_kw", "wind_speed_ms", "wind_direction_deg")
RUNNING_SHARE = 0.02
LEAST_CORRELATION = 0.5


@dataclass(frozen=True)
class Farm:
    """Arrays of turbines by intervals, NaN where a reading is absent or flagged.

    Attributes
    ----------
    load : numpy.ndarray
        Power as a share of each turbine's rating.
    """

    names: list[str]
    start_s: Integers
    load: Floats
    wind_ms: Floats
    direction_deg: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, rated_power_kw: Callable[[str], float]) -> Self:
        """Lay out rows that have ``turbine``, ``ts`` and the `SIGNALS`, with flagged ones null."""
        turbines = rows.sort("turbine", maintain_order=True).partition_by("turbine")
        names, times_s = [own["turbine"][0] for own in turbines], np.unique(start_s(rows))
        power_kw, wind_ms, direction_deg = arrays = np.full((3, len(names), times_s.size), np.nan)
        for number, own in enumerate(turbines):
            arrays[:, number, times_s.searchsorted(start_s(own))] = [
                floats(own, name) for name in SIGNALS
            ]
        power_kw /= np.array([rated_power_kw(name) for name in names])[:, None]
        return cls(names, times_s, power_kw, wind_ms, direction_deg)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put groups of turbines on one time axis."""
        names = [name for part in parts for name in part.names]
        times_s = np.unique(np.concatenate([part.start_s for part in parts]))
        arrays, first = np.full((3, len(names), times_s.size), np.nan), 0
        for part in parts:
            theirs = slice(first, first := first + len(part.names))
            arrays[:, theirs, times_s.searchsorted(part.start_s)] = [
                part.load,
                part.wind_ms,
                part.direction_deg,
            ]
        return cls(names, times_s, *arrays)

    @cached_property
    def is_running(self) -> Mask:
        return (self.load > RUNNING_SHARE) & (self.wind_ms > 0)

    @cached_property
    def likeness(self) -> "Likeness":
        """How alike the turbines' winds are while they run."""
        return Likeness(self.names, np.where(self.is_running, self.wind_ms, np.nan))

    def columns_of(self, rows: pl.DataFrame) -> Integers:
        """Give the place on the time axis of one turbine's rows."""
        return self.start_s.searchsorted(start_s(rows))


class Likeness:
    """Ranks neighbours by the correlation of their wind. Every subject chooses them this way.

    Parameters
    ----------
    names : list of str
        The turbines.
    wind_ms : numpy.ndarray
        Their wind speeds, one turbine to a row and NaN where unknown. [m/s]
    """

    def __init__(self, names: list[str], wind_ms: Floats) -> None:
        self._names, self._is_known = names, np.isfinite(wind_ms).astype(float)
        self._wind_ms = np.nan_to_num(wind_ms)
        self._squares = self._wind_ms**2

    def correlations(
        self, turbine: str, least_shared: int, among: Mask | None = None
    ) -> dict[str, float]:
        """Give the correlation with each other turbine that shares enough times, best first."""
        number = self._names.index(turbine)
        is_used = self._is_known[number] * (1 if among is None else among)
        own = is_used[:, None] * self._wind_ms[number][:, None] ** np.arange(3)
        # Pearson's, from sums over the times that both have.
        n_shared, own_sum, own_squares = (self._is_known @ own).T
        their_sum, products = (self._wind_ms @ own[:, :2]).T
        their_squares = self._squares @ is_used
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = (n_shared * products - own_sum * their_sum) / np.sqrt(
                (n_shared * own_squares - own_sum**2) * (n_shared * their_squares - their_sum**2)
            )
        correlation = np.nan_to_num(correlation).round(9)
        return {
            self._names[other]: float(correlation[other])
            for other in np.argsort(-correlation, kind="stable")
            if other != number and n_shared[other] >= least_shared
        }


def most_alike(correlations: dict[str, float], at_most: int) -> list[str]:
    """Name the best of `Likeness.correlations` that share the weather at all."""
    return [name for name, own in correlations.items() if own >= LEAST_CORRELATION][:at_most]
