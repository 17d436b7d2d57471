"""What a domain tells the reader about its measurements."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import polars as pl
from pydantic import Field, create_model

from shared.reading.roster import Roster
from shared.settings.source import Headers, MeasurementColumns, SourceSettings

POWER = "power_kw"
ROWS_ALONE = "rows"
"""The tracker of those rows that nothing ties to a meter."""


@dataclass(frozen=True)
class Signal:
    """One measured column. Its setting, its table columns and its checks all follow from this.

    Attributes
    ----------
    quantity
        Its key in the ``units`` setting; None if it is never converted.
    low, high
        The plausible range: in shares of the rating for a power, and else in its own unit.
    spike
        How far one reading may leave both of its neighbours.
    average
        How rows are combined into a longer interval.
    spread_of
        For a standard deviation, the signal whose spread it is.
    is_weather
        Whether it can hold for a whole site.
    headers, setting
        Their names for it, and the settings key that maps them.
    """

    name: str
    description: str
    quantity: str | None = None
    low: float = -math.inf
    high: float = math.inf
    spike: float | None = None
    average: Literal["mean", "angle", "min"] = "mean"
    spread_of: str | None = None
    is_required: bool = False
    is_weather: bool = False
    headers: Sequence[str] = ()
    setting: str = ""


def signal_table(*signals: Signal) -> dict[str, Signal]:
    """Key a domain's signals by name."""
    return {signal.name: signal for signal in signals}


def columns_block(signals: Mapping[str, Signal], unit: str) -> type[MeasurementColumns]:
    """Make the ``columns`` settings: a key for each signal, and ``unit`` after the required ones.

    The order of keys is part of the digest that says whether files must be read again.
    """

    def keys(*, is_required: bool) -> dict[str, Any]:
        rule: dict[str, Any] = {"min_length": 1} if is_required else {"default": ()}
        return {
            name: (Headers, Field(description=signal.description, **rule))
            for name, signal in signals.items()
            if signal.is_required == is_required
        }

    fields = {**keys(is_required=True), unit: (Headers, ()), **keys(is_required=False)}
    return create_model("SignalColumns", __base__=MeasurementColumns, **fields)


def mapped_signals(signals: Iterable[Signal], columns: MeasurementColumns) -> list[Signal]:
    """Return the signals that a site maps, each with the site's names for it."""
    return [
        replace(signal, headers=headers, setting=f"columns.{signal.name}")
        for signal in signals
        if (headers := getattr(columns, signal.name))
    ]


@dataclass(frozen=True)
class Fleet:
    """The turbines or trackers of a site.

    Attributes
    ----------
    noun
        ``turbine`` or ``tracker``.
    headers
        Their names for the column that names one.
    declared
        Those that the settings name.
    is_closed
        Whether only declared ones exist, or the data may bring more.
    roster
        Those that the site's files give power for, as far as is known.
    """

    noun: str
    headers: Sequence[str]
    declared: Collection[str]
    is_closed: bool
    rated_power_kw: Callable[[str], float | None]
    roster: Roster = field(default_factory=Roster)


@dataclass(frozen=True)
class Layout:
    """All that is needed to read a site's measurement files.

    Attributes
    ----------
    least_power_share
        The share of its rating that a sound unit exceeds in a row's weather; null
        where that weather says little.
    standard_interval_s
        The interval to which finer rows are averaged, if any.
    doubt
        The domain's own tests of one unit's rows: why a signal cannot be what it is mapped as.
    row_patterns
        Their names for the angles of rows, with ``{row}``.
    """

    source: SourceSettings
    columns: MeasurementColumns
    fleet: Fleet
    signals: Sequence[Signal]
    least_power_share: pl.Expr
    standard_interval_s: int | None = None
    doubt: Callable[[pl.DataFrame], dict[str, str]] = lambda rows: {}
    row_patterns: Sequence[str] = ()

    @property
    def expected_headers(self) -> list[str]:
        """Every column name that the settings mention."""
        names = [name for signal in self.signals for name in signal.headers]
        keys = (*self.columns.timestamp, *self.columns.time, *self.columns.tag, *self.columns.value)
        return [*keys, *self.fleet.headers, *names]
