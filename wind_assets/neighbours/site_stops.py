"""Tells a stop of a whole site, as by the grid, from turbines that each have their own trouble."""

import numpy as np

from shared.arrays import Mask
from shared.quality.runs import DAY_S
from wind_assets.neighbours.farm import RUNNING_SHARE, Farm

MOST = 0.7
# The turbines of one event stop within this time of each other.
TOGETHER_S = 3600


def in_site_stop(farm: Farm) -> Mask:
    """Mark, for each turbine, the intervals in which it stands with most of its site.

    Most must have stopped together, or so long ago that nobody ran in the last day. A turbine that
    was down long before the others has a stop of its own. Calms are marked too, and the rules tell
    them apart.

    References
    ----------
    .. [1] Sunvane's own method. See "Site events" in docs/methods/losses.md.
    """
    is_still, is_running = farm.load <= RUNNING_SHARE, farm.load > RUNNING_SHARE
    last_run_s = np.maximum.accumulate(np.where(is_running, farm.start_s, 0), axis=1)
    idle_s = np.minimum(farm.start_s - last_run_s, DAY_S)
    n_needed = np.maximum(np.ceil(MOST * (is_still | is_running).sum(axis=0)), 2).astype(int)
    marked = np.zeros_like(is_still)
    times = np.flatnonzero(is_still.sum(axis=0) >= n_needed)
    if not times.size:
        return marked
    idle_s = np.where(is_still[:, times], idle_s[:, times], np.nan)
    usual_s = np.take_along_axis(
        np.sort(idle_s, axis=0), is_still[None, :, times].sum(axis=1) // 2, 0
    )
    is_together = np.abs(idle_s - usual_s) <= TOGETHER_S
    n_together = is_together.sum(axis=0)
    marked[:, times] = (
        is_together & (n_together >= 2) & (2 * n_together > is_still[:, times].sum(0))
    )
    # The intervals in which it stops and starts belong to the event.
    marked[:, 1:] |= marked[:, :-1].copy()
    marked[:, :-1] |= marked[:, 1:].copy()
    return marked
