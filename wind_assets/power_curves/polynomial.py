"""Polynomial power curves."""

import numpy as np

from shared.arrays import Floats
from wind_assets.power_curves.linear import LinearCurve


class PolynomialCurve(LinearCurve):
    """A polynomial in wind speed, fitted by least squares.

    The coefficients are those of Legendre polynomials over the speeds seen: at
    degree 8, plain powers of the speed have a condition number near 10¹².
    """

    def _design(self, wind_speed_ms: Floats) -> Floats:
        low_ms, high_ms = self.bin_ms_[[0, -1]]
        position = 2 * (wind_speed_ms - low_ms) / (high_ms - low_ms) - 1
        degree = self.settings.polynomial_degree
        return np.asarray(np.polynomial.legendre.legvander(position, degree))


class BisquarePolynomialCurve(PolynomialCurve):
    """The same polynomial, fitted with Tukey's bisquare."""

    loss = "bisquare"
