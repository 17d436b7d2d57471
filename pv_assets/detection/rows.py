"""Judges rows by their angles, and asks their meter's power what a still one has cost."""

from typing import Any

import numpy as np

from pv_assets.detection.decision import MAX_EVIDENCE
from pv_assets.detection.shape.angles import judge_rows
from pv_assets.detection.shape.evidence import simulate_tracking
from pv_assets.detection.shape.screening import screen
from pv_assets.simulation.day import Day
from pv_assets.simulation.mounts import SingleAxis
from pv_assets.simulation.power import PowerModel
from pv_assets.states import Cause, State

# A stall must bend the meter's curve by this much before the power can deny it.
MIN_VISIBLE_BEND = 0.025
MIN_VISIBLE_SHARE, MIN_VISIBLE_LOSS = 0.1, 0.03
MAX_DENIED_SLOPE = 0.3
UNCONFIRMED_EVIDENCE = 0.25 * MAX_EVIDENCE


def judge_day(day: Day, angles_deg: np.ndarray, model: PowerModel) -> list[dict[str, Any]]:
    """Give each row's ``state``, ``cause``, angle, loss and evidence for one day.

    Parameters
    ----------
    day : Day
        The meter's day, with NaN for power and irradiance if it has none.
    angles_deg : numpy.ndarray
        Each row's angle in each of the day's rows; NaN where it logged none. [°]
    model : PowerModel
        The meter's power model.

    References
    ----------
    .. [1] Sunvane's own method. See "Rows" in docs/methods/trackers.md.
    """
    screening = screen(day, model.spec)
    if screening.obstacle in (Cause.WIND, Cause.LOGGED):
        return [{"state": State.STOW, "cause": screening.obstacle}] * len(angles_deg)
    verdicts = judge_rows(day, model, screening.is_calm, angles_deg)
    share = 1 / max(len(angles_deg), model.spec.heads or 1)
    results: list[dict[str, Any]] = []
    for verdict in verdicts:
        if verdict is None:
            results.append({"state": State.UNDEFINED, "cause": Cause.AMBIGUOUS})
        elif verdict.is_following:
            results.append(
                {"state": State.WORKING, "lost_energy_kwh": 0.0, "stall_evidence": -MAX_EVIDENCE}
            )
        else:
            reading_deg = verdict.stalled_at_deg
            stall = {
                "state": State.FAILED,
                "cause": Cause.STALL,
                "stall_angle_deg": reading_deg,
                "stall_evidence": MAX_EVIDENCE,
            }
            if (
                reading_deg is not None
                and isinstance(model.mount, SingleAxis)
                and screening.is_usable.any()
            ):
                normal = model.mount.at(
                    np.array(_true_angle_deg(reading_deg, angles_deg, day, model.mount))
                )
                stall |= _as_the_power_shows(day, normal, share, model, screening.is_usable)
            results.append(stall)
    return _with_measured_loss(results, day, model, screening.is_usable)


def _with_measured_loss(
    results: list[dict[str, Any]], day: Day, model: PowerModel, rows: np.ndarray
) -> list[dict[str, Any]]:
    """Share out the meter's own shortfall, where the stalls are large enough to be its cause."""
    simulated_kwh = sum(result.get("lost_energy_kwh") or 0 for result in results)
    if not (simulated_kwh and model.is_calibrated):
        return results
    healthy_kw = simulate_tracking(day, model).tracking_power_kw
    if simulated_kwh < MIN_VISIBLE_LOSS * day.energy_kwh(healthy_kw, rows):
        return results
    factor = float(
        np.clip(day.energy_kwh(healthy_kw - day.power_kw, rows) / simulated_kwh, 0.5, 1.5)
    )
    return [
        own | {"lost_energy_kwh": factor * kwh} if (kwh := own.get("lost_energy_kwh")) else own
        for own in results
    ]


def _true_angle_deg(
    reading_deg: float, angles_deg: np.ndarray, day: Day, mount: SingleAxis
) -> float:
    """Undo the logger's sign and zero, as the rows that move show them."""
    commanded_deg = day.row_means(mount.commanded_deg(day.sky.sun))
    is_midday = (day.sun_height > 0.3) & (np.abs(commanded_deg) < 40)

    def n_agreeing(convention: tuple[int, int]) -> int:
        sign, level_deg = convention
        return int(
            (np.abs(sign * (angles_deg - level_deg) - commanded_deg)[:, is_midday] < 8).sum()
        )

    sign, level_deg = max([(1, 0), (-1, 0), (1, 90), (-1, 90)], key=n_agreeing)
    return sign * (reading_deg - level_deg)


def _as_the_power_shows(
    day: Day, normal: np.ndarray, share: float, model: PowerModel, rows: np.ndarray
) -> dict[str, Any]:
    """Price a stall, or call it a sensor's fault if the power lacks the dent that it would make."""
    if day.light not in ("ghi", "poa"):
        return {}
    sky = day.sky
    tracking_kw = model.power_kw(model.tracking_irradiance_wm2(sky), sky.air_temp_c)
    fixed_kw = model.power_kw(
        model.irradiance_wm2(sky, normal[None], model.layouts[0].shading_gcr), sky.air_temp_c
    )
    healthy_kw, stalled_kw = (
        day.row_means(model.clipped(kw))
        for kw in (tracking_kw, tracking_kw + share * (fixed_kw - tracking_kw))
    )
    priced = {"lost_energy_kwh": max(day.energy_kwh(healthy_kw - stalled_kw, rows), 0)}
    rows = rows & (day.sun_height > 0.2) & (healthy_kw > 0.1 * healthy_kw[rows].max())
    if share < MIN_VISIBLE_SHARE or rows.sum() < 4:
        return priced
    bend, seen = (kw[rows] / healthy_kw[rows] for kw in (stalled_kw, day.power_kw))
    bend, seen = bend - bend.mean(), seen - seen.mean()
    if bend.std() < MIN_VISIBLE_BEND or seen.std() > 2 * bend.std():
        return priced | {"stall_evidence": UNCONFIRMED_EVIDENCE}
    if bend @ seen < MAX_DENIED_SLOPE * (bend @ bend):
        sensor = {"state": State.WORKING, "cause": Cause.ANGLE_SENSOR, "stall_angle_deg": None}
        return sensor | {"lost_energy_kwh": 0.0, "stall_evidence": -MAX_EVIDENCE}
    return priced
