"""Chooses the days on which a power model is calibrated, with no labels to go by."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import polars as pl

from pv_assets.detection.methods.simulated_stalls import SimulatedStalls
from pv_assets.detection.shape.curves import examine_days
from pv_assets.detection.shape.published import published_obstacle
from pv_assets.detection.shape.screening import is_measured_daylight, screen
from pv_assets.simulation import calibration
from pv_assets.simulation.calibration import CLEARNESS_CLASSES, ClearDay, as_clear_day
from pv_assets.simulation.day import Day
from pv_assets.simulation.inverters import INVERTERS
from pv_assets.simulation.power import PowerModel
from pv_assets.states import State
from pv_assets.tracker import TrackerSpec
from shared.errors import ModelSkipped

MAX_CANDIDATE_DAYS = 120
MIN_DAYS = 5
HELD_OUT_EVERY = 3
MIN_CLIPPED_DAYS = 3
FLAT, MIN_FLAT_S = 0.993, 3 * 3600


@dataclass(frozen=True)
class Calibration:
    """A model for each kind of inverter, with its scores and the number of days behind it."""

    models: dict[str, PowerModel]
    metrics: dict[str, dict[str, float]]
    days: int
    is_held_out: bool


def calibrate(days: Sequence[Day], spec: TrackerSpec, *, is_published: bool = False) -> Calibration:
    """Calibrate all three inverter models, holding out every third day to score them.

    Parameters
    ----------
    days : Sequence[Day]
        The training window, in any state of health.
    spec : TrackerSpec
        The tracker's description.
    is_published : bool
        Choose and score days as the study does, with none held out.

    Raises
    ------
    ModelSkipped
        If the tracker seldom worked under a clear sky. Its nameplate model can still judge shapes.

    References
    ----------
    .. [1] The DKASC tracker study, calibration. See "Simulated power" in docs/methods/trackers.md.
    """
    models = {
        name: PowerModel.nameplate(spec, name, is_published=is_published) for name in INVERTERS
    }
    model = models["linear"]
    if days and all(day.light == "clear_sky" for day in days):
        raise ModelSkipped("Calibration needs measured irradiance. The nameplate model is used.")
    if is_published:
        chosen = _published_days(days, model)
    else:
        chosen, model = _working_days(days[:: len(days) // MAX_CANDIDATE_DAYS + 1], model)
    if len(chosen) < MIN_DAYS:
        raise ModelSkipped(
            f"Calibration needs {MIN_DAYS} clear days on which the tracker works, and there are "
            f"{len(chosen)}. The nameplate model is used meanwhile."
        )

    chosen = calibration.at_full_capacity(chosen, model)
    fitting, scoring = chosen, chosen
    if not is_published:
        model = calibration.fit_layout(chosen, model)
        scoring = chosen[::HELD_OUT_EVERY]
        fitting = [day for index, day in enumerate(chosen) if index % HELD_OUT_EVERY] or chosen
    for name, start in models.items():
        start = replace(
            start, layouts=model.layouts, ac_limit_kw=model.ac_limit_kw, facing=model.facing
        )
        models[name] = calibration.fit_coefficients(fitting, start, is_published=is_published)
    metrics = {name: calibration.score_model(scoring, each) for name, each in models.items()}
    return Calibration(models, metrics, len(chosen), is_held_out=fitting is not chosen)


def held_out_rmse_kw(days: Sequence[Day], model: PowerModel) -> float:
    """Score a model on days chosen by the nameplate's, so that rivals meet the same ones."""
    chosen, _ = _working_days(days, PowerModel.nameplate(model.spec))
    if not chosen:
        raise ModelSkipped("No recent day is both clear and working, so models cannot be compared.")
    return calibration.score_model(chosen, model)["rmse"]


def _published_days(days: Sequence[Day], model: PowerModel) -> list[ClearDay]:
    rated = [
        as_clear_day(day, is_measured_daylight(day))
        for day in days
        if not published_obstacle(day, model)
    ]
    return [
        day
        for day in rated
        if day.clearness >= CLEARNESS_CLASSES[0] and calibration.follows_tracking(day, model)
    ]


def _working_days(days: Sequence[Day], model: PowerModel) -> tuple[list[ClearDay], PowerModel]:
    """Give the clear days that the nameplate model finds working, and any limit they show."""
    rated = [
        as_clear_day(day, screening.is_usable)
        for day in days
        if day.light in ("ghi", "poa") and (screening := screen(day, model.spec)).blocks
    ]
    clear = [day for day in rated if day.clearness >= CLEARNESS_CLASSES[0]]
    if model.spec.mount == "fixed":
        return clear, calibration.fit_facing(clear, model)
    model = _with_flat_top(clear, model)
    _, evidence = examine_days([day.day for day in clear], model)
    is_working = (SimulatedStalls().verdict == State.WORKING) & (pl.col("clock_shift_minutes") == 0)
    return list(compress(clear, evidence.select(is_working.fill_null(False)).to_series())), model


def _with_flat_top(days: Sequence[ClearDay], model: PowerModel) -> PowerModel:
    """A flat top that no day passes is the inverter's; any lower one was a curtailment."""
    tops_kw = np.array([day.power_kw.max() for day in days])
    flat_s = np.array(
        [day.day.interval_s[day.rows] @ (day.power_kw > FLAT * day.power_kw.max()) for day in days]
    )
    limits_kw = tops_kw[
        (flat_s >= MIN_FLAT_S) & (tops_kw > calibration.NEAR_LIMIT * tops_kw.max(initial=0))
    ]
    if model.ac_limit_kw is None and limits_kw.size >= MIN_CLIPPED_DAYS:
        return replace(model, ac_limit_kw=float(np.median(limits_kw)))
    return model
