"""Deciding which turbine or tracker a row belongs to."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import PurePosixPath

import polars as pl

from shared.errors import UserError
from shared.reading import limits
from shared.reading.formats.records import DAMAGED
from shared.reading.formats.table import Table
from shared.reading.notes import Reading, counted, left_out, shown, some
from shared.reading.roster import name_key, same_name
from shared.reading.signals import POWER, Fleet, Signal
from shared.reading.time.stamps import CLOCK
from shared.reading.values.numerals import MISSING_WORDS

_MOST_STRAY_ROWS, _FEWEST_SOUND_ROWS = 3, 12
_EXTENSIONS = re.compile(r"(\.[a-z][a-z0-9]{0,6})?(\.gz|\.zip)?$", re.IGNORECASE)
_DATE_FOLDER = re.compile(r"(19|20)\d\d([-_ ]?(q\d|\d\d))*", re.IGNORECASE)
_WEATHER_WORD = re.compile(r"weather|meteo|mast|(?<![a-z])met(?![a-z])", re.IGNORECASE)
_LIKE_A_UNIT = re.compile(
    r"(?<![^\W_])(?![vqh]\d|\d+h|log|met|raw|day|utf|rev|cp\d)"
    r"(?:(?:[a-z]{1,3}|turbine|tracker|unit)-?\d{1,3}|[a-z]\d{5}|\d{1,2}[a-z])(?![^\W_])",
    re.IGNORECASE,
)


def stem(file_name: str) -> str:
    """Return a file's name without its extensions: ``T01`` for ``T01.csv.gz``."""
    return _EXTENSIONS.sub("", file_name, count=1) or file_name


def evident_name(text: str) -> str | None:
    """Return what looks like a turbine's or tracker's name in a text: T01, WTG-7, 1B."""
    found = _LIKE_A_UNIT.search(text)
    return found[0] if found else None


def stated_name(table: Table, noun: str) -> str | None:
    """Return the unit that a table's preamble names."""
    return table.heading.stated(f"(?:wind )?{noun}(?:[ _]?(?:name|id))?")


def place_names(
    table: Table, file_name: str, subfolder: str | None, siblings: Collection[Table]
) -> tuple[list[str], str]:
    """Return the folders and sheet that may name a table's unit, and its file's stem.

    Within an archive, a folder around all of its tables is only their wrapping.
    """
    path = PurePosixPath(table.member or file_name)
    folders = [
        folder
        for depth, folder in enumerate(path.parts[:-1])
        if any(folder not in PurePosixPath(t.member).parts[depth : depth + 1] for t in siblings)
        or _LIKE_A_UNIT.fullmatch(folder)
    ]
    sheets = {other.sheet for other in siblings if other.member == table.member}
    has_named_sheet = len(sheets) > 1 and _LIKE_A_UNIT.fullmatch(table.sheet.replace(" ", ""))
    places = [subfolder or "", *map(stem, folders), table.sheet if has_named_sheet else ""]
    named = [p.rpartition("=")[2] for p in places if p and not _DATE_FOLDER.fullmatch(p)]
    inner, outer = stem(path.name), stem(file_name)
    return named, outer if evident_name(outer) == outer and not evident_name(inner) else inner


def unit_of_table(
    stated: str | None, folders: list[str], file_stem: str, fleet: Fleet, *, is_weather: bool
) -> str | None:
    """Name the unit of a table with no column for it; None is the whole site."""
    if fleet.is_closed:
        return _declared_unit([stated or "", *folders, file_stem], fleet, is_weather)
    if not is_weather:
        return stated or [*folders, file_stem][0]
    own_folders = (name for name in folders if not _WEATHER_WORD.search(name))
    return stated or next(own_folders, None) or evident_name(file_stem)


def unit_of_rows(folders: list[str], file_stem: str, fleet: Fleet) -> str | None:
    """Name the meter of a table that has only rows' angles, if its place or the site has one."""
    meters = fleet.roster.units or list(fleet.declared)
    found = (same_name(name, meters) for name in (*folders, evident_name(file_stem) or file_stem))
    return next(filter(None, found), meters[0] if len(meters) == 1 else None)


def _declared_unit(places: list[str], fleet: Fleet, is_weather: bool) -> str | None:
    if len(fleet.declared) == 1:
        return next(iter(fleet.declared))
    for place in places:
        found = [
            name
            for name in fleet.declared
            if re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", place, re.I)
        ]
        longest = max(found, key=len, default=None)
        if longest and all(name in longest for name in found):
            return longest
    if is_weather:
        return None
    raise UserError(
        f"nothing says which {fleet.noun} it belongs to. Set `columns.{fleet.noun}`, "
        f"or put it in a folder named after one of {_listed(fleet.declared)}."
    )


def tidy_units(rows: pl.DataFrame, fleet: Fleet) -> pl.DataFrame:
    """Spell each ``unit`` one way, as declared or as most rows do; blanks are null.

    Spacing and leading zeros make no difference either, unless both names have the same times.
    """
    rows = rows.with_columns(pl.col("unit").cast(pl.String))
    counts = rows["unit"].drop_nulls().value_counts(name="rows")
    limits.refuse_above(
        limits.MAX_UNITS,
        counts.height,
        f"{fleet.noun}s",
        f"Check that `columns.{fleet.noun}` names the right column, or split it.",
    )
    spellings = {name.casefold(): name for name in fleet.declared}
    names: dict[str, str | None] = {}
    for written in counts.sort("rows", "unit", descending=[True, False])["unit"]:
        name = re.sub(r"^(\d+)\.0$", r"\1", " ".join(unicodedata.normalize("NFC", written).split()))
        is_blank = name.lower() in MISSING_WORDS or DAMAGED in name
        is_sound = name.isprintable() and len(name) <= limits.MAX_NAME_LENGTH
        names[written] = (
            spellings.setdefault(name.casefold(), name) if is_sound and not is_blank else None
        )
    rows = _renamed(rows, names)
    return _renamed(rows, _other_spellings(rows, fleet, filter(None, names.values())))


def _other_spellings(
    rows: pl.DataFrame, fleet: Fleet, names: Iterable[str]
) -> dict[str, str | None]:
    variants: dict[tuple[str, ...], list[str]] = {}
    for name in dict.fromkeys(names):
        variants.setdefault(name_key(name), []).append(name)
    spellings: dict[str, str | None] = {}
    for alike in variants.values():
        own = rows.filter(pl.col("unit").is_in(alike)) if alike[1:] else rows.clear()
        is_one = not alike[1:] or (
            CLOCK in own and own[CLOCK].n_unique() > 0.9 * own.select("unit", CLOCK).n_unique()
        )
        if is_one:
            spellings |= dict.fromkeys(alike, same_name(alike[0], fleet.declared) or alike[0])
    return spellings


def _renamed(rows: pl.DataFrame, names: Mapping[str, str | None]) -> pl.DataFrame:
    changed = {written: name for written, name in names.items() if written != name}
    return rows.with_columns(pl.col("unit").replace(changed)) if changed else rows


def without_strays(rows: pl.DataFrame, fleet: Fleet) -> Reading:
    """Leave out a name that stands in a row or two beside units with many: a damaged cell."""
    counts = rows["unit"].value_counts(name="n")
    is_stray = (pl.col("n") <= _MOST_STRAY_ROWS) & (pl.max("n") >= _FEWEST_SOUND_ROWS * pl.col("n"))
    strays = [name for name in counts.filter(is_stray)["unit"] if name not in fleet.declared]
    is_left_out = pl.col("unit").is_in(strays)
    why = f"whose {fleet.noun} hardly any other row names"
    return Reading(rows.filter(~is_left_out), left_out(rows.filter(is_left_out), why, "unit"))


def fit_to_site(rows: pl.DataFrame, signals: Sequence[Signal], fleet: Fleet) -> Reading:
    """Give a table's units the site's names for them. One with only weather serves the site."""
    has = {
        signal.name: pl.col(signal.name).count() > 0 for signal in signals if signal.name in rows
    }
    is_weather = [
        has[signal.name] for signal in signals if signal.name in has and signal.is_weather
    ]
    is_own = [
        has[signal.name] for signal in signals if signal.name in has and not signal.is_weather
    ]
    units = (
        rows.drop_nulls("unit")
        .group_by("unit")
        .agg(
            has_power=has.get(POWER, pl.lit(False)),
            is_station=pl.any_horizontal(False, *is_weather) & ~pl.any_horizontal(False, *is_own),
            n=pl.len(),
        )
    )
    powered = sorted(units.filter("has_power")["unit"])
    roster, names, stations = fleet.roster, {}, []
    for name, has_power, is_station, _ in units.sort("n", "unit", descending=[True, False]).rows():
        found = roster.spellings.get(name) if has_power else roster.find(name)
        is_stranger = roster.units or powered or (fleet.is_closed and name not in fleet.declared)
        if is_station and not found and is_stranger:
            stations.append(name)
        elif found and found != name and (not fleet.is_closed or found in fleet.declared):
            names[name] = found
    warnings = _taken_as(names)
    if stations:
        rows = _as_site_weather(rows, stations, [s.name for s in signals if s.name in rows])
        warnings.append(f"Weather without power serves the whole site: {some(stations)}.")
    needs_roster = len(powered) < max(units.height, 1)
    return Reading(_renamed(rows, names), warnings, units=powered, needs_roster=needs_roster)


def _as_site_weather(rows: pl.DataFrame, stations: list[str], signals: list[str]) -> pl.DataFrame:
    """Take each signal from the station at which it varies most, as a dead sensor hardly does."""
    is_station = pl.col("unit").is_in(stations).fill_null(False)
    spreads = rows.filter(is_station).group_by("unit").agg(pl.col(signals).n_unique()).sort("unit")
    best = spreads.select(
        pl.col("unit").get(pl.col(name).arg_max()).alias(name) for name in signals
    )
    return rows.with_columns(
        *(pl.when(~is_station | (pl.col("unit") == own[0])).then(own.name) for own in best),
        pl.when(~is_station).then("unit"),
    )


def fit_log_to_site(rows: pl.DataFrame, fleet: Fleet) -> Reading:
    """Give a log's units the site's names for them, and say whom it misses or blankets."""
    roster, noun = fleet.roster, fleet.noun
    found = {name: roster.find(name) for name in rows["unit"].drop_nulls().unique().sort()}
    names = {name: unit for name, unit in found.items() if unit and unit != name}
    warnings = _taken_as(names)
    if roster.units and (unknown := [name for name, unit in found.items() if not unit]):
        warnings.append(
            f"There are no measurements for {some(unknown)}, so no {noun}'s days show them. "
            f"The site has {some(roster.units)}."
        )
    if roster.units[1:] and (n_blank := rows["unit"].null_count()):
        warnings.append(
            f"No {noun} is named in {counted(n_blank, 'row')}, so they hold for the whole site. If "
            f"that is wrong, name the {noun}'s column `{noun}`, or put the file in its sub-folder."
        )
    return Reading(_renamed(rows, names), warnings)


def _taken_as(names: Mapping[str, str]) -> list[str]:
    if not names:
        return []
    written, name = min(names.items())
    others = f", and {len(names) - 1} more names likewise" if len(names) > 1 else ""
    return [f"{shown(written)} is taken as {shown(name)}{others}."]


def keep_declared(rows: pl.DataFrame, fleet: Fleet) -> Reading:
    """Leave out the rows of units that a closed fleet does not have."""
    if not fleet.is_closed:
        return Reading(rows)
    is_known = pl.col("unit").is_in(list(fleet.declared)).fill_null(True)
    kept, unknown = rows.filter(is_known), rows.filter(~is_known)
    if kept.is_empty() and unknown.height:
        raise UserError(
            f"its {fleet.noun} {shown(unknown['unit'][0])} is not among the site's "
            f"`{fleet.noun}s` ({_listed(fleet.declared)}). Declare it there."
        )
    why = f"of {fleet.noun}s that are not declared under `{fleet.noun}s`"
    return Reading(kept, left_out(unknown, why, "unit"))


def _listed(names: Collection[str]) -> str:
    return ", ".join(sorted(names)[:10]) + ", …" * (len(names) > 10)


def unit_of_log(table: Table, file_name: str, subfolder: str | None, fleet: Fleet) -> str | None:
    """Name the unit of a log with no column for it; None is the whole site."""
    folders, file_stem = place_names(table, file_name, subfolder, [table])
    names = [stated_name(table, fleet.noun), *folders, *map(evident_name, [table.sheet, file_stem])]
    return next(filter(None, names), None)
