"""Finding the columns that tell a table's rows apart: the time, the unit and the tag."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from shared.reading import limits
from shared.reading.time.stamps import CLOCK, IS_UTC, glimpse_clock
from shared.reading.units import is_unit
from sunvane.add.inspection import vocabulary

_TIME_OF_DAY = r"(?i)^(1899-12-3\d |1900-01-01 )?\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?$"
_CELLS_TRIED = 30
_ALL_CLUES = [
    clue for clues in (vocabulary.WIND_CLUES | vocabulary.PV_CLUES).values() for clue in clues
]


@dataclass(frozen=True)
class Timing:
    """A table's timestamps: their ``columns`` by our names, and each row's seconds since 1970."""

    columns: dict[str, str]
    time_s: pl.Series
    has_offset: bool = False
    marks_end: bool = False

    @property
    def step_s(self) -> float:
        """The usual step between its distinct times."""
        steps = np.diff(self.time_s.drop_nulls().unique().sort().to_numpy())
        return float(np.median(steps)) if steps.size else 0.0

    @property
    def is_regular(self) -> bool:
        """Whether most steps are about the usual one."""
        steps = np.diff(self.time_s.drop_nulls().unique().sort().to_numpy())
        return steps.size > 3 and bool(np.mean(np.abs(steps / self.step_s - 1) < 0.2) > 0.5)


def timing_of(cells: pl.DataFrame, timestamp: str, time: str | None = None) -> Timing | None:
    """Read the times in some columns, if they hold any."""
    clock = glimpse_clock(cells[timestamp], cells[time] if time else None)
    if clock is None:
        return None
    columns = {"timestamp": timestamp} | ({"time": time} if time else {})
    has_offset = bool(clock[IS_UTC].any()) or "utc" in vocabulary.words(timestamp).split()
    return Timing(columns, clock[CLOCK].dt.epoch("s").cast(pl.Float64), has_offset)


def find_timing(cells: pl.DataFrame) -> Timing | None:
    """Find the timestamps by their values. Of several, take one with an offset, and the start."""
    text = cells.select(pl.all().cast(pl.String).str.strip_chars())
    glimpses = {column.name: column.drop_nulls().head(_CELLS_TRIED) for column in text}
    clocks = [
        name for name, own in glimpses.items() if len(own) and own.str.contains(_TIME_OF_DAY).all()
    ]
    clocks.sort(key=lambda name: -text[name].n_unique())
    found = []
    for name, glimpse in glimpses.items():
        is_number = glimpse.str.contains(r"^[-+]?[\d.,]*$|^nan$").all()
        # As counts of days or seconds, dates since 1990 have five digits or more.
        if (is_number and not glimpse.str.contains(r"^\d{5}").any()) or not glimpse.str.contains(
            r"\d"
        ).any():
            continue
        if glimpse_clock(glimpse) is None or not (timing := timing_of(cells, name)):
            continue
        if clocks and (timing.time_s % 86_400 == 0).all():
            timing = timing_of(cells, name, clocks[0]) or timing
        is_named = vocabulary.TIME_WORDS.search(name)
        if (
            not is_number
            or is_named
            or (timing.is_regular and timing.step_s % 60 == 0 and timing.step_s <= 3600)
        ):
            found.append(timing)
    if not found:
        return None
    most = max(timing.time_s.n_unique() for timing in found)
    found = [timing for timing in found if timing.time_s.n_unique() > 0.9 * most]
    ends = [_is_end(timing, found) for timing in found]
    best, is_end = max(
        zip(found, ends, strict=True), key=lambda own: (own[0].has_offset, not own[1])
    )
    return Timing(best.columns, best.time_s, best.has_offset, is_end)


def _is_end(timing: Timing, all_timings: list[Timing]) -> bool:
    """Tell stamps that end their intervals: by their header, or as others lie a step earlier."""
    name, step_s = timing.columns["timestamp"], timing.step_s
    if vocabulary.END.fits(name) or vocabulary.START.fits(name):
        return vocabulary.END.fits(name)
    # Whole hours are as likely the difference between two zones.
    return 0 < step_s < 3600 and any(
        (timing.time_s - other.time_s).median() == step_s for other in all_timings
    )


def separating_columns(cells: pl.DataFrame, timing: Timing) -> list[str]:
    """Find the one or two columns of names that tell apart rows with the same time."""
    rows = cells.drop(timing.columns.values()).with_columns(timing.time_s.alias("\0"))
    rows = rows.unique(maintain_order=True)
    if rows["\0"].n_unique() > 0.9 * rows.height:
        return []
    few = [
        name
        for name in rows.columns[:-1]
        if 1 < rows[name].n_unique() <= min(limits.MAX_COLUMNS, rows.height / 2)
        and not rows[name].cast(pl.String).str.contains(r"^-?\d*[.,]\d*[1-9]\d*$").any()
    ]
    few.sort(key=lambda name: (not vocabulary.UNIT_CLUE.fits(name), rows[name].n_unique()))
    chosen: list[str] = []
    for _ in range(2):
        counts = {
            name: rows.select("\0", *chosen, name).n_unique() for name in few if name not in chosen
        }
        if not counts or max(counts.values()) < 1.2 * rows.select("\0", *chosen).n_unique():
            break
        chosen.append(next(name for name in counts if counts[name] > 0.98 * max(counts.values())))
        if counts[chosen[-1]] > 0.95 * rows.height:
            break
    return chosen


def named_unit_column(cells: pl.DataFrame) -> str | None:
    """Find a column headed like the unit's, if its values can be names."""
    for name in vocabulary.candidates([vocabulary.UNIT_CLUE], cells.columns):
        names = cells[name].drop_nulls().cast(pl.String).unique()
        is_measured = names.str.contains(r"^-?\d*[.,]\d*[1-9]\d*$").any()
        if 0 < len(names) <= max(3, cells.height / 2) and not (
            is_measured or all(map(is_unit, names))
        ):
            return name
    return None


def tag_columns(
    cells: pl.DataFrame, separating: list[str], numbers: Mapping[str, pl.Series]
) -> dict[str, str]:
    """Find the ``tag`` and ``value`` of a table with one reading per row."""
    varying = {name: own.n_unique() for name, own in numbers.items() if name not in separating}
    varying = {
        name: n
        for name, n in varying.items()
        if not re.search(r"(?i)(\b|_)id$|^column 1$|index", name)
    }
    # An export of one signal names it in every row.
    lone = [own.name for own in cells if own.name not in numbers and own.n_unique() == 1]
    tags = separating or [name for name in lone if vocabulary.POWER.fits(str(cells[name][0]))]
    if not tags or not varying:
        return {}
    value = max(varying, key=varying.__getitem__)
    is_alone = sum(n > 0.1 * varying[value] + 5 for n in varying.values()) <= 1

    def n_signals(name: str) -> int:
        tags = cells[name].drop_nulls().cast(pl.String).unique().head(200).to_list()
        return len(vocabulary.candidates(_ALL_CLUES, tags))

    tag = max([*tags, *lone], key=n_signals)
    is_signal = bool(vocabulary.candidates(_ALL_CLUES, [value]))
    is_reading = varying[value] > 200 or (numbers[value] % 1 != 0).any()
    if (
        is_alone
        and is_reading
        and not is_signal
        and (n_signals(tag) or not vocabulary.UNIT_CLUE.fits(tag))
    ):
        return {"tag": tag, "value": value}
    return {}
