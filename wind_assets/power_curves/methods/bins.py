"""The method of bins, the baseline that every other curve has to beat."""

import numpy as np

from shared.arrays import Floats
from wind_assets.power_curves.binning import rows_by_bin
from wind_assets.power_curves.methods.base import PowerCurve


class BinnedCurve(PowerCurve):
    """Straight lines between the mean speeds and powers of 0.5 m/s bins.

    Attributes
    ----------
    bin_kw_, standard_error_kw_ : numpy.ndarray
        Each bin's mean power, and the standard error of that mean.

    References
    ----------
    .. [1] IEC 61400-12-1, the method of bins.
    """

    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        bins_kw = [power_kw[rows] for rows in rows_by_bin(wind_speed_ms)]
        self.bin_kw_ = np.array([kw.mean() for kw in bins_kw])
        self.standard_error_kw_ = np.array([kw.std(ddof=1) / np.sqrt(len(kw)) for kw in bins_kw])

    def _evaluate(self, wind_speed_ms: Floats) -> Floats:
        return np.interp(wind_speed_ms, self.bin_ms_, self.bin_kw_)
