"""The rules in their order: which one decides each row, and how safely."""

import numpy as np
import polars as pl

from shared.arrays import Floats, Integers, Mask, floats
from shared.quality.flags import flag_column
from shared.quality.runs import is_beside, run_rows
from wind_assets import states
from wind_assets.labels.rules.rows import BARELY_PRODUCING_SHARE, NEAR_RATED_SHARE, Deviation, Rows
from wind_assets.labels.rules.weather import is_iced, is_storm
from wind_assets.labels.settings import RuleSettings
from wind_assets.turbine import TurbineSpec

STATE_OF_REASON = {
    "failed_check": states.SPURIOUS,
    "logged_stop": states.UNAVAILABLE,
    "no_data": states.UNKNOWN,
    "calm": states.NORMAL,
    "logged_limit": states.UNDERPERFORMING,
    "high_wind": states.UNDERPERFORMING,
    "setpoint": states.UNDERPERFORMING,
    "icing_stop": states.UNAVAILABLE,
    "site_stop": states.UNAVAILABLE,
    "stopped": states.UNAVAILABLE,
    "no_curve": states.UNKNOWN,
    "icing": states.UNDERPERFORMING,
    "shelf": states.UNDERPERFORMING,
    "partial_stop": states.UNAVAILABLE,
    "lasting_deficit": states.UNDERPERFORMING,
    "brief_deficit": states.UNKNOWN,
    "on_curve": states.NORMAL,
}
FEATHERED_DEG, MIN_STOP_PITCH_DEG = 88.0, 10.0
_REASONS, _STATES = list(STATE_OF_REASON), list(STATE_OF_REASON.values())


def apply_rules(
    rows: Rows,
    compared: Deviation,
    is_shelf: Mask,
    spec: TurbineSpec,
    settings: RuleSettings,
    cut_in_ms: float,
) -> pl.DataFrame:
    """Label each row by the first rule that applies, in the order of `STATE_OF_REASON`.

    Parameters
    ----------
    rows, compared : Rows
        One turbine's rows, and their deviation from its median curve.
    is_shelf : numpy.ndarray
        Rows held at a cap, from `find_shelves`.
    spec, settings : TurbineSpec
        The turbine's ratings, and the rules' thresholds.
    cut_in_ms : float
        Wind at which it was seen to start. [m/s]

    Returns
    -------
    polars.DataFrame
        ``state``, ``reason``, ``probability`` and the curve's ``reference_power_kw``.

    References
    ----------
    .. [1] Sunvane's own method. See "The rules" in docs/methods/labels.md.
    """
    is_calm = rows.wind_ms < cut_in_ms + settings.calm_margin_ms
    should_run = rows.is_valid & ~is_calm
    is_stopped = should_run & stands_still(rows, spec, settings)
    is_deficit = should_run & compared.is_deficit
    is_short = is_deficit | is_stopped
    goes_on = is_deficit & np.roll(is_deficit, 1) & rows.follows
    is_lasting = run_rows(goes_on) >= settings.lasting_rows
    stood_for_a_while = (
        (floats(rows.frame, "power_min_kw") <= 0)
        | (rows.power_kw <= BARELY_PRODUCING_SHARE * spec.rated_power_kw)
        | is_beside(is_stopped, rows.follows)
        | _has_feathered(rows, compared)
    )

    is_limited = (is_short | is_shelf) & rows.is_true(states.LOGGED_LIMIT)
    is_stormy = is_storm(rows, is_short, is_stopped, spec)
    is_ordered = is_short & _is_at_setpoint(rows, spec, settings)
    is_explained = is_limited | is_stormy | is_ordered | is_shelf | rows.is_true(states.LOGGED_STOP)
    is_unexplained = is_deficit & ~(is_explained | stood_for_a_while)
    n_unexplained = run_rows(is_unexplained & np.roll(is_unexplained, 1) & rows.follows)
    is_onset = is_unexplained & (n_unexplained >= settings.lasting_rows)
    has_ice = is_iced(rows, compared, is_onset, is_calm, spec.rated_power_kw)
    is_partial_stop = is_deficit & stood_for_a_while

    conditions = {
        "failed_check": ~rows.is_valid & _failed_a_check(rows),
        "logged_stop": rows.is_true(states.LOGGED_STOP),
        "no_data": ~rows.is_valid,
        "calm": is_calm,
        "logged_limit": is_limited,
        "high_wind": is_stormy,
        "setpoint": is_ordered,
        "icing_stop": is_stopped & has_ice,
        "site_stop": (is_stopped | (is_partial_stop & ~has_ice)) & rows.is_true(states.SITE_STOP),
        "stopped": is_stopped,
        "no_curve": np.isnan(compared.median_kw),
        # In strong wind, iced blades give a flat line too.
        "icing": has_ice,
        "shelf": is_shelf,
        "partial_stop": is_partial_stop,
        "lasting_deficit": is_deficit & is_lasting,
        "brief_deficit": is_deficit,
    }
    numbers = [_REASONS.index(name) for name in conditions]
    reason = np.select(list(conditions.values()), numbers, _REASONS.index("on_curve"))
    return pl.DataFrame(
        {
            "state": pl.Series(_STATES).gather(reason),
            "reason": pl.Series(_REASONS).gather(reason),
            "probability": _confidence(reason, compared, spec),
            "reference_power_kw": compared.median_kw,
        },
        nan_to_null=True,
    )


def stands_still(rows: Rows, spec: TurbineSpec, settings: RuleSettings) -> Mask:
    """True where power is that of a turbine at rest, whatever the wind."""
    return rows.power_kw <= settings.stopped_share * spec.rated_power_kw


def _confidence(reason: Integers, compared: Deviation, spec: TurbineSpec) -> Floats:
    """Give a verdict's confidence, from the curve's scatter; 1 where the curve plays no part.

    This is the normal probability, in its logistic form, of the row's distance from
    the deficit limit, or for a shelf from the curve. It is not calibrated.
    """

    def is_any_of(*names: str) -> Mask:
        return np.array([name in names for name in _REASONS])[reason]

    is_shelf = is_any_of("shelf")
    distance_kw = np.abs(compared.shortfall_kw - np.where(is_shelf, 0, compared.deficit_kw))
    spreads = distance_kw / np.maximum(compared.spread_kw, 0.01 * spec.rated_power_kw)
    confidence = (1 / (1 + np.exp(-1.702 * spreads))).round(6)
    confidence[~is_any_of("shelf", "on_curve", "partial_stop", "lasting_deficit")] = 1
    confidence[(np.array(_STATES) == states.UNKNOWN)[reason]] = np.nan
    return confidence


def _has_feathered(rows: Rows, compared: Deviation) -> Mask:
    """Whether the mean pitch shows a stop for about the share of the interval that was lost."""
    pitch_deg = (floats(rows.frame, "pitch_deg") + 180) % 360 - 180
    lost_share = compared.shortfall_kw / np.maximum(compared.median_kw, 1e-9)
    # At full load the blades pitch anyway, by about two degrees for each m/s to spare.
    shed_deg = 2 * np.maximum(rows.wind_ms - 10, 0)
    return pitch_deg - shed_deg > np.maximum(FEATHERED_DEG / 2 * lost_share, MIN_STOP_PITCH_DEG)


def _is_at_setpoint(rows: Rows, spec: TurbineSpec, settings: RuleSettings) -> Mask:
    """Whether a reduced setpoint is what holds the power down.

    Many controllers report a zero setpoint during any stop, so zero says nothing.
    """
    if "power_setpoint_kw" not in rows.frame:
        return np.zeros_like(rows.is_valid)
    setpoint = floats(rows.frame, "power_setpoint_kw") / spec.rated_power_kw
    is_reduced = (setpoint > settings.stopped_share) & (setpoint < NEAR_RATED_SHARE)
    headroom = setpoint - rows.power_kw / spec.rated_power_kw
    return is_reduced & (np.abs(headroom) <= settings.deficit_share)


def _failed_a_check(rows: Rows) -> Mask:
    """Tell a rejected value from one that was never received."""
    is_flagged = rows.has(flag_column("power_kw")) | rows.has(flag_column("wind_speed_ms"))
    return is_flagged | ~(np.isnan(rows.power_kw) | np.isnan(rows.wind_ms))
