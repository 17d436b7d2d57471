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
    return judge_rows(day, model, is_calm, day.tracker_angle_deg[None])[0]


def judge_rows(
    day: Day, model: PowerModel, is_calm: np.ndarray, angles_deg: np.ndarray
) -> list[AngleVerdict | None]:
    """Do as `judge_angles` for several rows at once, given each one's angles in the day's rows."""
    is_known = ~np.isnan(angles_deg).all(axis=0) & (day.sun_height > MIN_HEIGHT) & is_calm
    if is_known.sum() < 4:
        return [None] * len(angles_deg)
    time_s, measured_deg = day.middle_s[is_known], angles_deg[:, is_known]
    commanded_deg = day.row_means(_commanded_deg(day, model))[is_known]

    first = np.flatnonzero(time_s + WINDOW_S <= time_s[-1])
    last = np.searchsorted(time_s, time_s[first] + WINDOW_S)
    probes = np.linspace(first, last, 4).round().astype(int)
    probes = probes[:, np.ptp(commanded_deg[probes], axis=0) > MIN_EXPECTED_DEG]
    moved_deg = np.ptp(measured_deg[:, probes], axis=1)
    is_still, n_windows = moved_deg < STILL_DEG, (~np.isnan(moved_deg)).sum(axis=1)
    is_moving = (moved_deg > MOVING_DEG).sum(axis=1) >= MIN_MOVING_SHARE * n_windows
    is_off = _is_misaligned(measured_deg, commanded_deg) & (model.spec.mount == "single_axis")

    def verdict(row: int) -> AngleVerdict | None:
        if is_still[row].any():
            return AngleVerdict(
                False, float(np.median(measured_deg[row, probes[:, is_still[row]]]))
            )
        return (
            AngleVerdict(not is_off[row])
            if n_windows[row] and (is_off[row] or is_moving[row])
            else None
        )

    return list(map(verdict, range(len(angles_deg))))


def _commanded_deg(day: Day, model: PowerModel) -> np.ndarray:
    if isinstance(model.mount, SingleAxis):
        return model.mount.commanded_deg(day.sky.sun, backtrack=model.layouts[0].does_backtrack)
    # Whichever of its two angles a dual-axis head reports moves while its tilt should.
    zenith_deg, _ = zenith_and_azimuth(day.sky.sun)
    return np.minimum(zenith_deg, model.spec.max_angle_deg or LOWEST_TILT_LIMIT_DEG)


def _is_misaligned(measured_deg: np.ndarray, commanded_deg: np.ndarray) -> np.ndarray:
    """True if the angle moves but is far off, with either sign and with level at 0° or 90°."""
    is_midday = np.abs(commanded_deg) < MIDDAY_DEG
    readings = [sign * (measured_deg - level_deg) for sign in (1, -1) for level_deg in (0, 90)]
    errors_deg = np.abs(np.array(readings) - commanded_deg)[..., is_midday]
    n_off, n_known = (
        (errors_deg > MAX_MISALIGNMENT_DEG).sum(axis=-1),
        np.isfinite(errors_deg).sum(axis=-1),
    )
    return np.asarray((2 * n_off > n_known).all(axis=0))
