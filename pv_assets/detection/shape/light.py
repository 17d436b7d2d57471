"""Gives a day horizontal irradiance where the site measures it in the plane, or not at all."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pvlib

from pv_assets.detection.shape.expected import ExpectedPower
from pv_assets.detection.shape.hypotheses import DayFits, compare
from pv_assets.detection.shape.screening import screen
from pv_assets.simulation.day import Day
from pv_assets.simulation.power import PowerModel
from pv_assets.sky import DAYLIGHT_HEIGHT, Sky, extraterrestrial_wm2
from pv_assets.sun import sun_direction
from pv_assets.tracker import TrackerSpec

CLEARNESS_STEPS = np.linspace(0, 1, 26)[:, None]
# A day that some orientation fits this well, at about the usual level, had no clouds.
CLEAR_ERROR, MIN_CLEAR_GAIN = 0.05, 0.8
# The most that bright clouds add to any plane, as a share of what a level one gets when clear.
CLOUD_GLOW = 0.3
MIN_BLOCKS_BEYOND = 2
PLAINLY_BETTER, CLEAREST_AIR = 1.5, 1.2


def with_light(days: Iterable[Day], spec: TrackerSpec, *, is_measured: bool = True) -> list[Day]:
    """Fill in GHI: from an in-plane sensor or, if no light ``is_measured``, from a clear sky."""
    sensor = replace(PowerModel.nameplate(spec), ac_limit_kw=None)

    def lit(day: Day) -> Day:
        if not is_measured:
            return under_a_clear_sky(day)
        if (
            day.poa_wm2 is None
            or np.isfinite(day.poa_wm2).sum() <= 2 * np.isfinite(day.ghi_wm2).sum()
        ):
            return day
        return _from_the_plane(day, day.poa_wm2, sensor)

    return list(map(lit, days))


def under_a_clear_sky(day: Day) -> Day:
    """Replace a day's light by a cloudless sky's.

    References
    ----------
    .. [1] Meinel and Meinel (1976) for the beam, with Laue's (1970) term for altitude.
    """
    instants_s = day.start_s[:, None] + day.interval_s[:, None] * np.array([1, 3, 5]) / 6
    height = np.maximum(sun_direction(day.location, instants_s)[..., 2], 0)
    thin_air = 0.14 * max(day.location.altitude_m, 500) / 1000
    passed = (1 - thin_air) * 0.7 ** (np.maximum(height, 1e-3) ** -0.678) + thin_air * (height > 0)
    dni_wm2 = extraterrestrial_wm2(day.date.timetuple().tm_yday) * passed
    dhi_wm2 = 0.11 * dni_wm2 * np.sqrt(height)
    ghi_wm2 = dni_wm2 * height + dhi_wm2
    return replace(
        day, ghi_wm2=ghi_wm2.mean(axis=1), dhi_wm2=dhi_wm2.mean(axis=1), light="clear_sky"
    )


def is_cloudless(fits: DayFits) -> bool:
    """Tell whether a day fitted under a clear sky really had one."""
    best = min(fits.tracking, fits.stall.fit, key=lambda fit: fit.error)
    return best.error < CLEAR_ERROR and MIN_CLEAR_GAIN < best.gain


def outshines_every_stall(expected: ExpectedPower, power_kw: np.ndarray) -> bool:
    """Tell whether sunny spells gave more than any one orientation can, under any sky."""
    sky, model = expected.blocks.sky, expected.model
    glow_kw = CLOUD_GLOW * model.power_kw(sky.ghi_wm2, sky.air_temp_c)
    is_beyond = power_kw > 1.05 * expected.grid_kw + glow_kw
    return bool(is_beyond.sum(axis=1).min() >= MIN_BLOCKS_BEYOND)


def _from_the_plane(day: Day, poa_wm2: np.ndarray, sensor: PowerModel) -> Day:
    """The sensor's own row may be stalled, so its orientation is judged first, by a clear sky."""
    light = "poa" if sensor.spec.mount == "fixed" else "poa_unsure"
    as_power_kw = sensor.power_kw(np.maximum(poa_wm2, 0), np.full_like(poa_wm2, 20.0))
    seen = under_a_clear_sky(replace(day, power_kw=as_power_kw, ambient_temp_c=poa_wm2 * np.nan))
    if light != "poa" and (blocks := screen(seen, sensor.spec).blocks):
        expected = ExpectedPower(blocks, sensor)
        # Very clear air lifts a stalled sensor a little beyond the model's every plane.
        if not outshines_every_stall(expected, blocks.power_kw / CLEAREST_AIR) and is_cloudless(
            fits := compare(expected, blocks.power_kw, is_light_known=False)
        ):
            if PLAINLY_BETTER * fits.fixed_error < fits.tracking.error:
                # A stalled sensor tells little of the sky, except that it was clear.
                return under_a_clear_sky(day)
            if PLAINLY_BETTER * fits.tracking.error < fits.fixed_error:
                light = "poa"
        elif outshines_every_stall(expected, blocks.power_kw):
            light = "poa"
    unknown = np.full_like(poa_wm2, np.nan)
    return replace(day, ghi_wm2=_ghi_giving(poa_wm2, day, sensor), dhi_wm2=unknown, light=light)


def _ghi_giving(poa_wm2: np.ndarray, day: Day, sensor: PowerModel) -> np.ndarray:
    """Find the GHI that, split by the Erbs model, puts this light on a tracking plane."""
    sun, day_of_year = sun_direction(day.location, day.middle_s), day.date.timetuple().tm_yday
    height, ceiling_wm2 = (
        np.maximum(sun[:, 2], DAYLIGHT_HEIGHT),
        float(extraterrestrial_wm2(day_of_year)),
    )
    ghi_wm2 = CLEARNESS_STEPS * ceiling_wm2 * height
    zenith_deg = np.broadcast_to(np.degrees(np.arccos(height)), ghi_wm2.shape)
    split = pvlib.irradiance.erbs(ghi_wm2, zenith_deg, day_of_year)
    sky = Sky(sun, split["dni"], split["dhi"], height, height, ceiling_wm2)
    rising_wm2 = np.maximum.accumulate(sensor.tracking_irradiance_wm2(sky))
    found = [np.interp(own, rising_wm2[:, at], ghi_wm2[:, at]) for at, own in enumerate(poa_wm2)]
    return np.where(sun[:, 2] > 0, found, 0 * poa_wm2)
