"""Directions as unit vectors (east, north, up), and the sun's among them."""

from functools import lru_cache

import numpy as np
import pandas as pd
import pvlib

from pv_assets.tracker import Location

# Interpolating between these knots is good to 0.01° with the sun 5° up.
KNOT_S = 900
SPAN_S = 16 * 86_400


def unit_vector(zenith_deg: np.ndarray, azimuth_deg: np.ndarray) -> np.ndarray:
    """Turn angles from the vertical and clockwise from north into vectors on a new last axis."""
    zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
    level = np.sin(zenith)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.cos(zenith)], axis=-1)


def zenith_and_azimuth(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Invert `unit_vector`. [°]"""
    east, north, up = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    zenith = np.arctan2(np.hypot(east, north), up)
    return np.degrees(zenith), np.degrees(np.arctan2(east, north)) % 360


def normalized(vectors: np.ndarray) -> np.ndarray:
    """Scale vectors along the last axis to length one."""
    return vectors / np.sqrt((vectors**2).sum(axis=-1, keepdims=True))


def sun_direction(location: Location, epoch_s: np.ndarray) -> np.ndarray:
    """Give the apparent direction of the sun at each instant, in seconds since 1970 UTC.

    The solar position algorithm runs once per site on a fixed grid, which every tracker, every
    sampling interval and every trial clock shift then interpolates.

    Parameters
    ----------
    location : Location
        The site.
    epoch_s : numpy.ndarray
        Instants, in any shape. [s]

    Returns
    -------
    numpy.ndarray
        Unit vectors (east, north, up) on a new last axis.

    References
    ----------
    .. [1] pvlib's ``solarposition.get_solarposition``.
    """
    spans = epoch_s // SPAN_S
    direction = np.empty((*epoch_s.shape, 3))
    for span in np.unique(spans):
        within = spans == span
        knots = _sun_at_knots(location, int(span))
        index, remainder_s = np.divmod(epoch_s[within] - span * SPAN_S, KNOT_S)
        before, after = knots[index.astype(int)], knots[index.astype(int) + 1]
        direction[within] = before + (after - before) * (remainder_s / KNOT_S)[:, None]
    return normalized(direction)


@lru_cache(maxsize=2048)
def _sun_at_knots(location: Location, span: int) -> np.ndarray:
    knots_s = span * SPAN_S + np.arange(0, SPAN_S + 1, KNOT_S)
    position = pvlib.solarposition.get_solarposition(
        pd.to_datetime(knots_s, unit="s", utc=True),
        location.latitude,
        location.longitude,
        altitude=location.altitude_m,
    )
    return unit_vector(position["apparent_zenith"].to_numpy(), position["azimuth"].to_numpy())
