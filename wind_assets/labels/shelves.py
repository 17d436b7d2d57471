"""Curtailment shelves: power held at one level while the wind would give more.

A cap just under the curve hides within the normal scatter, and a long one moves
a wind bin's median. Both are recognised by shape, not by distance from the curve.
"""

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers, Mask
from wind_assets.labels.timeline import shifted, walk_outwards

REACH_S = 3 * 3600
MIN_HELD_ROWS = 3
MIN_IGNORED_TOLERANCES = 5
MIN_SWING_MS = 0.3


def looks_held(tolerance_kw: float) -> pl.Expr:
    """Whether power stays put from row to row although the wind moves.

    This needs no curve, so it can keep shelves out of the first fit of one.
    """

    def swing(name: str) -> pl.Expr:
        trio = [shifted(pl.col(name), rows) for rows in (-1, 0, 1)]
        return pl.max_horizontal(trio) - pl.min_horizontal(trio)

    is_flat = swing("power_kw") <= tolerance_kw
    return (is_flat & (swing("wind_speed_ms") >= MIN_SWING_MS)).fill_null(False)


def find_shelves(
    time_s: Integers,
    power_kw: Floats,
    shortfall_kw: Floats,
    deficit_kw: Floats,
    *,
    tolerance_kw: float,
    min_shortfall_kw: float,
) -> Mask:
    """Mark the rows at which a cap is costing power.

    A row's level is a cap when, in the stretch of up to three hours either side
    in which power never rises above it, at least three rows sit at that level
    and their shortfalls are too large for chance. Lulls do not end the stretch.

    Parameters
    ----------
    time_s : numpy.ndarray
        Sorted interval starts. [s]
    power_kw, shortfall_kw : numpy.ndarray
        Measured power, and expected minus measured; NaN where unusable. [kW]
    deficit_kw : numpy.ndarray
        The shortfall that would be a deficit in a row taken alone. [kW]
    tolerance_kw : float
        How far rows at one level may differ. [kW]
    min_shortfall_kw : float
        Rows that lose less are not marked. [kW]
    """
    rows = np.flatnonzero(shortfall_kw >= min_shortfall_kw)
    severity = shortfall_kw / deficit_kw
    held_rows = np.ones(len(rows))
    total_severity = severity[rows]
    least_kw = most_kw = shortfall_kw[rows]
    for direction in (-1, 1):
        is_capped = np.ones(len(rows), dtype=bool)
        for neighbour, is_near in walk_outwards(time_s, rows, direction, REACH_S):
            rise_kw = power_kw[neighbour] - power_kw[rows]
            is_capped &= is_near & ~(rise_kw > 2 * tolerance_kw)
            is_held = is_capped & (np.abs(rise_kw) <= tolerance_kw)
            held_rows += is_held
            total_severity += np.where(is_held, severity[neighbour], 0.0)
            held_shortfall_kw = np.where(is_held, shortfall_kw[neighbour], np.nan)
            least_kw = np.fmin(least_kw, held_shortfall_kw)
            most_kw = np.fmax(most_kw, held_shortfall_kw)

    # Power that ignores a real change of wind needs less proof, the more rows agree.
    ignores_wind = most_kw - least_kw >= MIN_IGNORED_TOLERANCES * tolerance_kw
    needed = np.where(ignores_wind, np.sqrt(held_rows), held_rows)
    is_shelf = np.zeros(len(power_kw), dtype=bool)
    is_shelf[rows] = (held_rows >= MIN_HELD_ROWS) & (total_severity >= needed)
    return is_shelf
