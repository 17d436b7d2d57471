"""The method of bins, the baseline that every other curve has to beat."""

import numpy as np
import polars as pl

from shared.arrays import Floats
from wind_assets.power_curves.base import PowerCurve
from wind_assets.power_curves.binning import bin_power


class BinnedCurve(PowerCurve):
    """Straight lines between the mean speeds and powers of 0.5 m/s bins.

    Attributes
    ----------
    bin_kw_, standard_error_kw_ : numpy.ndarray
        Each bin's mean power, and the standard error of that mean.
    """

    def _learn(self, wind_speed_ms: Floats, power_kw: Floats) -> None:
        rows = pl.DataFrame({"wind_speed_ms": wind_speed_ms, "power_kw": power_kw})
        bins = bin_power(rows)
        self.bin_kw_ = bins["power_kw"].to_numpy()
        self.standard_error_kw_ = bins["standard_error_kw"].to_numpy()

    def _evaluate(self, wind_speed_ms: Floats) -> Floats:
        return np.interp(wind_speed_ms, self.bin_ms_, self.bin_kw_)
