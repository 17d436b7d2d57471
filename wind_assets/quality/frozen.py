"""Tells readings that have stopped updating from ones that are steady for a good reason."""

import numpy as np

from shared.arrays import Floats, Mask
from shared.quality.runs import count_in_run, repeats, run_rows
from wind_assets.quality.readings import Readings
from wind_assets.turbine import TurbineSpec

IDLE_POWER_SHARE = 0.02
RATED_POWER_SHARE = 0.95
# Healthy wind stays within one rounding step for longer as the step grows.
RUN_FACTOR_BY_WIND_STEP = {0.1: 1.4, 0.5: 5.0, 1.0: 10.0}
# A stalled cup reads its offset, the lowest that it ever does, for as long as the calm lasts.
STALLED_WIND_MS, FLOOR_WIDTH_MS = 2.0, 0.15
CALM_RUN_FACTOR = 7
# So many signals never all repeat by chance, unless even the wind is rounded coarsely.
MANY_SIGNALS = 8


def is_frozen_wind(readings: Readings, spec: TurbineSpec, frozen_rows: int) -> Mask:
    """True throughout a run of identical wind speeds that calm or rounding cannot explain.

    Parameters
    ----------
    readings : Readings
        One turbine's signals, with impossible values already removed.
    spec : TurbineSpec
        Gives the cut-in speed, below which steady wind may be a real calm.
    frozen_rows : int
        Equal readings in a row that make unrounded data frozen. Rounded data needs more.
    """
    is_repeat = repeats([readings.wind_ms], readings.follows)
    n_rows = run_rows(is_repeat)
    is_long = n_rows >= _frozen_wind_rows(readings, frozen_rows)
    if not is_long.any():
        return is_long

    is_astir = is_long & ~_is_calm(readings, spec)
    stays_calm = count_in_run(is_astir, is_repeat & readings.continues_day) == 0
    is_brief = n_rows < _frozen_wind_rows(readings, CALM_RUN_FACTOR * frozen_rows)
    is_at_floor = ~(readings.wind_ms > readings.lowest_wind_ms + FLOOR_WIDTH_MS)
    is_stalled = is_at_floor & (readings.wind_ms <= STALLED_WIND_MS)
    # An anemometer that turns gives no two unrounded readings alike, however calm it is.
    is_excused = stays_calm & (
        is_stalled | (is_brief & (is_at_floor | (readings.wind_step_ms > 0)))
    )
    return is_long & ~is_excused


def is_frozen_power(readings: Readings, spec: TurbineSpec, frozen_rows: int) -> Mask:
    """True throughout a run of identical power that the wind could not have sustained.

    Standstill, rated power and a curtailment cap are all flat, but a cap binds only while
    there is wind to spare. The wind a level needs is scaled from the day's other rows.

    Parameters
    ----------
    readings : Readings
        One turbine's signals, with impossible values already removed.
    spec : TurbineSpec
        Gives the rated power.
    frozen_rows : int
        A run must be longer than this to be suspect.
    """
    wind_ms, share = readings.wind_ms, readings.power_kw / spec.rated_power_kw
    is_repeat = repeats([readings.power_kw], readings.follows)
    is_steady = run_rows(is_repeat) > frozen_rows
    is_suspect = is_steady & (share >= IDLE_POWER_SHARE) & (share <= RATED_POWER_SHARE)
    if not is_suspect.any():
        return is_suspect

    is_on_slope = ~is_steady & (share >= 0.05) & (share <= 0.8) & ~np.isnan(wind_ms)
    lacks_wind = np.zeros_like(is_suspect)
    for day in readings.days_with(is_suspect):
        if (on_slope := is_on_slope[day]).any():
            cube_root = np.cbrt(share[day])
            wind_at_rated_ms = np.median(wind_ms[day][on_slope] / cube_root[on_slope])
            lacks_wind[day] = wind_ms[day] < 0.85 * wind_at_rated_ms * cube_root
    return is_suspect & (count_in_run(lacks_wind, is_repeat & readings.continues_day) >= 3)


def is_held_with_the_wind(readings: Readings, spec: TurbineSpec, is_wind_frozen: Mask) -> Mask:
    """True where power stopped updating together with a frozen wind speed: the feed is frozen.

    A turbine that stands may draw one steady power, so there the air temperature must be held too.
    """
    if not is_wind_frozen.any():
        return is_wind_frozen
    columns = [readings.power_kw], [readings.wind_ms], [readings.power_kw, readings.wind_ms]
    n_power, n_wind, n_both = (run_rows(repeats(own, readings.follows)) for own in columns)
    is_together = np.maximum(n_power, n_wind) - n_both <= np.maximum(1, 0.1 * n_both)
    is_producing = readings.power_kw > IDLE_POWER_SHARE * spec.rated_power_kw
    air_c = readings.signals.get("ambient_temp_c", np.full_like(readings.wind_ms, np.nan))
    is_air_held = ~np.isnan(air_c) & (run_rows(repeats([air_c], readings.follows)) >= n_both)
    return is_wind_frozen & is_together & (is_producing | is_air_held)


def is_frozen_slow_signal(readings: Readings, values: Floats) -> Mask:
    """True where a temperature, pressure or direction has not moved for 6 h; 24 h if rounded."""
    n_rows = run_rows(repeats([values], readings.follows))
    is_long = (n_rows >= readings.rows_per_day / 4) & ~np.isnan(values)
    if not is_long.any():
        return is_long
    is_fine = readings.rounding_step(values) == 0
    return is_long & (is_fine | (n_rows >= readings.rows_per_day))


def is_forward_filled(readings: Readings, spec: TurbineSpec, frozen_rows: int) -> Mask:
    """True where a row copies the one before; the original keeps its standing."""
    signals = readings.signals.values()
    is_copy = repeats(signals, readings.follows) & ~np.isnan(readings.wind_ms)
    if not is_copy.any():
        return is_copy

    n_signals = np.sum([~np.isnan(values) for values in signals], axis=0)
    is_fine = readings.wind_step_ms == 0
    has_many = (n_signals >= MANY_SIGNALS) & (readings.wind_step_ms <= 0.1)
    rows_needed = np.select(
        [has_many | (is_fine & (n_signals >= 4)), is_fine],
        [2, 4],
        _frozen_wind_rows(readings, frozen_rows),
    )
    could_be_calm = _is_calm(readings, spec) & ~has_many
    return is_copy & (run_rows(is_copy) >= rows_needed) & ~could_be_calm


def _is_calm(readings: Readings, spec: TurbineSpec) -> Mask:
    is_producing = readings.power_kw > IDLE_POWER_SHARE * spec.rated_power_kw
    return (readings.wind_ms < spec.cut_in_ms) & ~is_producing


def _frozen_wind_rows(readings: Readings, unrounded_rows: int) -> Floats:
    """Lengthen a run to suit each day's rounding, up to a day."""
    n_rows = np.full_like(readings.wind_ms, unrounded_rows)
    for step_ms, factor in RUN_FACTOR_BY_WIND_STEP.items():
        n_rows[readings.wind_step_ms == step_ms] = round(factor * unrounded_rows)
    return np.minimum(n_rows, readings.rows_per_day, out=n_rows)
