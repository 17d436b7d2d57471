"""A first look at files: what kind of tables each holds, and a sample of their cells."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import Field

from shared.errors import UserError
from shared.reading import headers
from shared.reading.formats.files import is_junk, read_tables
from shared.reading.formats.table import Heading, Table
from shared.reading.isolation import read_isolated
from shared.reading.logs.cells import is_log_of
from shared.reading.logs.entries import CORRECTIONS, EVENTS, FAILURES
from shared.reading.notes import LINE, naming
from shared.reading.values.numerals import parse_numbers
from shared.reading.values.ownership import evident_name, stated_name
from shared.settings.loading import validate
from shared.settings.source import Headers, SourceSettings, listed
from sunvane.add import vocabulary

_SAMPLE_ROWS = 20_000
_COLUMNS_ALWAYS_SAMPLED = 40
_SAMPLED_LAYOUTS = 5
_MAIN_SIGNALS = ("power_kw", "wind_speed_ms", "ghi_wm2")
_OPENING_KEYS = ("columns", "encoding", "decimal_mark", "missing_values")
_CLUES = vocabulary.WIND_CLUES | vocabulary.PV_CLUES


@dataclass(frozen=True)
class Glance:
    """One table of a file.

    Attributes
    ----------
    folder
        The inbox folder for tables like it, or None if its headers do not say.
    cells, numbers
        A sample of its likelier columns under their headers, and those of them that
        hold numbers, as numbers.
    """

    heading: Heading
    folder: str | None
    names_its_unit: bool
    member: str
    cells: pl.DataFrame
    numbers: pl.DataFrame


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
    surveys, refusals = [], []
    for path in dict.fromkeys(file for each in paths for file in _files_at(each)):
        try:
            surveys.append(read_isolated(_survey, path, settings, mapped))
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


def _survey(path: Path, settings: SourceSettings, mapped: Collection[str]) -> Survey:
    glance = partial(_glance, settings=settings, mapped=mapped, sampled=set())
    with naming(path.name):
        tables, _ = read_tables(path, glance, encoding=settings.encoding, expected=mapped)
    return Survey(path, tables)


def _glance(
    table: Table,
    *,
    settings: SourceSettings,
    mapped: Collection[str],
    sampled: set[tuple[str, ...]],
) -> Glance:
    names = table.heading.names
    folder = _folder(names, mapped)
    cells = numbers = pl.DataFrame()
    if (
        folder in ("scada", None)
        and tuple(names) not in sampled
        and len(sampled) < _SAMPLED_LAYOUTS
    ):
        sampled.add(tuple(names))
        cells = _sample(table)
        numbers = _numbers(cells, settings)
    is_stated = any(stated_name(table, noun) for noun in ("turbine", "tracker"))
    return Glance(
        table.heading,
        folder,
        bool(is_stated or evident_name(f"{table.member} {table.sheet}")),
        table.member,
        cells.drop(LINE, strict=False),
        numbers,
    )


def _folder(names: list[str], mapped: Collection[str]) -> str | None:
    signals = sum(bool(vocabulary.candidates(_CLUES[name], names)) for name in _MAIN_SIGNALS)
    if signals > 1 or headers.find(mapped, names):
        return "scada"
    if is_log_of(FAILURES, names):
        return "failures"
    has_event_text = headers.find((*EVENTS.texts["code"], "message", "status"), names)
    if is_log_of(CORRECTIONS, names) and not has_event_text:
        return "corrections"
    if is_log_of(EVENTS, names):
        return "events"
    return "scada" if signals else None


def _sample(table: Table) -> pl.DataFrame:
    """Read the first columns and every other one that a clue points to."""
    names = table.heading.names
    clues = [
        *(clue for group in _CLUES.values() for clue in group),
        *vocabulary.COMPONENT_CLUES.values(),
        vocabulary.UNIT_CLUE,
    ]
    likely = {*names[:_COLUMNS_ALWAYS_SAMPLED], *vocabulary.candidates(clues, names)} - {""}
    likely |= set(filter(vocabulary.TIME_WORDS.search, names))
    positions = {name: at for at, name in enumerate(names) if name in likely}
    if not positions:
        return pl.DataFrame()
    cells = table.read({f"{at}": at for at in positions.values()}).rows
    # An even stride could meet only one of several interleaved turbines.
    if cells.height > _SAMPLE_ROWS:
        cells = cells.sample(_SAMPLE_ROWS, seed=0).sort(LINE)
    return cells.select(
        LINE, *(pl.col(f"{at}").alias(name) for name, at in positions.items() if name != LINE)
    )


def _numbers(cells: pl.DataFrame, settings: SourceSettings) -> pl.DataFrame:
    names = {name: name for name in cells.columns if name != LINE}
    parse = partial(parse_numbers, cells, names, missing_values=settings.missing_values)
    try:
        parsed = parse(decimal_mark=settings.decimal_mark).rows
    except UserError:
        # Either mark shows which columns are numbers; the reader asks for it later.
        parsed = parse(decimal_mark=",").rows
    return parsed.select(name for name in names if parsed[name].count() > 0.2 * cells[name].count())
