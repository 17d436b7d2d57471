"""Curtailment shelves: power held at one level while the wind would give more.

A cap just under the curve hides within the normal scatter, and a long one moves
a wind bin's median. Both are recognised by shape, not by distance from the curve.
"""

import numpy as np

from shared.arrays import Floats, Integers, Mask
from shared.quality.runs import neighbours
from wind_assets.labels.rules.rows import Deviation

REACH_S = 3 * 3600
# In steady wind any loss is flat for a while, so there a shelf needs more rows.
MIN_HELD_ROWS, MIN_STEADY_ROWS = 3, 6
MAX_WIDTH_SHARE = 0.05
SPARE_SPREADS, MAX_FALLS, HELD_PER_FALL = 1.5, 2, 2
MIN_IGNORED_TOLERANCES, MIN_IGNORED_SPREADS = 5, 3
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
    time_s: Integers, power_kw: Floats, compared: Deviation, rows: Integers, tolerance_kw: float
) -> Mask:
    """Tell which of `rows` lose their power to a cap.

    A row's level is a cap when, in the stretch of up to three hours either side in which power
    never rises above it, at least three rows sit at that level and their shortfalls are too large
    for chance. It must also be flat: most rows with wind to spare sit at it.
    Scattered losses, as from ice, have such levels by chance but fall below them.

    Parameters
    ----------
    time_s : numpy.ndarray
        Sorted interval starts. [s]
    power_kw : numpy.ndarray
        Measured power, NaN where unusable. [kW]
    compared : Deviation
        The same rows against the curve.
    rows : numpy.ndarray
        Numbers of the rows to judge. Any row can be evidence.
    tolerance_kw : float
        How far rows at one level may differ. [kW]

    References
    ----------
    .. [1] Sunvane's own method. See "The rules" in docs/methods/labels.md.
    """
    sure_kw = compared.median_kw - SPARE_SPREADS * compared.spread_kw
    verdicts = []
    for batch in np.array_split(rows, 1 + len(rows) // BATCH_ROWS):
        owner, held, is_flat = _held_at_level(time_s, power_kw, sure_kw, batch, tolerance_kw)
        verdicts.append(is_flat & _is_beyond_chance(owner, held, compared, tolerance_kw))
    return np.concatenate(verdicts)


def _held_at_level(
    time_s: Integers, power_kw: Floats, sure_kw: Floats, rows: Integers, tolerance_kw: float
) -> tuple[Integers, Integers, Mask]:
    """Pair each position in `rows` with every row at its level in its stretch, itself included.

    Two walkers leave each row, one either way, and drop out where the stretch ends, or where it
    has fallen below the level too often. A lull does not count against it.
    """
    owners, held = [np.arange(len(rows))], [rows]
    producing = np.flatnonzero(~np.isnan(power_kw[rows]))
    owner, step = np.tile(producing, 2), np.repeat([-1, 1], len(producing))
    level_kw, own_s, at = power_kw[rows], time_s[rows], rows[owner]
    width_kw = np.minimum(tolerance_kw, MAX_WIDTH_SHARE * level_kw)
    balance = np.zeros(len(owner))
    n_held, n_fallen = np.ones(len(rows)), np.zeros(len(rows))
    while len(owner):
        at = at + step
        is_near = np.abs(time_s.take(at, mode="clip") - own_s[owner]) <= REACH_S
        is_near &= (at >= 0) & (at < len(time_s))
        rise_kw = power_kw.take(at, mode="clip") - level_kw[owner]
        is_held = is_near & (np.abs(rise_kw) <= width_kw[owner])
        has_fallen = is_near & (rise_kw < -width_kw[owner])
        has_fallen &= sure_kw.take(at, mode="clip") > level_kw[owner]
        owners.append(owner[is_held])
        held.append(at[is_held])
        np.add.at(n_held, owner, is_held)
        np.add.at(n_fallen, owner, has_fallen)
        balance = balance + 0.5 * is_held - has_fallen
        goes_on = np.flatnonzero(is_near & ~(rise_kw > 2 * tolerance_kw) & (balance > -MAX_FALLS))
        owner, step, at, balance = owner[goes_on], step[goes_on], at[goes_on], balance[goes_on]
    return np.concatenate(owners), np.concatenate(held), n_held >= HELD_PER_FALL * n_fallen


def _is_beyond_chance(
    owner: Integers, held: Integers, compared: Deviation, tolerance_kw: float
) -> Mask:
    shortfall_kw = compared.shortfall_kw[held]
    held_rows = np.bincount(owner)
    total_severity = np.bincount(owner, shortfall_kw / compared.shelf_kw[held])
    least_kw, most_kw = np.full(len(held_rows), np.inf), np.full(len(held_rows), -np.inf)
    np.minimum.at(least_kw, owner, shortfall_kw)
    np.maximum.at(most_kw, owner, shortfall_kw)

    # Power that ignores a real change of wind needs less proof, the more rows agree.
    spread_kw = np.bincount(owner, compared.spread_kw[held]) / held_rows
    ignores_wind = most_kw - least_kw >= np.maximum(
        MIN_IGNORED_TOLERANCES * tolerance_kw, MIN_IGNORED_SPREADS * spread_kw
    )
    needed = np.where(ignores_wind, np.sqrt(held_rows), held_rows)
    fewest = np.where(ignores_wind, MIN_HELD_ROWS, MIN_STEADY_ROWS)
    return (held_rows >= fewest) & (total_severity >= needed)
