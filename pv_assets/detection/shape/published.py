"""The DKASC study's day rules and its search for the best-correlated stall."""

from functools import cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from pv_assets.detection.shape.evidence import Examination, describe_position, simulate_tracking
from pv_assets.detection.shape.screening import STOW_DAY_S, is_measured_daylight, windy_s
from pv_assets.simulation.day import Day
from pv_assets.simulation.mounts import SingleAxis
from pv_assets.simulation.power import PowerModel
from pv_assets.states import Cause
from pv_assets.sun import unit_vector
from shared.statistics import correlation

MIN_MEASURED_S = 78 * 300
DEFAULT_STEP_DEG = 15.0
MAX_COMBINATIONS = 5000


def examine_day_as_published(day: Day, model: PowerModel) -> Examination:
    """Keep the stall whose power correlates best with the measured.

    Parameters
    ----------
    day, model : Day
        One tracker-day, and the study's power model.

    References
    ----------
    .. [1] The DKASC tracker study, the stalled hypothesis. See "Source, and the `published`
           presets" in docs/methods/trackers.md.
    """
    examination = simulate_tracking(day, model)
    rows = is_measured_daylight(day)
    examination.evidence["obstacle"] = obstacle = published_obstacle(day, model)
    if obstacle:
        return examination

    normals, shares = stall_candidates(model)
    light_wm2 = np.vstack(
        [
            model.tracking_irradiance_wm2(day.sky),
            model.irradiance_wm2(day.sky, normals[:, None], shading_gcr=0.0),
        ]
    )
    dc_kw = shares @ model.dc_kw(light_wm2, day.sky.air_temp_c)
    curves_kw = day.row_means(model.clipped(model.ac_kw(dc_kw)))
    best = correlation(curves_kw[:, rows], day.power_kw[rows]).argmax()
    examination.stalled_power_kw = np.where(day.sun_height == 0, 0, curves_kw[best])
    examination.evidence |= describe_position(normals[shares[best, 1:].argmax()], model) | {
        "stalled_share": 1 - shares[best, 0],
        "loss_if_stalled_kwh": day.energy_kwh(examination.tracking_power_kw - day.power_kw, rows),
    }
    return examination


def published_obstacle(day: Day, model: PowerModel) -> Cause | None:
    """Give the reason not to classify a day, if there is one."""
    rows = is_measured_daylight(day)
    if day.interval_s @ rows < MIN_MEASURED_S:
        return Cause.NO_DATA
    if windy_s(day, model.spec.stow_limit_ms) > STOW_DAY_S:
        return Cause.WIND
    if day.ghi_wm2[rows].max() <= 0:
        return Cause.IRRADIANCE_SENSOR
    return Cause.INVERTER_OUTAGE if day.power_kw[rows].max() <= 0 else None


def stall_candidates(model: PowerModel) -> tuple[np.ndarray, np.ndarray]:
    """Give the fixed orientations, and each candidate's share of heads tracking and in each.

    Five heads with seven angles make 791 candidates. Where there would be thousands, the heads
    are taken in fewer, equal groups.
    """
    spec = model.spec
    if isinstance(model.mount, SingleAxis):
        step_deg = spec.step_deg or DEFAULT_STEP_DEG
        steps = spec.limit_deg // step_deg
        normals = model.mount.at(step_deg * np.arange(-steps, steps + 1))
    else:
        tilt_deg, azimuth_deg = np.meshgrid(np.arange(0.0, 91, 5), np.arange(0.0, 360, 10))
        normals = unit_vector(tilt_deg.ravel(), azimuth_deg.ravel())
    return normals, _combinations(len(normals), spec.heads or 1)


@cache
def _combinations(positions: int, heads: int) -> np.ndarray:
    while heads > 1 and comb(positions + heads, heads) > MAX_COMBINATIONS:
        heads -= 1
    _all_tracking, *choices = combinations_with_replacement(range(positions + 1), heads)
    return np.array([np.bincount(choice, minlength=positions + 1) for choice in choices]) / heads
