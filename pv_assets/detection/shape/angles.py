"""Judges a day by the tracker's measured angle, whatever the vendor's sign or zero."""

from dataclasses import dataclass

import numpy as np

from pv_assets.simulation.day import Day
from pv_assets.simulation.mounts import SingleAxis
from pv_assets.simulation.power import PowerModel
from pv_assets.sun import zenith_and_azimuth

WINDOW_S = 3 * 3600
MIN_HEIGHT = float(np.sin(np.radians(10)))
# Large enough that an undeclared limit or step cannot account for standing still.
MIN_EXPECTED_DEG = 20.0
STILL_DEG, MOVING_DEG = 2.5, 8.0
MIN_MOVING_SHARE = 0.8
MAX_MISALIGNMENT_DEG = 15.0
# Nearer noon than this, no tracker backtracks or meets its limit.
MIDDAY_DEG = 40.0
LOWEST_TILT_LIMIT_DEG = 60.0


@dataclass(frozen=True)
class AngleVerdict:
    """Whether the angle followed the sun, and the reading at which it stood if it did not."""

    is_following: bool
    stalled_at_deg: float | None = None


def judge_angles(day: Day, model: PowerModel, is_calm: np.ndarray) -> AngleVerdict | None:
    """Look for three hours in which the tracker should have moved; None if there is no telling.

    Parameters
    ----------
    day : Day
        One tracker-day, with ``tracker_angle_deg``. [°]
    model : PowerModel
        Gives the angle that the controller should have set.
    is_calm : numpy.ndarray
        Rows clear of any wind stow.

    References
    ----------
    .. [1] Sunvane's own method. See "Measured angles" in docs/methods/trackers.md.
    """
    is_known = ~np.isnan(day.tracker_angle_deg) & (day.sun_height > MIN_HEIGHT) & is_calm
    if is_known.sum() < 4:
        return None
    time_s, measured_deg = day.middle_s[is_known], day.tracker_angle_deg[is_known]
    commanded_deg = day.row_means(_commanded_deg(day, model))[is_known]

    first = np.flatnonzero(time_s + WINDOW_S <= time_s[-1])
    last = np.searchsorted(time_s, time_s[first] + WINDOW_S)
    probes = np.linspace(first, last, 4).round().astype(int)
    probes = probes[:, np.ptp(commanded_deg[probes], axis=0) > MIN_EXPECTED_DEG]
    if not probes.size:
        return None
    moved_deg = np.ptp(measured_deg[probes], axis=0)
    if (moved_deg < STILL_DEG).any():
        return AngleVerdict(False, float(np.median(measured_deg[probes[:, moved_deg < STILL_DEG]])))
    if model.spec.mount == "single_axis" and _is_misaligned(measured_deg, commanded_deg):
        return AngleVerdict(False)
    return AngleVerdict(True) if (moved_deg > MOVING_DEG).mean() >= MIN_MOVING_SHARE else None


def _commanded_deg(day: Day, model: PowerModel) -> np.ndarray:
    if isinstance(model.mount, SingleAxis):
        return model.mount.commanded_deg(day.sky.sun, backtrack=model.layouts[0].does_backtrack)
    # Whichever of its two angles a dual-axis head reports moves while its tilt should.
    zenith_deg, _ = zenith_and_azimuth(day.sky.sun)
    return np.minimum(zenith_deg, model.spec.max_angle_deg or LOWEST_TILT_LIMIT_DEG)


def _is_misaligned(measured_deg: np.ndarray, commanded_deg: np.ndarray) -> bool:
    """True if the angle moves but is far off, with either sign and with level at 0° or 90°."""
    is_midday = np.abs(commanded_deg) < MIDDAY_DEG
    return bool(is_midday.any()) and all(
        np.median(np.abs(sign * (measured_deg - level_deg) - commanded_deg)[is_midday])
        > MAX_MISALIGNMENT_DEG
        for sign in (1, -1)
        for level_deg in (0, 90)
    )
