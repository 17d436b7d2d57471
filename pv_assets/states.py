"""The states of a tracker-day, and the causes that explain them."""

from enum import StrEnum


class State(StrEnum):
    """What a day's data says about its tracker."""

    WORKING = "working"
    FAILED = "failed"
    UNDEFINED = "undefined"
    MISSING = "missing"
    STOW = "stow"


class Cause(StrEnum):
    """Why a day has its state, or what else was wrong on a working day."""

    STALL = "stall"
    NO_DATA = "no_data"
    IRRADIANCE_SENSOR = "irradiance_sensor"
    INVERTER_OUTAGE = "inverter_outage"
    WIND = "wind"
    LOW_SUN = "low_sun"
    OVERCAST = "overcast"
    AMBIGUOUS = "ambiguous"
    UNEXPLAINED = "unexplained"
    CAPACITY_LOSS = "capacity_loss"
    SOILING = "soiling"
    CLIPPING = "clipping"
    CLOCK_SHIFT = "clock_shift"
    ANGLE_SENSOR = "angle_sensor"
    NO_MODEL = "no_model"
    SNOW = "snow"
    LOGGED = "logged"
    SITE_WIDE = "site_wide"
    FIXED_ARRAY = "fixed_array"


STATE_WHEN_OBSTRUCTED = {
    Cause.NO_DATA: State.MISSING,
    Cause.IRRADIANCE_SENSOR: State.MISSING,
    Cause.WIND: State.STOW,
    Cause.LOGGED: State.STOW,
    Cause.INVERTER_OUTAGE: State.UNDEFINED,
    Cause.CLOCK_SHIFT: State.UNDEFINED,
    Cause.LOW_SUN: State.UNDEFINED,
    Cause.OVERCAST: State.UNDEFINED,
}
"""The causes that stop a day's shape from being judged at all."""
