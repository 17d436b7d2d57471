"""Curves that are linear in their coefficients, and so can be fitted robustly."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from shared.arrays import Floats
from wind_assets.power_curves.base import PowerCurve
from wind_assets.power_curves.binning import bin_number
from wind_assets.power_curves.robust import LinearFit, Loss, fit_linear


class LinearCurve(PowerCurve):
    """A weighted sum of fixed functions of wind speed.

    Attributes
    ----------
    coefficients_ : numpy.ndarray
        One for each column of the design.
    last_fit : LinearFit
        Weights, scales and iteration count. Being per row, they are not stored.
    """

    loss: ClassVar[Loss] = "ols"

    @property
    def is_robust(self) -> bool:
        """Whether the fit follows typical operation, which is not the mean."""
        return self.loss != "ols"

    @abstractmethod
    def _design(self, wind_speed_ms: Floats) -> Floats:
        """Evaluate the functions, one to a column."""

    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        scale_groups = None
        if self.settings.robust_scale == "by_speed":
            # Rows of bins too thin to have a scale borrow that of the next full bin.
            full_bins = bin_number(self.bin_ms_)
            scale_groups = np.searchsorted(full_bins[:-1], bin_number(wind_speed_ms))
        self.last_fit: LinearFit = fit_linear(
            self._design(wind_speed_ms),
            power_kw,
            self.loss,
            scale_groups=scale_groups,
            start=self.settings.robust_start,
        )
        self.coefficients_ = self.last_fit.coefficients

    def _evaluate(self, wind_speed_ms: Floats) -> Floats:
        return self._design(wind_speed_ms) @ self.coefficients_
