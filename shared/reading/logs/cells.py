"""Reading the cells of a log, before they are given the meaning of its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from shared.errors import UserError
from shared.reading import headers
from shared.reading.formats.files import read_tables
from shared.reading.formats.records import DAMAGED
from shared.reading.formats.table import IS_OVERLONG, Table
from shared.reading.logs import discovery
from shared.reading.notes import LINE, Notes, NotThisKindError, counted, first_place, shown
from shared.reading.signals import Fleet
from shared.reading.time.stamps import (
    CLOCK,
    IS_BARE_DATE,
    IS_UTC,
    WrittenStamps,
    common_order,
    read_stamps,
)
from shared.reading.time.zones import to_utc, zone_of
from shared.reading.values import ownership
from shared.reading.values.matching import absence, position
from shared.reading.values.numerals import MISSING_WORDS
from shared.settings.source import DateOrder, SourceSettings

UNIT_HEADERS = (
    *("turbine", "tracker", "turbine id", "tracker id", "turbine name", "tracker name"),
    *("wind turbine name", "wind turbine", "unit", "unit title", "wtg", "asset id"),
    *("asset", "station id"),
)
# Where two such columns share a header, taking the first can do no harm.
_FREE_TEXTS = ("remarks", "reason")
_CLOCK_HEADERS = {"start": ("start time", "time"), "end": ("end time",)}


@dataclass(frozen=True)
class LogKind:
    """The columns of one kind of log, each with the headers it usually has.

    Attributes
    ----------
    setting
        The table of settings that maps other headers, if there is one.
    times, texts
        The columns of timestamps, of which the first is needed, and of text.
    needs_one_of
        The text columns of which at least one must be there.
    """

    setting: str | None
    times: Mapping[str, Sequence[str]]
    texts: Mapping[str, Sequence[str]]
    needs_one_of: Sequence[str]

    def key(self, column: str) -> str:
        """Name a column as messages do: by the setting that maps it, if there is one."""
        return f"{self.setting}.{column}" if self.setting else column


@dataclass(frozen=True)
class LogCells:
    """One table of a log: ``unit``, every column of its kind as text, and `LINE`."""

    table: Table
    positions: dict[str, int]
    rows: pl.DataFrame
    stamps: dict[str, WrittenStamps]
    notes: Notes

    def times(
        self, name: str, order: DateOrder | None, timezone: str | None, *, days_later: int = 0
    ) -> pl.DataFrame:
        """Return the rows with one column as ``written`` and, in UTC, as ``ts``.

        A bare date is its midnight, ``days_later``.
        """
        rows = self.rows.with_columns(written=name).hstack(self.stamps[name].resolve(order))
        later = pl.duration(days=pl.col(IS_BARE_DATE).cast(pl.Int32) * days_later)
        rows = rows.with_columns(pl.col(CLOCK) + later)
        zone, warnings = zone_of(self.table.heading, self.positions.get(name, 0), timezone)
        self.notes.adopt(warnings)
        naive = rows.filter(~pl.col(IS_UTC), pl.col(CLOCK).is_not_null())
        if zone is None and naive.height and naive[IS_BARE_DATE].all():
            zone = "UTC"
            self.notes.adopt(["Dates count as UTC days, since `timezone` is not set."])
        return self.notes.take(to_utc(rows, zone, is_series=False))


def read_log_cells(
    path: Path, kind: LogKind, source: SourceSettings, fleet: Fleet, subfolder: str | None
) -> tuple[list[LogCells], DateOrder | None, list[str]]:
    """Return a log's tables, the order of its dates, and what was passed over."""
    mapped = getattr(source, kind.setting).model_dump() if kind.setting else {}
    usual = {"unit": (*fleet.headers, *UNIT_HEADERS), **kind.times, **kind.texts}
    names = {name: (*mapped.get(name, ()), *usual[name]) for name in usual}
    parts, passed_over = read_tables(
        path,
        partial(
            _load,
            kind=kind,
            names=names,
            mapped=mapped,
            fleet=fleet,
            file_name=path.name,
            subfolder=subfolder,
        ),
        encoding=source.encoding,
        expected=[header for choices in names.values() for header in choices],
    )
    stamps = (column for part in parts for column in part.stamps.values())
    return parts, common_order(stamps, source.date_order), passed_over


def _load(
    table: Table,
    *,
    kind: LogKind,
    names: Mapping[str, Sequence[str]],
    mapped: Mapping[str, Sequence[str]],
    fleet: Fleet,
    file_name: str,
    subfolder: str | None,
) -> LogCells:
    notes = Notes()
    positions = _find_columns(table.heading.names, kind, names)
    for name, at in _discover(table, kind, positions, fleet).items():
        positions[name] = at
        notes.append(
            f"Column {shown(table.heading.names[at])} is read as its {name}, going by its values."
        )
    _require_columns(table.heading.names, kind, names, positions)
    for name, wanted in mapped.items():
        if wanted and name not in positions:
            missing = absence(kind.key(name), wanted, table.heading.names)
            notes.append(f"It has {missing}.")
    cells = notes.take(table.read(positions))
    if (overlong := cells.filter(IS_OVERLONG)).height:
        notes.append(
            f"Found {counted(overlong.height, 'row')} with more cells than the header "
            f"({first_place(overlong)}); the last column takes the rest."
        )
    cells = cells.with_columns(
        pl.lit(None, pl.String).alias(name) for name in names if name not in positions
    )
    rows = cells.select(LINE, *(_text(name) for name in names))
    is_damaged = pl.any_horizontal(pl.col(list(kind.texts)).str.contains(DAMAGED))
    if (damaged := rows.filter(is_damaged)).height:
        notes.append(
            f"Found {counted(damaged.height, 'row')} with damaged text "
            f"({first_place(damaged)}). Check `encoding`."
        )
    if "unit" not in positions:
        named = ownership.unit_of_log(table, file_name, subfolder, fleet)
        rows = rows.with_columns(unit=pl.lit(named, pl.String))
    stamps = {
        name: read_stamps(cells[name], cells.get_column(f"{name} time", default=None))
        for name in kind.times
    }
    return LogCells(table, positions, ownership.tidy_units(rows, fleet), stamps, notes)


def _text(name: str) -> pl.Expr:
    text = pl.col(name).cast(pl.String).str.replace_all("[\r\x00]", "").str.strip_chars()
    text = text.str.normalize("NFC").str.replace_all("[\xa0\u202f]", " ")
    return pl.when(~text.str.to_lowercase().is_in(MISSING_WORDS)).then(text).alias(name)


def _find_columns(
    found_in: Sequence[str], kind: LogKind, names: Mapping[str, Sequence[str]]
) -> dict[str, int]:
    free = list(found_in)
    positions = {}
    for name in [*kind.times, "unit", *kind.texts]:
        if name in _FREE_TEXTS:
            at = next(iter(headers.find(names[name], free)), None)
        else:
            at = position(kind.key(name), names[name], free)
        if at is not None:
            positions[name], free[at] = at, ""
    for name, clocks in zip(kind.times, _CLOCK_HEADERS.values(), strict=False):
        is_date = name in positions and headers.key(found_in[positions[name]]).endswith("date")
        if is_date and (clock := headers.find(clocks, free)):
            positions[f"{name} time"] = clock[0]
    return positions


def _discover(
    table: Table, kind: LogKind, named: Mapping[str, int], fleet: Fleet
) -> dict[str, int]:
    """Find the columns that the headers did not give. Only a status log may lack usual ones."""
    is_status_log = "message" in kind.texts
    lacks_text = is_status_log and not any(name in named for name in kind.needs_one_of)
    lacks_times = [name for name in kind.times if is_status_log and name not in named]
    lacks_unit = "unit" not in named and fleet.roster.units[1:]
    if not (lacks_text or lacks_times or lacks_unit):
        return {}
    free, found = discovery.free_columns(table, named), {}

    def claim(name: str, at: int | None) -> None:
        if at is not None:
            found[name] = at
            del free[at]

    times = discovery.time_columns(free)
    if "start" in lacks_times and times:
        claim("start", times[0])
    ends = [at for at in times if at in free and discovery.may_be_an_end(table.heading.names[at])]
    if "end" in lacks_times and len(ends) == 1:
        claim("end", ends[0])
    if lacks_unit:
        claim("unit", discovery.unit_column(table, free, fleet.roster))
    free = {at: cells for at, cells in free.items() if at not in times}
    if lacks_text and not discovery.holds_measurements(free):
        claim("message", discovery.message_column(free))
        claim("code", discovery.code_column(table, free))
    return found


def _require_columns(
    found_in: Sequence[str],
    kind: LogKind,
    names: Mapping[str, Sequence[str]],
    positions: Mapping[str, int],
) -> None:
    start = next(iter(kind.times))
    has_text = any(name in positions for name in kind.needs_one_of)
    if start in positions and has_text:
        return
    free = [name for at, name in enumerate(found_in) if at not in positions.values()]
    name = kind.needs_one_of[0] if start in positions else start
    fix = "Set that key or rename the column." if kind.setting else "Rename the column."
    refusal = UserError if has_text and "unit" in positions else NotThisKindError
    raise refusal(f"it has {absence(kind.key(name), names[name], free)}. {fix}")


def is_log_of(kind: LogKind, found_in: Sequence[str]) -> bool:
    """Tell whether headers are the usual ones of a kind of log."""
    starts = next(iter(kind.times.values()))
    texts = [header for name in kind.needs_one_of for header in kind.texts[name]]
    return bool(headers.find(starts, found_in) and headers.find(texts, found_in))
