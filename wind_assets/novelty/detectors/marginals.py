"""One variable's empirical distribution, as a table short enough to store."""

import numpy as np
from scipy import ndimage, special

from shared.arrays import Floats

_KNOTS = 257


def tabulate_marginal(values: Floats) -> Floats:
    """Give three rows: sample values, their rank / (n + 1), and their log density.

    Values are picked more closely in the tails, and include both extremes. Ties
    share their mean rank. The density is a Gaussian kernel estimate.
    """
    ordered, count = np.sort(values), len(values)
    reach = special.ndtri(count / (count + 1))
    ranks = special.ndtr(np.linspace(-reach, reach, _KNOTS)) * (count + 1)
    knots = ordered[ranks.round().astype(np.int64) - 1]
    below, up_to = np.searchsorted(ordered, knots), np.searchsorted(ordered, knots, "right")
    levels = (below + up_to + 1) / 2 / (count + 1)

    heights, edges = np.histogram(ordered, bins=_KNOTS, density=True)
    bandwidth = 1.06 * ordered.std() * count**-0.2  # Silverman's rule
    smooth = ndimage.gaussian_filter1d(heights, bandwidth / (edges[1] - edges[0]), mode="constant")
    cells = np.digitize(knots, edges[1:-1])
    return np.stack([knots, levels, np.log(smooth[cells])])
