"""Where a tracker's modules face when it follows the sun, and where they can be stuck."""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np
import pvlib

from pv_assets.sun import unit_vector, zenith_and_azimuth
from pv_assets.tracker import TrackerSpec

UP = np.array([0.0, 0.0, 1.0])
MAX_DECLINATION_DEG, MAX_STOW_TILT_DEG = 35.0, 15.0


class Mount(Protocol):
    """A tracker's geometry. Orientations are the modules' unit normals, on the last axis."""

    @property
    def ground_normal(self) -> np.ndarray:
        """Normal of the plane that the rows stand in."""

    def stall_grid(self, latitude: float) -> np.ndarray:
        """Give fixed orientations that cover where the tracker can come to rest."""

    def around(self, normal: np.ndarray) -> np.ndarray:
        """Give a finer grid that fills the cell of `stall_grid` around one orientation."""

    def follow(self, sun: np.ndarray, *, backtrack: bool = False) -> np.ndarray:
        """Give the orientation of a healthy tracker for each direction of the sun."""

    def rotation_deg(self, normal: np.ndarray) -> float | None:
        """Give an orientation's angle about the axis, where there is just one axis."""


@dataclass(frozen=True)
class SingleAxis:
    """Rows that turn about one axis, which may be tilted. Angles are signed as in pvlib."""

    spec: TrackerSpec

    @cached_property
    def ground_normal(self) -> np.ndarray:
        return self.at(np.array([self.spec.cross_axis_tilt_deg]))[0]

    def stall_grid(self, latitude: float) -> np.ndarray:
        steps = np.ceil(self.spec.limit_deg / 5)
        return self.at(5 * np.arange(-steps, steps + 1))

    def around(self, normal: np.ndarray) -> np.ndarray:
        limit_deg = self.spec.limit_deg
        angles_deg = self.rotation_deg(normal) + np.arange(-4.0, 5.0)
        return self.at(np.clip(angles_deg, -limit_deg, limit_deg))

    def follow(self, sun: np.ndarray, *, backtrack: bool = False) -> np.ndarray:
        return self.at(self.commanded_deg(sun, backtrack=backtrack))

    def rotation_deg(self, normal: np.ndarray) -> float:
        level, sideways = self._turning_plane
        return float(np.degrees(np.arctan2(normal @ sideways, normal @ level)))

    def commanded_deg(self, sun: np.ndarray, *, backtrack: bool = False) -> np.ndarray:
        """Give the controller's angle for each direction of the sun; zero at night."""
        spec = self.spec
        angle_deg = pvlib.tracking.singleaxis(
            *zenith_and_azimuth(sun),
            axis_tilt=spec.axis_tilt_deg,
            axis_azimuth=spec.axis_azimuth_deg,
            max_angle=spec.limit_deg,
            backtrack=backtrack,
            gcr=spec.gcr,
            cross_axis_tilt=spec.cross_axis_tilt_deg,
        )["tracker_theta"]
        if spec.step_deg:
            stepped_deg = spec.step_deg * np.round(angle_deg / spec.step_deg)
            angle_deg = np.clip(stepped_deg, -spec.limit_deg, spec.limit_deg)
        return np.where(np.isnan(angle_deg), 0.0, angle_deg)

    def at(self, angle_deg: np.ndarray) -> np.ndarray:
        """Give the orientation at each angle about the axis."""
        level, sideways = self._turning_plane
        angle = np.radians(angle_deg)[..., None]
        return np.cos(angle) * level + np.sin(angle) * sideways

    @cached_property
    def _turning_plane(self) -> np.ndarray:
        """The normals at 0° and at +90°."""
        surface = pvlib.tracking.calc_surface_orientation(
            np.array([0.0, 90.0]), self.spec.axis_tilt_deg, self.spec.axis_azimuth_deg
        )
        return unit_vector(surface["surface_tilt"], surface["surface_azimuth"])


@dataclass(frozen=True)
class DualAxis:
    """Heads that face the sun, as far as their tilt allows."""

    spec: TrackerSpec

    @property
    def ground_normal(self) -> np.ndarray:
        return UP

    def stall_grid(self, latitude: float) -> np.ndarray:
        # A head stops along the sun's paths, or stows nearly level. Facing the pole, where it
        # never goes, a fixed plane has a tracker's flat curve all summer.
        pole = unit_vector(np.array(90 - latitude), np.array(0.0))
        is_reached = np.abs(self._rings @ pole) <= np.sin(np.radians(MAX_DECLINATION_DEG))
        return self._rings[
            is_reached | (self._rings[:, 2] >= np.cos(np.radians(MAX_STOW_TILT_DEG)))
        ]

    def around(self, normal: np.ndarray) -> np.ndarray:
        tilt_deg, azimuth_deg = zenith_and_azimuth(normal)
        offsets_deg = np.arange(-6.0, 7.0, 3.0)
        # Near the horizontal, a small move is a large change of azimuth.
        stretch = 1 / max(np.sin(np.radians(tilt_deg)), 0.1)
        return unit_vector(
            np.repeat(np.minimum(tilt_deg + offsets_deg, 90), offsets_deg.size),
            np.tile(azimuth_deg + stretch * offsets_deg, offsets_deg.size),
        )

    def follow(self, sun: np.ndarray, *, backtrack: bool = False) -> np.ndarray:
        zenith_deg, azimuth_deg = zenith_and_azimuth(sun)
        return unit_vector(np.minimum(zenith_deg, self.spec.limit_deg), azimuth_deg)

    def rotation_deg(self, normal: np.ndarray) -> None:
        return None

    @cached_property
    def _rings(self) -> np.ndarray:
        """Orientations in rings of equal tilt, with neighbours about 12° apart everywhere."""
        rings = [UP[None]]
        for tilt_deg in np.arange(12.0, self.spec.limit_deg + 6, 12):
            count = 4 * round(7.5 * np.sin(np.radians(tilt_deg)))
            rings.append(unit_vector(np.full(count, tilt_deg), np.arange(count) * 360 / count))
        return np.concatenate(rings)


@dataclass(frozen=True)
class Fixed(DualAxis):
    """Modules that never move. Which way they face is found by calibration."""

    facing: tuple[float, float, float] = (0.0, 0.0, 1.0)

    def follow(self, sun: np.ndarray, *, backtrack: bool = False) -> np.ndarray:
        return np.broadcast_to(np.array(self.facing), sun.shape)


def equator_facing(latitude: float) -> np.ndarray:
    """Give the orientations that fixed arrays usually have."""
    tilts_deg = np.arange(10.0, 46, 5)
    return unit_vector(tilts_deg, np.full(tilts_deg.size, 180.0 if latitude >= 0 else 0.0))


@cache
def mount_of(spec: TrackerSpec) -> Mount:
    """Give a tracker's geometry, shared by all trackers of the same description."""
    return SingleAxis(spec) if spec.mount == "single_axis" else DualAxis(spec)
