"""How a power curve continues at wind speeds its data does not reach."""

import numpy as np

from shared.arrays import Floats
from wind_assets.turbine import TurbineSpec

# Curves of pitch-regulated turbines are close to rated·(1 - exp(-(v/c)^4)).
_SHAPE_EXPONENT = 4.0
_PLATEAU_SPAN_MS = 2.0
_PLATEAU_RISE = 0.03


def extend_curve(
    wind_speed_ms: Floats, known_ms: Floats, known_kw: Floats, turbine: TurbineSpec
) -> Floats:
    """Interpolate a curve's known points, and continue it on both sides.

    Holding the last value would understate every storm after a calm training
    period, so the curve climbs on towards rated power unless it has already
    levelled off. Below the first point it falls to zero at cut-in.
    """
    power_kw = np.interp(wind_speed_ms, known_ms, known_kw)

    below = wind_speed_ms < known_ms[0]
    start_ms = min(turbine.cut_in_ms, known_ms[0] - 0.5)
    share = (wind_speed_ms[below] - start_ms) / (known_ms[0] - start_ms)
    power_kw[below] = known_kw[0] * share.clip(min=0) ** 2

    shortfall = 1 - known_kw[-1] / turbine.rated_power_kw
    if shortfall > 0 and not _has_leveled_off(known_ms, known_kw):
        above = wind_speed_ms > known_ms[-1]
        exponent = (wind_speed_ms[above] / known_ms[-1]) ** _SHAPE_EXPONENT
        power_kw[above] = turbine.rated_power_kw * (1 - shortfall**exponent)
    return power_kw


def _has_leveled_off(known_ms: Floats, known_kw: Floats) -> bool:
    earlier_kw = np.interp(known_ms[-1] - _PLATEAU_SPAN_MS, known_ms, known_kw)
    return bool(known_kw[-1] < (1 + _PLATEAU_RISE) * earlier_kw)
