"""What has held for a tracker's last weeks: its capacity, and its logger's clock error."""

from collections.abc import Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pv_assets.detection.settings import STANDING_DAYS
from pv_assets.detection.shape.clock import light_offset_s
from pv_assets.detection.shape.light import under_a_clear_sky
from pv_assets.simulation.day import Day
from pv_assets.simulation.power import PowerModel

CLOCK_DAYS, LASTING_DAYS = 9, 5
# A loss must last about a month before it is what is expected.
MIN_DAYS_TO_ACCEPT_A_LOSS = 30
# Seasons move a calibrated model's level by less than this.
CAPACITY_TOLERANCE, NAMEPLATE_TOLERANCE = 0.15, 0.05
STEADY_RATIO = 1.2
MIN_HEIGHT = float(np.sin(np.radians(15)))
CLOCK_STEP_S, SURE_CLOCK_ERROR_S = 1800, 2700


class Standing(NamedTuple):
    """A day on the true clock, how far its logger ran ahead, and its level against the model."""

    day: Day
    shift_s: float
    capacity: float


def standing_conditions(days: Sequence[Day], model: PowerModel) -> list[Standing]:
    """Give each day what it and the `STANDING_DAYS` before it show. Days are in order.

    Capacity is the highest level that has lasted five days. So it follows a repair within the
    week, and a loss only once the better days are forgotten.

    References
    ----------
    .. [1] Sunvane's own method. See "Standing conditions" in docs/methods/trackers.md.
    """
    ordinals = np.array([day.date.toordinal() for day in days])
    offsets_s = np.array([light_offset_s(day, model.spec) for day in days])

    def since(n_days: int, at: int) -> slice:
        first = (days[at].date - timedelta(days=n_days)).toordinal()
        return slice(int(np.searchsorted(ordinals, first)), at + 1)

    shifts_s = [_clock_error_s(offsets_s[since(CLOCK_DAYS, at)]) for at in range(len(days))]
    true_days = list(map(_on_the_true_clock, days, shifts_s))
    levels = np.array([_levels(day, model) for day in true_days]).reshape(-1, 2)
    return [
        Standing(day, shift_s, _capacity(levels[past], ordinals[past], model, day.light))
        for at, (day, shift_s) in enumerate(zip(true_days, shifts_s, strict=True))
        for past in [since(STANDING_DAYS - CLOCK_DAYS, at)]
    ]


def _clock_error_s(offsets_s: np.ndarray) -> float:
    known = offsets_s[~np.isnan(offsets_s)]
    if not known.size:
        return 0.0
    usual_s = float(np.median(known))
    least_s = 0.7 * CLOCK_STEP_S if known.size >= LASTING_DAYS else SURE_CLOCK_ERROR_S
    # A clock that has just been put right, or wrong, is left to the day's own fit.
    has_changed = abs(np.nan_to_num(offsets_s[-1] - usual_s)) > SURE_CLOCK_ERROR_S
    return (
        0.0
        if abs(usual_s) < least_s or has_changed
        else round(usual_s / CLOCK_STEP_S) * CLOCK_STEP_S
    )


def _on_the_true_clock(day: Day, shift_s: float) -> Day:
    moved = day.with_clocks_corrected(shift_s, shift_s)
    return under_a_clear_sky(moved) if shift_s and day.light == "clear_sky" else moved


def _levels(day: Day, model: PowerModel) -> tuple[float, float]:
    """Give measured over simulated power: its middle if it is steady, and its high end."""
    light_wm2 = model.tracking_irradiance_wm2(day.sky)
    simulated_kw = day.row_means(model.power_kw(light_wm2, day.sky.air_temp_c))
    is_telling = (day.sun_height > MIN_HEIGHT) & (
        simulated_kw > 0.2 * model.pv_efficiency * model.spec.rated_power_kw
    )
    is_telling &= day.power_kw > 0
    if day.interval_s @ is_telling < 3 * 3600 or day.light == "poa_unsure":
        return np.nan, np.nan
    ratios = day.power_kw[is_telling] / simulated_kw[is_telling]
    low, middle, high = np.quantile(ratios, [0.2, 0.5, 0.8]).tolist()
    return (middle if high < STEADY_RATIO * low else np.nan), high


def _capacity(levels: np.ndarray, ordinals: np.ndarray, model: PowerModel, light: str) -> float:
    steady, highest = (own[~np.isnan(own)] for own in levels.T)
    fewest = LASTING_DAYS if model.is_calibrated else 1
    if steady.size >= fewest:
        level = _lasting(steady, light)
    else:
        # A long stall says nothing of a loss, but shows a gain whenever it faces the sun.
        level = max(_lasting(highest, light), 1) if highest.size >= fewest else 1
    tolerance = CAPACITY_TOLERANCE if model.is_calibrated or level < 1 else NAMEPLATE_TOLERANCE
    is_too_soon = level < 1 and model.is_calibrated and np.ptp(ordinals) < MIN_DAYS_TO_ACCEPT_A_LOSS
    return 1.0 if abs(level - 1) < tolerance or is_too_soon else round(level, 2)


def _lasting(levels: np.ndarray, light: str) -> float:
    if light == "clear_sky":
        # Only the clearest days show it.
        return float(np.quantile(levels, 0.85))
    return float(np.median(sliding_window_view(levels, min(LASTING_DAYS, levels.size)), 1).max())
