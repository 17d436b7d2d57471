"""The sets of variables that detectors judge against the wind."""

import numpy as np
import polars as pl

from shared.arrays import Floats, floats
from wind_assets.novelty.settings import VariableSet

# In the order of the sets S1, S2 and S3 of Nhantingo (2026).
VARIABLES: dict[VariableSet, tuple[str, ...]] = {
    "power_rotor": ("power_kw", "rotor_speed_rpm"),
    "power": ("power_kw",),
    "torque": ("torque_kw_per_rpm",),
}


def measured(frame: pl.DataFrame, variable: str) -> Floats:
    """Give one variable, NaN where it is unknown or needs a rotor that reads as still."""
    values = floats(frame, variable)
    if variable == "rotor_speed_rpm":
        return np.where(values > 0, values, np.nan)
    if variable == "torque_kw_per_rpm":
        return floats(frame, "power_kw") / measured(frame, "rotor_speed_rpm")
    return values


def raw_records(frame: pl.DataFrame, variable_set: VariableSet) -> Floats:
    """Give the set's variables as measured, with wind speed last."""
    names = (*VARIABLES[variable_set], "wind_speed_ms")
    return np.column_stack([measured(frame, name) for name in names])
