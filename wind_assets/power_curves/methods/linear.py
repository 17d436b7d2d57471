"""Curves that are linear in their coefficients, such as polynomials, and can be fitted robustly."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from shared.arrays import Floats
from wind_assets.power_curves.binning import bin_number
from wind_assets.power_curves.methods.base import PowerCurve
from wind_assets.power_curves.methods.robust import LinearFit, Loss, fit_linear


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


class PolynomialCurve(LinearCurve):
    """A polynomial in wind speed, fitted by least squares.

    The coefficients are those of Legendre polynomials over the speeds seen: at
    degree 8, plain powers of the speed have a condition number near 10¹².

    References
    ----------
    .. [1] Brasil (2018), the polynomial comparison model, of degree 1 to 8. See "Methods" in
           docs/methods/power-curves.md.
    """

    def _design(self, wind_speed_ms: Floats) -> Floats:
        low_ms, high_ms = self.bin_ms_[[0, -1]]
        position = 2 * (wind_speed_ms - low_ms) / (high_ms - low_ms) - 1
        degree = self.settings.polynomial_degree
        return np.asarray(np.polynomial.legendre.legvander(position, degree))


class BisquarePolynomialCurve(PolynomialCurve):
    """The same polynomial, fitted with Tukey's bisquare."""

    loss = "bisquare"
