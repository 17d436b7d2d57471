"""Suspects a logger's clock when a day's light or power begins and ends at the wrong times."""

import numpy as np

from pv_assets.simulation.day import Day
from pv_assets.sky import daylight_s
from pv_assets.sun import sun_direction
from pv_assets.tracker import TrackerSpec

FIRST_LIGHT_WM2 = 15.0
FIRST_POWER_SHARE = 0.01
MIN_SHIFT_S = 600
# Clocks are wrong by whole intervals or by time zones, rarely by anything else.
SHIFT_STEPS_S = (900, 1800)
# A day this much shorter than its daylight has lost an edge to a gap or an outage.
MAX_SHORTFALL_S = 5400


def suspected_shifts(day: Day, spec: TrackerSpec) -> list[tuple[float, float]]:
    """List pairs of how far the weather's clock and the power's may run ahead, in seconds.

    These are only suspicions: cloud at dawn moves one edge, and so does a stall.
    """
    weather = _plausible_shifts_s(day, day.ghi_wm2, FIRST_LIGHT_WM2)
    power = _plausible_shifts_s(day, day.power_kw, FIRST_POWER_SHARE * spec.rated_power_kw)
    if not weather:
        return [(0.0, shift_s) for shift_s in power]
    shifts = [(shift_s, shift_s) for shift_s in weather]
    if not power:
        shifts += [(shift_s, 0.0) for shift_s in weather]
    return shifts


def light_offset_s(day: Day, spec: TrackerSpec) -> float:
    """Give how long after solar noon the middle of a day's light comes; NaN if it does not show."""
    if day.light == "clear_sky":
        return _offset_s(day, day.power_kw, FIRST_POWER_SHARE * spec.rated_power_kw)
    measured_wm2 = day.ghi_wm2 if day.light == "ghi" or day.poa_wm2 is None else day.poa_wm2
    return _offset_s(day, measured_wm2, FIRST_LIGHT_WM2)


def _offset_s(day: Day, values: np.ndarray, threshold: float) -> float:
    lit = np.flatnonzero(values > threshold)
    if lit.size < 2:
        return np.nan
    dawn_s = _crossing_s(day, values, threshold, lit[0], outward=-1)
    dusk_s = _crossing_s(day, values, threshold, lit[-1], outward=1)
    shortfall_s = abs(dusk_s - dawn_s - daylight_s(day.location, day.date))
    if shortfall_s > MAX_SHORTFALL_S + day.interval_s.max():
        return np.nan
    return _since_solar_noon_s(day, (dawn_s + dusk_s) / 2)


def _plausible_shifts_s(day: Day, values: np.ndarray, threshold: float) -> list[float]:
    shift_s, interval_s = _offset_s(day, values, threshold), day.interval_s.max()
    if not abs(shift_s) >= max(MIN_SHIFT_S, interval_s / 3):
        return []
    step_s = np.clip(interval_s, *SHIFT_STEPS_S)
    steps = {np.floor(shift_s / step_s), np.ceil(shift_s / step_s)} - {0}
    return [float(count * step_s) for count in sorted(steps)]


def _crossing_s(day: Day, values: np.ndarray, threshold: float, row: int, outward: int) -> float:
    """Interpolate the time at which the values pass the threshold, just beyond ``row``."""
    beyond = row + outward
    dark = values[beyond] if 0 <= beyond < values.size and values[beyond] > 0 else 0.0
    share = (values[row] - threshold) / (values[row] - dark)
    return float(day.middle_s[row] + outward * share * day.interval_s[row])


def _since_solar_noon_s(day: Day, epoch_s: float) -> float:
    east, north, up = sun_direction(day.location, np.array([epoch_s]))[0]
    latitude = np.radians(day.location.latitude)
    hour_angle = np.arctan2(-east, up * np.cos(latitude) - north * np.sin(latitude))
    return float(hour_angle / (2 * np.pi) * 86_400)
