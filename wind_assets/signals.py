"""The glossary of turbine signals: each one's name, meaning, unit and plausible range."""

import hashlib
import re
from collections.abc import Iterable

import polars as pl

from shared.reading.signals import Signal, signal_table

# Standstill draws up to 300 kW on a 2,050 kW machine (Souza 2025).
_LEAST_POWER, _MOST_POWER = -300 / 2050, 1.1

SIGNALS = signal_table(
    Signal("power_kw", "Mean active power.", "power", _LEAST_POWER, _MOST_POWER, is_required=True),
    Signal(
        "wind_speed_ms",
        "Mean wind speed at the hub.",
        "wind_speed",
        0,
        40,
        spike=8,
        is_required=True,
        is_weather=True,
    ),
    Signal("pitch_deg", "Mean blade pitch angle.", low=-180, high=360),
    Signal("rotor_speed_rpm", "Mean rotor speed.", low=-2, high=100),
    Signal("generator_speed_rpm", "Mean generator speed.", low=-100, high=4000),
    Signal(
        "ambient_temp_c",
        "Outside air temperature.",
        "temperature",
        -60,
        60,
        spike=10,
        is_weather=True,
    ),
    Signal(
        "nacelle_temp_c", "Air temperature inside the nacelle.", "temperature", -60, 90, spike=20
    ),
    Signal(
        "pressure_hpa",
        "Air pressure at the turbine.",
        "pressure",
        500,
        1100,
        spike=20,
        is_weather=True,
    ),
    Signal(
        "wind_direction_deg",
        "Where the wind comes from, clockwise from north.",
        low=-180,
        high=360,
        average="angle",
        is_weather=True,
    ),
    Signal(
        "nacelle_direction_deg",
        "Where the nacelle points, clockwise from north.",
        low=-720,
        high=1080,
        average="angle",
    ),
    Signal(
        "wind_speed_std_ms",
        "Standard deviation of wind speed in the interval.",
        "wind_speed",
        0,
        20,
        spread_of="wind_speed_ms",
        is_weather=True,
    ),
    Signal(
        "power_min_kw",
        "Lowest active power in the interval.",
        "power",
        -1.0,
        _MOST_POWER,
        average="min",
    ),
    Signal("power_setpoint_kw", "Power limit in force.", "power", _LEAST_POWER, 2.0),
)
# Wide on purpose: a sensor pinned near 200 °C should raise an alarm, not vanish.
COMPONENT_TEMPERATURE = Signal("", "A component temperature.", "temperature", -60, 250, spike=40)
OWN_SIGNAL = Signal("", "A further signal that the site has declared.")
# Some controllers write -1° as 359°.
SIGNED_PITCH_DEG = (pl.col("pitch_deg") + 180) % 360 - 180


def temperature_column(their_name: str) -> str:
    """Name our column for a declared temperature: ``Gen Bear (°C)`` is ``temp_gen_bear_c``."""
    plain = re.sub(r"\(?°\s*[CF]\)?", "", their_name).casefold()
    slug = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")
    if not plain.isascii() or not slug:
        # Names in other scripts would all shrink to the same few characters.
        slug = f"{slug}_{hashlib.sha256(plain.encode()).hexdigest()[:6]}".strip("_")
    return f"temp_{slug}_c"


def own_column(name: str) -> str:
    """Name our column for one of a site's further signals. The ending keeps it apart from flags."""
    return f"signal_{name}_value"


def describe_signal(column: str) -> Signal | None:
    """Look a column up; None if it is not a measured signal."""
    if column.startswith("temp_") and column.endswith("_c"):
        return COMPONENT_TEMPERATURE
    if column.startswith("signal_") and column.endswith("_value"):
        return OWN_SIGNAL
    return SIGNALS.get(column)


def signals_among(columns: Iterable[str]) -> list[str]:
    """Keep the columns that are measured signals."""
    return [column for column in columns if describe_signal(column)]
