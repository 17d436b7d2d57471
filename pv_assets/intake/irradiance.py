"""Telling irradiance in the modules' plane from horizontal irradiance, by its values."""

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.reading.values.shapes import follows_the_sun, quantile

_SOLAR_CONSTANT_WM2 = 1367.0
_LOW_SUN = np.sin(np.radians([12.0, 45.0]))
# Under the clearest sky a level sensor gets about 0.8 of what arrives above the atmosphere.
_HIGHEST_CLEARNESS = 0.9
_FEWEST_TELLING_DAYS = 5
# A smaller error is undone day by day, and reported.
_MOST_CLOCK_ERROR_H = 2.5


def is_in_plane(time_s: Floats, irradiance_wm2: Floats, latitude: float) -> bool:
    """Tell whether sunny days bring more light, morning and evening, than a level sensor can get.

    Noon is taken from the readings, and the season from either hemisphere if the days' length says
    so. A wrong clock, zone or sign therefore does not look like a tilted sensor. A plane that is
    tilted little, or only seen in summer, passes for horizontal.

    Parameters
    ----------
    time_s : numpy.ndarray
        Seconds since 1970, on any clock.
    irradiance_wm2 : numpy.ndarray
        The readings. [W/m²]
    latitude : float
        Degrees north.

    References
    ----------
    .. [1] Cooper (1969) for the declination; Duffie and Beckman (2013), section 2.9, for the
           clearness index.
    """
    is_lit = (irradiance_wm2 > 10) & ~np.isnan(time_s)
    time_s, light_wm2 = time_s[is_lit], irradiance_wm2[is_lit]
    if not time_s.size:
        return False
    turn = 2 * np.pi * time_s / 86_400
    since_noon = turn - np.angle(np.sum(light_wm2 * np.exp(1j * turn)))
    day = np.round(since_noon / (2 * np.pi))
    hour_angle = since_noon - 2 * np.pi * day
    season = 2 * np.pi * (day % 365.25) / 365.25
    declination = np.radians(23.45) * np.sin(season - 2 * np.pi * 80 / 365.25)

    def sun_height(north: float) -> Floats:
        level = np.cos(north) * np.cos(declination) * np.cos(hour_angle)
        return np.asarray(np.sin(north) * np.sin(declination) + level)

    height, mirrored = sun_height(np.radians(latitude)), sun_height(-np.radians(latitude))
    if np.mean(height < -0.1) > 0.05 + np.mean(mirrored < -0.1):
        height = mirrored
    ceiling_wm2 = _SOLAR_CONSTANT_WM2 * (1 + 0.033 * np.cos(season)) * height
    rows = pl.DataFrame({"day": day, "is_morning": hour_angle < 0, "k": light_wm2 / ceiling_wm2})
    low_sun = rows.filter((height > _LOW_SUN[0]) & (height < _LOW_SUN[1]))
    halves = low_sun.group_by("day", "is_morning").agg(pl.median("k"))
    is_beyond = (pl.min("k") > _HIGHEST_CLEARNESS) & (pl.len() == 2)
    days = halves.group_by("day").agg(is_beyond)["k"]
    return int(days.sum()) >= max(0.08 * days.len(), min(2, days.len()), 1)


def misplacement(time_s: Floats, light: Floats, latitude: float, longitude: float) -> str | None:
    """Say which setting puts the sun hours away from where power or irradiance shows it, if any.

    Parameters
    ----------
    time_s, light : numpy.ndarray
        Seconds since 1970 UTC, and any signal that follows the sun.
    latitude, longitude : float
        Degrees north and east, as the settings have them.
    """
    if np.ptp(time_s) < _FEWEST_TELLING_DAYS * 86_400 or not follows_the_sun(time_s, light):
        return None
    lit_s = time_s[light > 0.02 * quantile(light, 0.99)]
    noon_h = float(np.angle(np.exp(2j * np.pi * lit_s / 86_400).sum())) * 12 / np.pi

    def late_h(east_deg: float) -> float:
        return (noon_h + east_deg / 15) % 24 - 12

    if abs(late_h(longitude)) > _MOST_CLOCK_ERROR_H:
        if abs(late_h(-longitude)) < 1.5:
            return f"The sun stands as at longitude {-longitude:g}. Check the sign of `longitude`."
        error_h = late_h(longitude)
        return (
            f"Daylight comes {abs(error_h):.0f} h too {'late' if error_h > 0 else 'early'} "
            "for the site's place. Check `timezone` and `longitude`."
        )
    days = pl.DataFrame({"day": (lit_s - noon_h * 3600 + 43_200) // 86_400, "s": lit_s})
    day, lit_h = days.group_by("day").agg((pl.max("s") - pl.min("s")) / 3600).to_numpy().T
    declination = np.radians(23.45) * np.sin(2 * np.pi * (day % 365.25 - 80) / 365.25)
    dawn = np.clip(np.tan(np.radians(latitude)) * np.tan(declination), -1, 1)
    daylight_h = 24 / np.pi * np.arccos(-dawn)
    # Clouds and stalls only ever shorten a day.
    if np.mean(lit_h > daylight_h + 1.5) > 0.2 or (
        np.mean(np.abs(lit_h + 0.7 - (24 - daylight_h)) < 1) > 0.7
        and np.quantile(daylight_h - lit_h, 0.1) > 3.5
    ):
        return f"Days are as long as at latitude {-latitude:g}. Check the sign of `latitude`."
    return None
