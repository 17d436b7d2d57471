"""A first look at files: what kind of tables each holds, and a sample of their cells."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import Field

from shared.errors import UserError
from shared.reading import headers
from shared.reading.formats.files import is_junk, read_tables
from shared.reading.formats.table import Heading, Table
from shared.reading.formats.tags import with_a_column_per_tag
from shared.reading.isolation import read_isolated
from shared.reading.logs import discovery
from shared.reading.logs.cells import is_log_of
from shared.reading.logs.entries import CORRECTIONS, EVENTS, FAILURES
from shared.reading.notes import LINE, naming
from shared.reading.values.numerals import parse_numbers
from shared.reading.values.ownership import evident_name, stated_name
from shared.settings.loading import validate
from shared.settings.source import Headers, SourceSettings, listed
from sunvane.add.inspection import keys, vocabulary
from sunvane.add.inspection.keys import Timing

_SAMPLE_ROWS, _SAMPLE_CELLS = 60_000, 3_000_000
_STRETCHES = 6
_BYTES_AT_ONCE = 200_000_000
_TABLES_PER_LAYOUT = 4
_MAIN_SIGNALS = ("power_kw", "wind_speed_ms", "ghi_wm2", "poa_wm2")
_OPENING_KEYS = ("columns", "encoding", "decimal_mark", "missing_values")
_CLUES = vocabulary.WIND_CLUES | vocabulary.PV_CLUES


@dataclass(frozen=True)
class Glance:
    """One table of a file. Only the first few tables of one layout are sampled.

    Attributes
    ----------
    heading
        For a table of tags and values, the one that it has with a column per tag.
    folder
        The inbox folder for tables like it, or None if nothing says.
    keys
        Our names for the columns that tell its rows apart, with theirs; ``unit`` for the turbine's.
    timing, units, numbers
        The sampled rows' times and units, and those of their columns that hold numbers.
    """

    heading: Heading
    folder: str | None
    names_its_unit: bool
    member: str
    keys: dict[str, str] = field(default_factory=dict)
    timing: Timing | None = None
    units: pl.Series | None = None
    numbers: pl.DataFrame = field(default_factory=pl.DataFrame)


@dataclass(frozen=True)
class Survey:
    """The tables of one file."""

    path: Path
    tables: list[Glance]

    @property
    def folders(self) -> list[str]:
        """Where the file belongs; an archive may hold measurements and logs."""
        return list(dict.fromkeys(t.folder for t in self.tables if t.folder)) or ["scada"]

    @property
    def measurements(self) -> list[Glance]:
        """Its tables of measurements, or else those that may be."""
        known = [table for table in self.tables if table.folder == "scada"]
        return known or [table for table in self.tables if table.folder is None]


class _OpeningSettings(SourceSettings):
    """The keys that a first look needs, checked before the rest of a site's are known."""

    columns: dict[str, Headers] = Field({})


@dataclass
class _Surveyor:
    """Looks at tables, and remembers the layouts that it has seen often enough."""

    settings: _OpeningSettings
    mapped: Collection[str]
    seen: Counter[tuple[str, ...]] = field(default_factory=Counter)
    folders: dict[tuple[str, ...], str | None] = field(default_factory=dict)

    def glance(self, table: Table, size_bytes: int) -> Glance:
        is_stated = any(stated_name(table, noun) for noun in ("turbine", "tracker"))
        names_its_unit = bool(is_stated or evident_name(f"{table.member} {table.sheet}"))
        layout = tuple(table.heading.names)
        glance = Glance(table.heading, self.folders.get(layout), names_its_unit, table.member)
        self.seen[layout] += 1
        if self.seen[layout] <= _TABLES_PER_LAYOUT:
            glance = self._sampled(glance, table, size_bytes)
            self.folders[layout] = glance.folder
        return glance

    def _given(self, ours: str, names: Sequence[str]) -> str | None:
        found = headers.find(self.settings.columns.get(ours, ()), names)
        return names[found[0]] if found else None

    def _sampled(self, glance: Glance, table: Table, size_bytes: int) -> Glance:
        names, cells = table.heading.names, _sample(table, size_bytes)
        if timestamp := self._given("timestamp", names):
            timing = keys.timing_of(cells, timestamp, self._given("time", names))
        else:
            timing = keys.find_timing(cells)
        found = dict(timing.columns) if timing else {}
        numbers = _numbers(cells.drop(found.values()), self.settings)
        separating = keys.separating_columns(cells, timing) if timing else []
        tags = {ours: theirs for ours in ("tag", "value") if (theirs := self._given(ours, names))}
        if not (tags or "tag" in glance.keys):
            tags = keys.tag_columns(cells, separating, numbers.to_dict())
        units = [
            self._given("turbine", names) or self._given("tracker", names),
            *separating,
            keys.named_unit_column(cells.drop(found.values())),
        ]
        if unit := next((name for name in units if name and name not in tags.values()), None):
            found["unit"] = unit
        if timing and len(tags) == 2 and not _log_folder(names):
            at = [names.index(name) for name in (*found.values(), tags["tag"], tags["value"])]
            pivoted = with_a_column_per_tag(table, at[:-2], *at[-2:])
            return self._sampled(replace(glance, keys=tags), pivoted, size_bytes)
        glance = replace(
            glance,
            heading=table.heading,
            keys=glance.keys | found,
            timing=timing,
            units=cells[unit].cast(pl.String) if unit else None,
            numbers=numbers.drop(unit or [], strict=False),
        )
        return replace(glance, folder=self._folder(glance, cells.drop(found.values())))

    def _folder(self, glance: Glance, others: pl.DataFrame) -> str | None:
        names, timing = glance.heading.names, glance.timing
        signals = sum(
            bool(vocabulary.candidates(_CLUES[n], glance.numbers.columns)) for n in _MAIN_SIGNALS
        )
        text = dict(enumerate(map(discovery.as_text, others.head(2000))))
        is_measured = bool(signals) or discovery.holds_measurements(text)
        is_series = timing is not None and timing.is_regular and is_measured
        if signals > 1 or is_series or "tag" in glance.keys or headers.find(self.mapped, names):
            return "scada"
        if folder := _log_folder(names):
            return folder
        if timing and not is_measured and discovery.message_column(text) is not None:
            return "events"
        return "scada" if signals else None


def survey_files(
    paths: Iterable[Path],
    site: Mapping[str, Any],
    presets: Iterable[Mapping[str, Any]],
    settings_file: Path,
) -> tuple[list[Survey], list[str]]:
    """Look at files and folders, given a site's keys so far; also say why any cannot be opened."""
    given = {key: site[key] for key in _OPENING_KEYS if key in site}
    settings = validate(given, _OpeningSettings, settings_file)
    mapped = [
        name
        for columns in (settings.columns, *(preset["columns"] for preset in presets))
        for ours in _MAIN_SIGNALS
        for name in listed(columns.get(ours, ()))
    ]
    surveyor = _Surveyor(settings, mapped)
    surveys, refusals = [], []
    for path in dict.fromkeys(file for each in paths for file in _files_at(each)):
        try:
            found, surveyor = read_isolated(_survey, path, surveyor)
            surveys.append(found)
        except UserError as error:
            refusals.append(str(error))
    return surveys, refusals


def _files_at(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    inside = sorted(found for found in path.rglob("*") if found.is_file())
    files = [found for found in inside if not is_junk(found.relative_to(path).as_posix())]
    if not files:
        raise UserError(f"{path} holds no files.")
    return files


def _survey(path: Path, surveyor: _Surveyor) -> tuple[Survey, _Surveyor]:
    glance = partial(surveyor.glance, size_bytes=path.stat().st_size)
    with naming(path.name):
        encoding = surveyor.settings.encoding
        tables, _ = read_tables(path, glance, encoding=encoding, expected=surveyor.mapped)
    return Survey(path, tables), surveyor


def _log_folder(names: Sequence[str]) -> str | None:
    """Name the kind of log that has these as its usual headers."""
    if headers.find(["value"], names):
        return None
    if is_log_of(FAILURES, names):
        return "failures"
    has_event_text = headers.find((*EVENTS.texts["code"], "message", "status"), names)
    if is_log_of(CORRECTIONS, names) and not has_event_text:
        return "corrections"
    return "events" if is_log_of(EVENTS, names) else None


def _sample(table: Table, size_bytes: int) -> pl.DataFrame:
    """Read every column in a few stretches of rows, which keep days and counters whole."""
    positions = list(
        {name: at for at, name in reversed(list(enumerate(table.heading.names)))}.values()
    )[::-1]
    n_at_once = max(20, len(positions) * _BYTES_AT_ONCE // max(size_bytes, 1))
    n_rows = max(2000, min(_SAMPLE_ROWS, _SAMPLE_CELLS // len(positions)))
    sample = None
    for first in range(0, len(positions), n_at_once):
        wanted = {str(at): at for at in positions[first : first + n_at_once]}
        rows = table.read(wanted).rows.select(LINE, *wanted)
        if sample is None:
            place = pl.int_range(pl.len()) % max(rows.height // _STRETCHES, 1)
            sample = rows.filter(place < n_rows // _STRETCHES)
        else:
            sample = sample.join(rows, LINE, "left", maintain_order="left")
    assert sample is not None
    return pl.DataFrame([sample[str(at)].alias(table.heading.names[at]) for at in positions])


def _numbers(cells: pl.DataFrame, settings: SourceSettings) -> pl.DataFrame:
    names = {str(at): name for at, name in enumerate(cells.columns)}
    by_position = pl.DataFrame([cells[name].alias(at) for at, name in names.items()])
    parse = partial(
        parse_numbers,
        by_position.with_row_index(LINE),
        names,
        missing_values=settings.missing_values,
    )
    try:
        parsed = parse(decimal_mark=settings.decimal_mark).rows
    except UserError:
        # Either mark shows which columns are numbers; the reader asks for it later.
        parsed = parse(decimal_mark=",").rows

    def holds_numbers(at: str) -> bool:
        n_read = parsed[at].count()
        return (
            n_read > 0.2 * cells.height or n_read > 0.2 * discovery.as_text(by_position[at]).count()
        )

    return pl.DataFrame([parsed[at].alias(name) for at, name in names.items() if holds_numbers(at)])
