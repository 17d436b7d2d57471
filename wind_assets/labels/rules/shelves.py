"""Curtailment shelves: power held at one level while the wind would give more.

A cap just under the curve hides within the normal scatter, and a long one moves
a wind bin's median. Both are recognised by shape, not by distance from the curve.
"""

from collections.abc import Callable

import numpy as np

from shared.arrays import Floats, Integers, Mask
from shared.quality.runs import neighbours
from wind_assets.labels.rules.rows import Deviation

REACH_S = 3 * 3600
MIN_HELD_ROWS = 3
MIN_IGNORED_TOLERANCES = 5
MIN_SWING_MS = 0.3
# Bounds the memory: with one-minute data, each row is paired with up to 360 others.
BATCH_ROWS = 4000


def looks_held(power_kw: Floats, wind_ms: Floats, follows: Mask, tolerance_kw: float) -> Mask:
    """Whether power stays put from row to row although the wind moves.

    This needs no curve, so it can keep shelves out of the first fit of one.
    """

    def swing(values: Floats) -> Floats:
        before, after = neighbours(values, follows)
        return np.fmax(values, np.fmax(before, after)) - np.fmin(values, np.fmin(before, after))

    return (swing(power_kw) <= tolerance_kw) & (swing(wind_ms) >= MIN_SWING_MS)


def find_shelves(
    time_s: Integers,
    power_kw: Floats,
    rows: Integers,
    compare: Callable[[Integers], Deviation],
    tolerance_kw: float,
) -> Mask:
    """Tell which of `rows` lose their power to a cap.

    A row's level is a cap when, in the stretch of up to three hours either side
    in which power never rises above it, at least three rows sit at that level
    and their shortfalls are too large for chance. Lulls do not end the stretch.

    Parameters
    ----------
    time_s : numpy.ndarray
        Sorted interval starts. [s]
    power_kw : numpy.ndarray
        Measured power, NaN where unusable. [kW]
    rows : numpy.ndarray
        Numbers of the rows to judge. Any row can be evidence.
    compare : callable
        Holds the rows with the given numbers against the curve.
    tolerance_kw : float
        How far rows at one level may differ. [kW]

    References
    ----------
    .. [1] Sunvane's own method. See "The rules" in docs/methods/labels.md.
    """
    verdicts = []
    for batch in np.array_split(rows, 1 + len(rows) // BATCH_ROWS):
        owner, held = _held_at_level(time_s, power_kw, batch, tolerance_kw)
        verdicts.append(_is_beyond_chance(owner, compare(held), tolerance_kw))
    return np.concatenate(verdicts)


def _held_at_level(
    time_s: Integers, power_kw: Floats, rows: Integers, tolerance_kw: float
) -> tuple[Integers, Integers]:
    """Pair each position in `rows` with every row at its level in its stretch, itself included.

    Two walkers leave each row, one either way, and drop out where the stretch ends.
    """
    owners, held = [np.arange(len(rows))], [rows]
    producing = np.flatnonzero(~np.isnan(power_kw[rows]))
    owner, step = np.tile(producing, 2), np.repeat([-1, 1], len(producing))
    level_kw, own_s, at = power_kw[rows], time_s[rows], rows[owner]
    while len(owner):
        at = at + step
        is_near = np.abs(time_s.take(at, mode="clip") - own_s[owner]) <= REACH_S
        is_near &= (at >= 0) & (at < len(time_s))
        rise_kw = power_kw.take(at, mode="clip") - level_kw[owner]
        is_held = is_near & (np.abs(rise_kw) <= tolerance_kw)
        owners.append(owner[is_held])
        held.append(at[is_held])
        goes_on = np.flatnonzero(is_near & ~(rise_kw > 2 * tolerance_kw))
        owner, step, at = owner[goes_on], step[goes_on], at[goes_on]
    return np.concatenate(owners), np.concatenate(held)


def _is_beyond_chance(owner: Integers, held: Deviation, tolerance_kw: float) -> Mask:
    held_rows = np.bincount(owner)
    total_severity = np.bincount(owner, held.shortfall_kw / held.deficit_kw)
    least_kw, most_kw = np.full(len(held_rows), np.inf), np.full(len(held_rows), -np.inf)
    np.minimum.at(least_kw, owner, held.shortfall_kw)
    np.maximum.at(most_kw, owner, held.shortfall_kw)

    # Power that ignores a real change of wind needs less proof, the more rows agree.
    ignores_wind = most_kw - least_kw >= MIN_IGNORED_TOLERANCES * tolerance_kw
    needed = np.where(ignores_wind, np.sqrt(held_rows), held_rows)
    return (held_rows >= MIN_HELD_ROWS) & (total_severity >= needed)
