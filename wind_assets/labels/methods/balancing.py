"""Choosing training rows, and giving rare classes their say among them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from shared.arrays import Floats, Integers, Mask
from shared.quality.runs import DAY_S

SMOTE_NEIGHBOURS = 5
VALIDATION_ONE_WEEK_IN = 5


class Examples(NamedTuple):
    """Feature vectors with their class numbers and weights."""

    vectors: Floats
    classes: Integers
    weights: Floats

    def take(self, rows: Mask | Integers) -> "Examples":
        return Examples(self.vectors[rows], self.classes[rows], self.weights[rows])

    def class_shares(self) -> Floats:
        """Each class's share of the total weight."""
        return np.asarray(np.bincount(self.classes, self.weights) / self.weights.sum())


def split_weeks(time_s: Integers) -> tuple[Mask, Mask]:
    """Mark training and validation rows: every fifth week, with a day's gap either side."""
    day = time_s // DAY_S
    weeks = np.unique(day // 7)[1::VALIDATION_ONE_WEEK_IN]
    is_near = np.isin((day - 1) // 7, weeks) | np.isin((day + 1) // 7, weeks)
    return ~is_near, np.isin(day // 7, weeks)


def thin(examples: Examples, max_class_rows: int, rng: np.random.Generator) -> Examples:
    """Sample each class down to a limit, keeping its heaviest rows first."""
    order = np.lexsort((rng.random(len(examples.weights)), -examples.weights))
    kept = [order[examples.classes[order] == one] for one in np.unique(examples.classes)]
    return examples.take(np.sort(np.concatenate([rows[:max_class_rows] for rows in kept])))


def weigh_classes(examples: Examples) -> Examples:
    """Scale weights so that every class has the same total, and their mean is one."""
    weights = examples.weights / examples.class_shares()[examples.classes]
    return examples._replace(weights=weights / weights.mean())


def smote(examples: Examples, rng: np.random.Generator) -> Examples:
    """Fill each class up to the largest with points between neighbours of the same class (SMOTE).

    Parameters
    ----------
    examples : Examples
        Standardised feature vectors. A new point has the weight of the one it starts from.
    rng : np.random.Generator
        Picks the starting points, one of their five nearest neighbours, and the step towards it.

    References
    ----------
    .. [1] Chawla et al. (2002), as Souza (2025) uses it to balance the states.
    """
    counts = np.bincount(examples.classes)
    parts = [examples]
    for one in np.flatnonzero((counts > 0) & (counts < counts.max())):
        own = examples.take(examples.classes == one)
        starts = own.take(rng.integers(counts[one], size=counts.max() - counts[one]))
        # Rank 1 is the point itself, which is all that a class of one has.
        ranks = list(range(2, min(SMOTE_NEIGHBOURS + 1, counts[one]) + 1)) or [1]
        _, neighbours = KDTree(own.vectors).query(starts.vectors, ranks)
        picked = rng.integers(len(ranks), size=len(neighbours))
        ends = own.vectors[neighbours[np.arange(len(picked)), picked]]
        steps = rng.random((len(ends), 1)) * (ends - starts.vectors)
        parts.append(starts._replace(vectors=starts.vectors + steps))
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))
