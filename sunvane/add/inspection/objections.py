"""Why a column's values cannot be the signal that its header proposes."""

from collections.abc import Callable, Mapping

import numpy as np

from shared.arrays import Floats
from shared.reading.values import shapes
from shared.reading.values.shapes import quantile

Known = Mapping[str, Floats]
"""The signals found so far, in their files' units, and ``time_s``."""

_FEWEST_ROWS_TO_VARY = 100
# From night to noon in a desert, in Fahrenheit.
_MOST_AIR_SWING = 30


def _within(values: Floats, *ranges: tuple[float, float]) -> bool:
    """Tell whether the bulk of the values lies in one of some ranges, one for each unit."""
    low, high = quantile(values, 0.1), quantile(values, 0.9)
    return any(least <= low and high <= most for least, most in ranges)


def _out_of_range(values: Floats, *ranges: tuple[float, float]) -> str | None:
    if _within(values, *ranges):
        return None
    low, high = quantile(values, 0.1), quantile(values, 0.9)
    return f"most of its values lie between {low:.4g} and {high:.4g}"


def _scaled(values: Floats, known: Known) -> str | None:
    is_scaled = _within(values, (-1, 1)) and np.ptp(known["time_s"]) > 5 * 86_400
    return "it stays between -1 and 1, as scaled values do" if is_scaled else None


def _wind_speed(values: Floats, known: Known) -> str | None:
    return _scaled(values, known) or _out_of_range(values, (-1, 90))


def _air_temperature(values: Floats, known: Known) -> str | None:
    power = known.get("power_kw", np.full_like(values, np.nan))
    share = power / max(quantile(power, 0.99), 1e-9)
    if quantile(values[share > 0.7], 0.5) - quantile(values[share < 0.05], 0.5) > _MOST_AIR_SWING:
        return "it rises with power, as a module's or a component's does"
    return _scaled(values, known) or _out_of_range(values, (-50, 115), (223, 323))


def _temperature(values: Floats, known: Known) -> str | None:
    return _out_of_range(values, (-50, 450))


def _pressure(values: Floats, known: Known) -> str | None:
    in_each_unit = ((600 * per_hpa, 1085 * per_hpa) for per_hpa in (1, 100, 0.1, 0.001))
    is_steady = quantile(values, 0.9) < 1.06 * quantile(values, 0.1)
    return _out_of_range(values, *(in_each_unit if is_steady else ()))


def _pitch(values: Floats, known: Known) -> str | None:
    power = known.get("power_kw", np.full_like(values, np.nan))
    share = power / max(quantile(power, 0.99), 1e-9)
    signed = (values[(share > 0.1) & (share < 0.6)] + 180) % 360 - 180
    if abs(usual := quantile(signed, 0.5)) > 15:
        return f"it is about {usual:.0f}° at part load, where blades stand near 0°"
    return _out_of_range(values, (-180, 360))


def _shaft_speed(most_rpm: float) -> Callable[[Floats, Known], str | None]:
    def check(values: Floats, known: Known) -> str | None:
        if shapes.rank_correlation(values, known.get("power_kw", values)) < 0.2:
            return "it does not rise with power"
        return _out_of_range(values, (-0.02 * most_rpm, most_rpm))

    return check


def _bearing(values: Floats, known: Known) -> str | None:
    if _within(values, (-6.3, 6.3)) and np.ptp(known["time_s"]) > 2 * 86_400:
        return "it stays within a few degrees of zero, or is in radians"
    return _out_of_range(values, (-720, 1080))


def _wind_direction(values: Floats, known: Known) -> str | None:
    if shapes.is_vane_angle(values, known.get("nacelle_direction_deg")):
        return "it stays near 0°, so it is a vane's angle to the nacelle and no compass bearing"
    return _out_of_range(values, (-180, 360)) or _bearing(values, known)


def _compared(
    other: str, holds: Callable[[Floats, Floats, float], Floats], fault: str
) -> Callable[[Floats, Known], str | None]:
    """Make a check that an inequality with another signal holds in nearly every row."""

    def check(values: Floats, known: Known) -> str | None:
        if other not in known:
            return None
        excess = holds(values, known[other], quantile(known[other], 0.99))
        return fault if quantile(excess, 0.9) > 0 else None

    return check


def _irradiance(measured: str) -> Callable[[Floats, Known], str | None]:
    def check(values: Floats, known: Known) -> str | None:
        time_s, top = known["time_s"], quantile(values, 0.99)
        if shapes.follows_the_sun(time_s, values) is False:
            return "it does not follow the sun"
        if shapes.is_counter(values) and np.ptp(time_s) > 86_400:
            return "it adds up over time"
        if measured in known and shapes.ignores_the_clouds(time_s, values, known[measured]):
            return "it is the same on cloudy days as on clear ones, so it is a modelled clear sky"
        if quantile(values, 0.1) < -0.2 * top:
            return "it is far below zero at night"
        is_sized = 0.02 < top < 1.7 or 20 < top < 1700 or np.ptp(time_s) < 20 * 3600
        return None if is_sized else f"it peaks at {top:.4g}"

    return check


def _diffuse(values: Floats, known: Known) -> str | None:
    above = _compared(
        "ghi_wm2", lambda own, ghi, top: own - ghi - 0.05 * top, "it exceeds global irradiance"
    )
    return _irradiance("ghi_wm2")(values, known) or above(values, known)


_CHECKS: dict[str, Callable[[Floats, Known], str | None]] = {
    "wind_speed_ms": _wind_speed,
    "ambient_temp_c": _air_temperature,
    "nacelle_temp_c": _temperature,
    "temperature": _temperature,
    "pressure_hpa": _pressure,
    "pitch_deg": _pitch,
    "rotor_speed_rpm": _shaft_speed(100),
    "generator_speed_rpm": _shaft_speed(4000),
    "nacelle_direction_deg": _bearing,
    "wind_direction_deg": _wind_direction,
    "wind_speed_std_ms": _compared(
        "wind_speed_ms", lambda own, wind, top: own - wind - 0.05 * top, "it exceeds the wind speed"
    ),
    "power_min_kw": _compared(
        "power_kw", lambda own, power, top: own - power - 0.05 * top, "it exceeds the mean power"
    ),
    "power_setpoint_kw": _compared(
        "power_kw", lambda own, power, top: power - own - 0.1 * top, "power exceeds it"
    ),
    "ghi_wm2": _irradiance("power_kw"),
    "poa_wm2": _irradiance("power_kw"),
    "dhi_wm2": _diffuse,
    "tracker_angle_deg": lambda values, known: _out_of_range(values, (-180, 360)),
}
# A limit may stay at the rating, stall-regulated blades never move, and nor does a stalled tracker.
_MAY_BE_CONSTANT = ("power_setpoint_kw", "pitch_deg", "tracker_angle_deg")


def objection(signal: str, values: Floats, known: Known) -> str | None:
    """Say why some values cannot be a signal; None if they can."""
    present = values[~np.isnan(values)]
    if not present.size:
        return "it holds only markers of missing values"
    if (
        present.size >= _FEWEST_ROWS_TO_VARY
        and np.ptp(present) == 0
        and signal not in _MAY_BE_CONSTANT
    ):
        return f"it is always {present[0]:g}"
    return _CHECKS[signal](values, known)
