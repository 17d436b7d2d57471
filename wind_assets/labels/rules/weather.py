"""Losses to the weather that outlast their plainest rows: the wait after a storm, and icing."""

import numpy as np

from shared.arrays import Floats, Integers, Mask, floats
from shared.quality.runs import DAY_S, run_rows
from wind_assets.labels.rules.rows import NEAR_RATED_SHARE, Deviation, Rows
from wind_assets.turbine import TurbineSpec

MEMORY_DAYS = 2
# Gusts trip a turbine at mean speeds below cut-out, and it restarts well below that.
GUSTY_SHARE, RESTART_SHARE = 0.9, 0.68
# A nacelle's sensor reads a degree or two above the blades' air.
ICING_C, THAW_C = 3.0, 5.0
P10_SPREADS = 1.2816
RECOVERY_ROWS = 3
ONSET_S = 18 * 3600


def is_storm(rows: Rows, is_short: Mask, is_stopped: Mask, spec: TurbineSpec) -> Mask:
    """Mark deficits and stops from a cut-out until the restart, or until a restart is overdue."""
    is_gusty = np.fmax(rows.wind_ms, np.roll(rows.wind_ms, 1)) >= GUSTY_SHARE * spec.cut_out_ms
    trips = is_stopped & ~np.roll(is_stopped, 1) & rows.follows & is_gusty
    begins = trips | (is_short & (rows.wind_ms >= spec.cut_out_ms))
    ends = rows.is_valid & (~is_short | (rows.wind_ms < RESTART_SHARE * spec.cut_out_ms))
    is_waiting = _between(begins, ends, rows.start_s, MEMORY_DAYS * DAY_S)
    return is_short & (is_waiting | np.roll(trips, -1))


def is_iced(
    rows: Rows, compared: Deviation, is_lasting: Mask, is_calm: Mask, rated_kw: float
) -> Mask:
    """Mark the rows of an icing event that lie below the curve's 10th percentile.

    Task 19 opens an event at three such rows in the cold, which chance gives every few hours. Here
    it takes a lasting deficit, and reaches back from there. Three rows above the percentile end it,
    as there, and so does a thaw. A stop within an event is one for ice.

    Parameters
    ----------
    rows, compared : Rows, Deviation
        One turbine's rows, and their deviation from its median curve.
    is_lasting : numpy.ndarray
        Lasting deficits that no cap, stop or storm explains.
    is_calm : numpy.ndarray
        Rows with too little wind to say anything.
    rated_kw : float
        The turbine's rating. [kW]

    References
    ----------
    .. [1] IEA Wind Task 19, the T19IceLossMethod (2019), classes A and B.
    """
    air_c: Floats = floats(rows.frame, "ambient_temp_c")
    begins = is_lasting & (air_c <= ICING_C)
    if not begins.any():
        return begins
    is_telling = rows.is_valid & ~is_calm
    is_low = is_telling & (compared.shortfall_kw > P10_SPREADS * compared.spread_kw)
    is_low &= rows.power_kw < NEAR_RATED_SHARE * rated_kw
    is_well = is_telling & ~is_low
    has_recovered = is_well & (
        run_rows(is_well & np.roll(is_well, 1) & rows.follows) >= RECOVERY_ROWS
    )
    ends = has_recovered | (air_c > THAW_C)
    before = _between(begins[::-1], (ends | is_calm)[::-1], -rows.start_s[::-1], ONSET_S)[::-1]
    is_running = rows.power_kw > 0
    after = _between(begins, ends, rows.start_s, MEMORY_DAYS * DAY_S)
    return is_low & (after | (before & is_running))


def _between(begins: Mask, ends: Mask, time_s: Integers, longest_s: int) -> Mask:
    """Mark the rows from each beginning up to the next end, for so long at most."""
    numbers = np.arange(begins.size)
    last_begin, last_end = (
        np.maximum.accumulate(np.where(own, numbers, -1)) for own in (begins, ends)
    )
    return (last_begin >= np.maximum(last_end, 0)) & (time_s - time_s[last_begin] <= longest_s)
