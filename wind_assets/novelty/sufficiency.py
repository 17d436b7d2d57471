"""Whether training rows are enough, and varied enough, to learn from."""

import numpy as np
import polars as pl

from shared.arrays import Floats, floats
from shared.errors import ModelSkipped
from wind_assets.novelty.variables import measured

MIN_TRAINING_ROWS = 1000


def check_enough(rows: pl.DataFrame, what: str) -> None:
    """Raise `ModelSkipped` unless the rows, described by `what`, can be learnt from."""
    if rows.height < MIN_TRAINING_ROWS:
        raise ModelSkipped(
            f"the training window holds {rows.height} {what}, "
            f"and novelty detection needs {MIN_TRAINING_ROWS}"
        )
    for signal in ("power_kw", "wind_speed_ms"):
        if not _varies(floats(rows, signal)):
            raise ModelSkipped(f"{signal} is constant in the training window")


def has_rotor_speed(rows: pl.DataFrame) -> bool:
    """Whether enough rows carry a rotor speed that varies."""
    rotor_rpm = measured(rows, "rotor_speed_rpm")
    known_rpm = rotor_rpm[np.isfinite(rotor_rpm)]
    return len(known_rpm) >= MIN_TRAINING_ROWS and _varies(known_rpm)


def _varies(values: Floats) -> bool:
    return bool(np.ptp(np.quantile(values, [0.1, 0.9])) > 0)
