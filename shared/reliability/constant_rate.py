"""What few events can tell: a constant rate, with exact intervals."""

import math
from functools import lru_cache

from scipy import special, stats

from shared.reliability.fitting import CONFIDENCE
from shared.reliability.renewal import Estimate

_TAIL = (1 - CONFIDENCE) / 2


# Thousands of rows that never failed ask the same.
@lru_cache
def mean_time(exposure: float, n_events: int) -> Estimate:
    """Give the mean time between events, with its exact 95% interval.

        T / n, between 2T / χ²(0.975; 2n + 2) and 2T / χ²(0.025; 2n)

    With no event, the mean and the upper end are infinite, and the lower is a one-sided 95% bound.

    Parameters
    ----------
    exposure : float
        The time T in which events could occur, in any unit.
    n_events : int
        How many did.

    References
    ----------
    .. [1] Garwood (1936); IEC 60605-4, for time-terminated observation.
    """
    if not n_events:
        return Estimate(math.inf, exposure / -math.log(1 - CONFIDENCE), math.inf)
    most, fewest = special.chdtri(2 * n_events + 2, _TAIL), special.chdtri(2 * n_events, 1 - _TAIL)
    return Estimate(exposure / n_events, float(2 * exposure / most), float(2 * exposure / fewest))


@lru_cache
def forecast(n_events: int, observed: float, ahead: float) -> Estimate:
    """Give the events to expect in a time ``ahead``, with a 95% interval for their number.

    It allows for chance and for the rate's own uncertainty: the count is negative binomial, from
    Jeffreys' prior. Both times are summed over the units, in any one unit of time.
    """
    counts = stats.nbinom(n_events + 0.5, observed / (observed + ahead))
    return Estimate(
        n_events * ahead / observed, float(counts.ppf(_TAIL)), float(counts.ppf(1 - _TAIL))
    )
