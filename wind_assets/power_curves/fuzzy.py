"""Fuzzy sets over wind speed: where they lie, how wide they are, how they blend."""

from typing import Literal

import numpy as np

from shared.arrays import Floats

SetShape = Literal["gaussian", "triangular"]

# Share of the distance to the farthest centre that each heuristic takes as width.
_HEURISTICS = {"H1": 2.0, "H2": 1 / 2, "H3": 1 / 3, "H4": 1 / 4, "H5": 1 / 5}


def cluster_centers(wind_speed_ms: Floats, start_ms: Floats, steps: int = 300) -> Floats:
    """Run k-means on wind speed alone, from the given centres, and sort the result."""
    from sklearn.cluster import KMeans

    speeds_ms, counts = np.unique(wind_speed_ms.round(2), return_counts=True)
    kmeans = KMeans(len(start_ms), init=start_ms[:, None], max_iter=steps, tol=0)
    kmeans.fit(speeds_ms[:, None], sample_weight=counts)
    return np.unique(kmeans.cluster_centers_)


def heuristic_widths(centers_ms: Floats, heuristic: str) -> Floats:
    """Give each rule a width by one of the heuristics H1 to H5 of Brasil (2018)."""
    farthest_ms = np.maximum(centers_ms - centers_ms[0], centers_ms[-1] - centers_ms)
    # A lone rule fires fully at any width, so long as that is not zero.
    return _HEURISTICS[heuristic] * np.where(farthest_ms > 0, farthest_ms, 1.0)


def leaves_gap(centers_ms: Floats, half_widths_ms: Floats) -> bool:
    """Tell whether two neighbouring triangular sets fail to overlap."""
    return bool(np.any(np.diff(centers_ms) >= half_widths_ms[:-1] + half_widths_ms[1:]))


def activations(
    wind_speed_ms: Floats,
    centers_ms: Floats,
    widths_ms: Floats,
    shape: SetShape = "gaussian",
) -> Floats:
    """Share each speed among the rules: a column per rule, each row summing to one."""
    distance = (wind_speed_ms - centers_ms[:, None]) / widths_ms[:, None]
    if shape == "gaussian":
        exponent = -0.5 * distance**2
        # As a softmax, so that far from every centre it is not 0/0.
        membership = np.exp(exponent - exponent.max(axis=0))
    else:
        membership = np.maximum(1 - np.abs(distance), 0)
        membership[0, distance[0] < 0] = 1
        membership[-1, distance[-1] > 0] = 1
    return np.asarray(membership / membership.sum(axis=0)).T


def rule_design(wind_speed_ms: Floats, shares: Floats) -> Floats:
    """Lay out the joint regression: all rules' intercepts, then all their slopes."""
    return np.hstack([shares, shares * wind_speed_ms[:, None]])
