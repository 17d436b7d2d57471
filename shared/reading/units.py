"""Units that files state, and conversion from them to ours."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import polars as pl

from shared.reading.headers import split_unit

RATING = "rated_power_kw"
INTERVAL = "interval_s"


@dataclass(frozen=True)
class Unit:
    """A unit, as ``ours = (theirs + offset) * factor``.

    An amount per interval is then divided by the interval's hours, and a share is
    multiplied by the rating. A counter must first be made an amount per interval.
    """

    factor: float = 1.0
    offset: float = 0.0
    is_per_interval: bool = False
    is_share: bool = False
    is_counter: bool = False

    def to_ours(self, value: pl.Expr) -> pl.Expr:
        """Convert values, given the columns `INTERVAL` and `RATING` where needed."""
        value = (value + self.offset) * self.factor
        if self.is_per_interval:
            return value * (3600 / pl.col(INTERVAL))
        return value * pl.col(RATING) if self.is_share else value


UNITS: dict[str, dict[str, Unit]] = {
    "power": {
        "kW": Unit(),
        "W": Unit(1e-3),
        "MW": Unit(1e3),
        "Wh": Unit(1e-3, is_per_interval=True),
        "kWh": Unit(is_per_interval=True),
        "MWh": Unit(1e3, is_per_interval=True),
        "%": Unit(0.01, is_share=True),
        "pu": Unit(is_share=True),
        "Wh counter": Unit(1e-3, is_per_interval=True, is_counter=True),
        "kWh counter": Unit(is_per_interval=True, is_counter=True),
        "MWh counter": Unit(1e3, is_per_interval=True, is_counter=True),
    },
    "wind_speed": {
        "m/s": Unit(),
        "km/h": Unit(1 / 3.6),
        "mph": Unit(0.44704),
        "kn": Unit(1852 / 3600),
    },
    "temperature": {"C": Unit(), "K": Unit(offset=-273.15), "F": Unit(5 / 9, -32)},
    "pressure": {
        "hPa": Unit(),
        "mbar": Unit(),
        "Pa": Unit(0.01),
        "kPa": Unit(10),
        "bar": Unit(1000),
    },
    "irradiance": {
        "W/m2": Unit(),
        "kW/m2": Unit(1000),
        "Wh/m2": Unit(is_per_interval=True),
        "kWh/m2": Unit(1000, is_per_interval=True),
    },
}
"""Each quantity of the ``units`` setting with its units, ours first."""

_SPELLINGS = {
    "celsius": "c",
    "kelvin": "k",
    "fahrenheit": "f",
    "watt": "w",
    "watts": "w",
    "kilowatts": "kw",
    "mps": "ms",
    "meterssecond": "ms",
    "kph": "kmh",
    "kt": "kn",
    "kts": "kn",
    "knots": "kn",
}
# IEC 61400-25 calls active power W, and files under that tag hold watts or kilowatts.
_IEC_POWER_TAG = re.compile(r"(?<![A-Za-z])W[A-Z]{3}\d*[._ ]W$")
_UNCONVERTED = {"deg", "degrees", "°", "rpm", "1/min", "utc", "hz", "kvar"}


@lru_cache(maxsize=10_000)
def unit_called(text: str, quantity: str) -> str | None:
    """Return our spelling of a unit of some quantity: ``C`` for ``[°C]``."""
    spelt = _plain(text)
    spelt = _SPELLINGS.get(spelt, spelt)
    return next((name for name in UNITS[quantity] if _plain(name) == spelt), None)


def is_unit(cell: str) -> bool:
    """Tell whether a cell holds just a unit, as in a row below the header."""
    cell = cell.strip()
    return (
        cell.lower() in _UNCONVERTED
        or (cell.startswith(("[", "(")) and cell.endswith(("]", ")")))
        or any(unit_called(cell, quantity) for quantity in UNITS)
    )


def stated_unit(header: str, below: str, quantity: str) -> str | None:
    """Return the unit that a column's header, or the cell below it, states."""
    ending = re.split(r"[\s_,]", header)[-1]
    # In "Bearing_F" a lone letter is as likely a position as a unit.
    if (len(ending) == 1 and quantity == "temperature") or is_iec_power(header):
        ending = ""
    stated = (unit_called(text, quantity) for text in (below, split_unit(header)[1], ending))
    return next(filter(None, stated), None)


def is_iec_power(header: str) -> bool:
    """Tell a tag such as ``WTUR_W``, whose last letter is a name and no unit."""
    return _IEC_POWER_TAG.search(header) is not None


def _plain(unit: str) -> str:
    return re.sub(
        r"deg(rees?)?|[\s()\[\]/^°ºâ._]",
        "",
        unicodedata.normalize("NFKC", unit.replace("º", "")).lower(),
    )
