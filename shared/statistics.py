"""Small pieces of statistics that several subjects use."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from shared.arrays import Floats

# The median absolute deviation of normal data, times this, is its standard deviation.
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class Scale:
    """Standardises columns by their mean and spread in training; a constant is only centred."""

    mean: list[float]
    std: list[float]

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Measure the columns of a matrix."""
        std = values.std(axis=0)
        return cls(values.mean(axis=0).tolist(), np.where(std > 1e-9, std, 1).tolist())

    def apply(self, values: Floats) -> Floats:
        """Standardise along the last axis."""
        return (values - np.array(self.mean)) / np.array(self.std)

    def undo(self, values: Floats) -> Floats:
        """Return to the original units."""
        return values * np.array(self.std) + np.array(self.mean)
