"""Splits measured irradiance into beam and diffuse light, and projects it on a plane."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time
from functools import lru_cache

import numpy as np
import pvlib

from pv_assets.sun import normalized, sun_direction
from pv_assets.tracker import Location

SOLAR_CONSTANT_WM2 = 1367.0
ALBEDO = 0.2
DAYLIGHT_HEIGHT = float(np.cos(np.radians(87)))
"""Sine of the lowest elevation that counts as daylight."""

MAX_INSTANT_SPACING_S = 600
# Only the level of power depends much on it, and the level is fitted.
ASSUMED_AIR_TEMP_C = 20.0
# Standard error of the diffuse fraction where that is one half; it shrinks to nothing at 0 and 1.
MEASURED_DIFFUSE_ERROR, ESTIMATED_DIFFUSE_ERROR = 0.03, 0.18


@dataclass(frozen=True)
class Sky:
    """Light and air at a series of instants. Irradiance is NaN where GHI is unknown."""

    sun: np.ndarray
    dni_wm2: np.ndarray
    dhi_wm2: np.ndarray
    air_temp_c: np.ndarray
    diffuse_error: np.ndarray
    extraterrestrial_wm2: float

    @property
    def sun_height(self) -> np.ndarray:
        """Sine of the sun's elevation."""
        return self.sun[:, 2]

    @property
    def ghi_wm2(self) -> np.ndarray:
        return self.dni_wm2 * self.sun_height + self.dhi_wm2

    def hazier(self, n_errors: float | np.ndarray) -> "Sky":
        """Shift irradiance from beam to diffuse, in standard errors of the diffuse estimate."""
        beam_wm2 = self.dni_wm2 * self.sun_height
        spread_wm2 = 4 * beam_wm2 * self.dhi_wm2 / np.maximum(beam_wm2 + self.dhi_wm2, 1)
        moved_wm2 = np.clip(n_errors * self.diffuse_error * spread_wm2, -self.dhi_wm2, beam_wm2)
        return replace(
            self,
            dni_wm2=self.dni_wm2 - moved_wm2 / np.maximum(self.sun_height, DAYLIGHT_HEIGHT),
            dhi_wm2=self.dhi_wm2 + moved_wm2,
        )

    def pooled(self, instants: np.ndarray, averaging: np.ndarray) -> "Sky":
        """Average the chosen instants into groups, one for each row of the matrix ``averaging``.

        A group's sun stands where its beam came from, so planes receive what they did before.
        """
        dni_wm2 = self.dni_wm2[instants]
        return Sky(
            sun=normalized(averaging @ (self.sun[instants] * (dni_wm2[:, None] + 1))),
            dni_wm2=averaging @ dni_wm2,
            dhi_wm2=averaging @ self.dhi_wm2[instants],
            air_temp_c=averaging @ self.air_temp_c[instants],
            diffuse_error=averaging @ self.diffuse_error[instants],
            extraterrestrial_wm2=self.extraterrestrial_wm2,
        )


def extraterrestrial_wm2(day_of_year: int | np.ndarray) -> np.ndarray:
    """Give the irradiance above the atmosphere, normal to the sun."""
    return np.asarray(
        pvlib.irradiance.get_extra_radiation(day_of_year, SOLAR_CONSTANT_WM2, method="asce")
    )


@lru_cache(maxsize=16_384)
def daylight_s(location: Location, day: date) -> float:
    """Give the length of a day's daylight, to five minutes."""
    midnight_s = datetime.combine(day, time(), UTC).timestamp() - location.day_offset_s
    heights = sun_direction(location, midnight_s + np.arange(150, 86_400, 300))[:, 2]
    return 300.0 * float((heights >= DAYLIGHT_HEIGHT).sum())


def observed_sky(
    location: Location,
    day: date,
    start_s: np.ndarray,
    interval_s: np.ndarray,
    *,
    ghi_wm2: np.ndarray,
    dhi_wm2: np.ndarray,
    ambient_temp_c: np.ndarray,
) -> Sky:
    """Spread a day's interval means over instants, the same number in each interval.

    The sun moves 15° in an hour, so a long interval cannot be modelled at its middle. The
    instants follow a clear sky's shape and average to the measured means. Where DHI is NaN it is
    estimated from GHI (Erbs et al. 1982).

    Parameters
    ----------
    location, day : Location
        The site and the date.
    start_s, interval_s : numpy.ndarray
        Each interval's start since 1970 UTC, and its length. [s]
    ghi_wm2, dhi_wm2 : numpy.ndarray
        Mean global and diffuse horizontal irradiance. [W/m²]
    ambient_temp_c : numpy.ndarray
        Air temperature; the day's mean stands in for NaN. [°C]

    References
    ----------
    .. [1] Erbs et al. (1982), through pvlib, for the diffuse fraction.
    .. [2] The DKASC tracker study, the simulation chain. See "Simulated power" in
           docs/methods/trackers.md.
    """
    count = int(np.ceil(interval_s.max() / MAX_INSTANT_SPACING_S))
    offsets_s = interval_s[:, None] * (np.arange(count) + 0.5) / count
    sun = sun_direction(location, start_s[:, None] + offsets_s)
    height = np.maximum(sun[..., 2], 1e-6)
    mean_height = height.mean(axis=1)
    day_of_year = day.timetuple().tm_yday
    ceiling_wm2 = float(extraterrestrial_wm2(day_of_year))

    ghi_wm2 = np.maximum(ghi_wm2, 0)
    is_estimated = np.isnan(dhi_wm2)
    if is_estimated.any():
        estimate = pvlib.irradiance.erbs(ghi_wm2, np.degrees(np.arccos(mean_height)), day_of_year)
        dhi_wm2 = np.where(is_estimated, estimate["dhi"], dhi_wm2)
    beam_wm2 = np.clip(ghi_wm2 - np.maximum(dhi_wm2, 0), 0, 0.85 * ceiling_wm2 * mean_height)
    beam_wm2 = beam_wm2 * (mean_height >= DAYLIGHT_HEIGHT)

    # Meinel and Meinel's (1976) clear-sky transmittance, with air mass as 1 / height.
    clearness = 0.7 ** (np.maximum(height, 1e-3) ** -0.678)
    dni_wm2 = clearness * (beam_wm2 / (clearness * height).mean(axis=1))[:, None]
    air_temp_c = np.where(np.isnan(ambient_temp_c), _typical(ambient_temp_c), ambient_temp_c)
    return Sky(
        sun=sun.reshape(-1, 3),
        dni_wm2=(dni_wm2 * (sun[..., 2] > 0)).ravel(),
        dhi_wm2=(height * ((ghi_wm2 - beam_wm2) / mean_height)[:, None]).ravel(),
        air_temp_c=np.repeat(air_temp_c, count),
        diffuse_error=np.repeat(
            np.where(is_estimated, ESTIMATED_DIFFUSE_ERROR, MEASURED_DIFFUSE_ERROR), count
        ),
        extraterrestrial_wm2=ceiling_wm2,
    )


def _typical(air_temp_c: np.ndarray) -> float:
    known = air_temp_c[~np.isnan(air_temp_c)]
    return float(known.mean()) if known.size else ASSUMED_AIR_TEMP_C


def plane_irradiance_wm2(
    sky: Sky,
    normals: np.ndarray,
    *,
    circumsolar: np.ndarray | float = 1.0,
    reflection: float = 0.0,
    max_projection: np.ndarray | float = np.inf,
) -> np.ndarray:
    """Give the irradiance on planes, as `pvlib.irradiance.get_total_irradiance` does.

    Written in dot products, because a stall search tries hundreds of planes a day.

    Parameters
    ----------
    normals : numpy.ndarray
        Shape ``(..., instants, 3)`` for moving planes, or ``(..., 1, 3)`` for fixed ones.
    circumsolar : numpy.ndarray or float
        0 gives the isotropic sky, 1 that of Hay and Davies (1980).
    reflection : float
        The ASHRAE coefficient of reflection loss, applied to light from the sun's direction.
    max_projection : numpy.ndarray or float
        The most of the beam that neighbouring rows leave to a plane, as a cosine of incidence.

    References
    ----------
    .. [1] Hay and Davies (1980) for circumsolar light. The DKASC tracker study has an isotropic
           sky.
    """
    is_fixed = normals.shape[-2] == 1
    incidence = normals[..., 0, :] @ sky.sun.T if is_fixed else (normals * sky.sun).sum(axis=-1)
    projection = np.maximum(
        np.minimum((1 + reflection) * incidence - reflection, max_projection), 0
    )
    circumsolar_wm2 = sky.dhi_wm2 * np.minimum(
        circumsolar * sky.dni_wm2 / sky.extraterrestrial_wm2, 1
    )
    direct_wm2 = sky.dni_wm2 + circumsolar_wm2 / np.maximum(sky.sun_height, DAYLIGHT_HEIGHT)
    sky_view = (1 + normals[..., 2]) / 2
    ground_wm2 = ALBEDO * sky.ghi_wm2
    return (
        direct_wm2 * projection
        + (sky.dhi_wm2 - circumsolar_wm2 - ground_wm2) * sky_view
        + ground_wm2
    )
