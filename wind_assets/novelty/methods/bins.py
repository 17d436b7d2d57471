"""A band of quantiles in each 1 m/s bin of wind speed."""

from typing import Any, ClassVar

import numpy as np

from shared.arrays import Floats, Integers
from shared.errors import ModelSkipped
from wind_assets.novelty.methods.base import Detector

MIN_BIN_ROWS = 30
_NARROWEST_BAND = 1e-9


def wind_bin(wind_speed_ms: Floats) -> Integers:
    """Number the bins [0, 1], (1, 2], ... from zero, so 4.0 m/s is in bin 3."""
    return np.maximum(np.ceil(wind_speed_ms) - 1, 0).astype(np.int64)


class Bins(Detector):
    """Scores a record by the variable nearest to leaving its bin's 10-90% band.

    The score is the distance inside the band in band widths: zero on its edge and
    negative outside. It is NaN in a bin with fewer than `min_rows` training rows.

    Parameters
    ----------
    min_rows : int
        Training rows that a bin needs.

    References
    ----------
    .. [1] Nhantingo (2026), the bins detector.
    """

    PUBLISHED: ClassVar[dict[str, Any]] = {"min_rows": 1}
    LEARNS_OUTSIDE_BAND = True

    def __init__(self, *, min_rows: int = MIN_BIN_ROWS) -> None:
        self.min_rows = min_rows

    def _learn(self, records: Floats) -> None:
        bins = wind_bin(records[:, -1])
        self.bins_ = np.flatnonzero(np.bincount(bins) >= self.min_rows)
        if not self.bins_.size:
            raise ModelSkipped(f"no wind speed bin holds {self.min_rows} training rows")
        self.lower_, self.upper_ = np.stack(
            [np.quantile(records[bins == each, :-1], [0.1, 0.9], axis=0) for each in self.bins_],
            axis=1,
        )

    def _score(self, records: Floats) -> Floats:
        bins, values = wind_bin(records[:, -1]), records[:, :-1]
        position = np.searchsorted(self.bins_, bins).clip(max=len(self.bins_) - 1)
        lower, upper = self.lower_[position], self.upper_[position]
        width = np.maximum(upper - lower, _NARROWEST_BAND)
        margin = np.minimum(values - lower, upper - values) / width
        return np.where(self.bins_[position] == bins, margin.min(axis=1), np.nan)
