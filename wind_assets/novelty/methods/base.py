"""The interface of all detectors."""

import copy
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from shared.estimator import Estimator
from shared.storage import get_arrays, set_arrays


class Detector(Estimator, ABC):
    """Scores records, one a row, with wind speed in the last column.

    Constructors store keyword options. What is learnt ends in an underscore.
    """

    PUBLISHED: ClassVar[dict[str, Any]]
    LEARNS_OUTSIDE_BAND: ClassVar[bool] = False

    @abstractmethod
    def _learn(self, records: Floats) -> None:
        """Set the learnt attributes."""

    @abstractmethod
    def _score(self, records: Floats) -> Floats:
        """Score complete records."""

    @classmethod
    def published(cls, **changes: Any) -> Self:
        """Make the detector with the options of Nhantingo (2026)."""
        return cls(**cls.PUBLISHED | changes)

    def fit(self, records: Floats, is_in_band: Mask | None = None) -> Self:
        """Learn from the complete records that were pre-classified as normal.

        Raises
        ------
        ModelSkipped
            If there are too few, or a column never varies.
        """
        if is_in_band is not None and not self.LEARNS_OUTSIDE_BAND:
            records = records[is_in_band]
        records = records[np.isfinite(records).all(axis=1)]
        n_records, n_variables = records.shape
        if n_records <= n_variables:
            raise ModelSkipped(f"{n_records} records cannot describe {n_variables} variables")
        if (constant := np.flatnonzero(np.ptp(records, axis=0) == 0)).size:
            raise ModelSkipped(
                f"variable {constant[0] + 1} of {n_variables} is constant in the training rows"
            )
        self._learn(records)
        return self

    def refitted(self, records: Floats, is_in_band: Mask) -> Self:
        """Give a copy fitted to other records, keeping any choice that is slow to make."""
        return copy.copy(self).fit(records, is_in_band)

    def score(self, records: Floats) -> Floats:
        """Give scores, lower for stranger records, and NaN where there is no estimate."""
        scores = np.full(len(records), np.nan)
        is_complete = np.isfinite(records).all(axis=1)
        scores[is_complete] = self._score(records[is_complete])
        return scores

    def score_samples(self, records: Floats) -> Floats:
        """The same, under the name that scikit-learn's outlier detectors use."""
        return self.score(records)

    def to_dict(self) -> dict[str, Any]:
        """Give the options and all that was learnt, as JSON values."""
        return get_arrays(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Restore what `to_dict` of the same class gave."""
        detector = cls()
        set_arrays(detector, stored)
        return detector
