"""Sets aside the rows that say nothing about tracking, and pools the rest into half hours."""

from dataclasses import dataclass

import numpy as np

from pv_assets.simulation.day import Day
from pv_assets.sky import DAYLIGHT_HEIGHT, Sky, daylight_s
from pv_assets.states import Cause
from pv_assets.tracker import TrackerSpec

BLOCK_S = 1800
MIN_BLOCKS = 5
MIN_COVERAGE, MAX_DEAD_SHARE = 0.5, 0.2
MIN_BEAM_SHARE = 0.12
STOW_DAY_S = 39 * 300
STOW_LEAD_S, STOW_HOLD_S = 900, 3600
# Even modules turned away from the sun make several times this share of a level array's power.
OUTAGE_SHARE = 0.015
OUTAGE_MIN_GHI_WM2 = 50.0
# Power by night means that the clock or the time zone is far out.
NIGHT_POWER_SHARE, MAX_NIGHT_PRODUCTION_S = 0.03, 3600
# Beam is found by dividing by the sun's height, and horizons cast shade, so low sun counts less.
WEIGHTED_HEIGHTS = np.sin(np.radians([7.0, 25.0]))


@dataclass(frozen=True)
class Blocks:
    """A day's usable rows, averaged so that a cloud over only the sensor matters little."""

    latitude: float
    sky: Sky
    middle_s: np.ndarray
    power_kw: np.ndarray
    weight: np.ndarray


@dataclass(frozen=True)
class Screening:
    """Masks over a day's rows, and either its blocks or the obstacle to judging it."""

    is_usable: np.ndarray
    is_calm: np.ndarray
    outage_share: float
    obstacle: Cause | None
    blocks: Blocks | None = None


def is_measured_daylight(day: Day) -> np.ndarray:
    """Mark the daylight rows that have both power and GHI."""
    return (day.sun_height >= DAYLIGHT_HEIGHT) & ~np.isnan(day.power_kw + day.ghi_wm2)


def windy_s(day: Day, limit_ms: float) -> float:
    """Give the daylight time with wind above a limit."""
    return float(day.interval_s @ ((day.wind_speed_ms > limit_ms) & (day.sun_height > 0)))


def screen(day: Day, spec: TrackerSpec) -> Screening:
    """Mask gaps, inverter outages and stows, and see whether enough of the day is left.

    Parameters
    ----------
    day : Day
        One tracker-day.
    spec : TrackerSpec
        Gives the rated power and the stow wind speed.

    References
    ----------
    .. [1] The DKASC tracker study, the day rules for gaps and wind; the other tests are Sunvane's
           own. See "Daily state" in docs/methods/trackers.md.
    """
    is_measured = is_measured_daylight(day)
    is_out = _is_outage(day, spec) & is_measured
    is_logged = np.zeros_like(is_out) if day.is_logged_off is None else day.is_logged_off
    is_calm = _is_calm(day, spec) & ~is_logged
    is_usable = is_measured & ~is_out & is_calm
    measured_s, out_s, usable_s = (day.interval_s @ m for m in (is_measured, is_out, is_usable))
    whole_s = daylight_s(day.location, day.date)
    outage_share = float(out_s / max(measured_s, 1))

    def obstructed(obstacle: Cause) -> Screening:
        return Screening(is_usable, is_calm, outage_share, obstacle)

    if _night_production_s(day, spec) > MAX_NIGHT_PRODUCTION_S:
        return obstructed(Cause.CLOCK_SHIFT)
    if day.interval_s @ (is_logged & (day.sun_height > 0)) > STOW_DAY_S:
        return obstructed(Cause.LOGGED)
    if day.interval_s @ day.is_sensor_dead > MAX_DEAD_SHARE * whole_s:
        return obstructed(Cause.IRRADIANCE_SENSOR)
    if measured_s < MIN_COVERAGE * whole_s:
        return obstructed(Cause.NO_DATA)
    if windy_s(day, spec.stow_limit_ms) > STOW_DAY_S:
        return obstructed(Cause.WIND)
    if usable_s < MIN_COVERAGE * whole_s:
        is_mostly_outage = out_s >= (measured_s - usable_s) / 2
        return obstructed(Cause.INVERTER_OUTAGE if is_mostly_outage else Cause.WIND)
    blocks = _pool(day, is_usable & (day.sun_height > WEIGHTED_HEIGHTS[0]))
    if blocks is None:
        return obstructed(Cause.INVERTER_OUTAGE if out_s else Cause.LOW_SUN)
    beam_wm2 = blocks.sky.dni_wm2 @ blocks.sky.sun_height
    if beam_wm2 <= MIN_BEAM_SHARE * blocks.sky.ghi_wm2.sum():
        return obstructed(Cause.OVERCAST)
    return Screening(is_usable, is_calm, outage_share, None, blocks)


def _night_production_s(day: Day, spec: TrackerSpec) -> float:
    is_producing = day.power_kw > NIGHT_POWER_SHARE * spec.rated_power_kw
    return float(day.interval_s @ (is_producing & (day.sun_height == 0)))


def _is_outage(day: Day, spec: TrackerSpec) -> np.ndarray:
    """Rows without power in sunlight, and their neighbours, which an outage may partly cover."""
    level_kw = spec.rated_power_kw * day.ghi_wm2 / 1000
    is_off = (day.power_kw < OUTAGE_SHARE * level_kw) & (day.ghi_wm2 > OUTAGE_MIN_GHI_WM2)
    return np.convolve(is_off, np.ones(3))[1:-1] > 0


def _is_calm(day: Day, spec: TrackerSpec) -> np.ndarray:
    """Rows clear of any stow, which outlasts the gust that set it off."""
    gusts_s = day.middle_s[day.wind_speed_ms > spec.stow_limit_ms]
    since_s = day.middle_s[:, None] - gusts_s
    return ~((since_s >= -STOW_LEAD_S) & (since_s <= STOW_HOLD_S)).any(axis=1)


def _pool(day: Day, is_chosen: np.ndarray) -> Blocks | None:
    middle_s, interval_s = day.middle_s[is_chosen], day.interval_s[is_chosen]
    block = middle_s // BLOCK_S
    seconds = (np.unique(block)[:, None] == block) * interval_s
    if len(seconds) < MIN_BLOCKS:
        return None
    block_s = seconds.sum(axis=1)
    averaging = seconds / block_s[:, None]
    count = day.sky.sun_height.size // day.start_s.size
    sky = day.sky.pooled(np.repeat(is_chosen, count), np.repeat(averaging, count, axis=1) / count)
    weight = np.sqrt(block_s / block_s.max()) * np.interp(sky.sun_height, WEIGHTED_HEIGHTS, [0, 1])
    power_kw = averaging @ day.power_kw[is_chosen]
    if weight @ power_kw <= 0:
        return None
    return Blocks(day.location.latitude, sky, averaging @ middle_s, power_kw, weight)
