"""Guessing which of a file's columns is which, from their names and values."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import permutations
from typing import Any

import polars as pl

from shared.reading import headers, limits
from shared.reading.time.stamps import CLOCK, read_stamps
from shared.settings.source import listed
from sunvane.add import vocabulary
from sunvane.add.survey import Glance

_TIME_OF_DAY = r"(?i)^(1899-12-3\d |1900-01-01 )?\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m)?$"
_UNIT_TOKEN = re.compile(
    r"(?<![A-Za-z\d])(?:[A-Za-z]{1,7}[-_ ]?\d{1,5}[A-Za-z]?|\d{1,2}[A-Z])(?![A-Za-z\d])"
)
_STAMPS_TRIED = 200
_LEAST_RANK_CORRELATION = 0.8


def recognise_preset(
    presets: Mapping[str, Mapping[str, Any]], tables: Sequence[Glance]
) -> str | None:
    """Return the preset whose timestamp, power and weather columns a table has."""
    for name, preset in presets.items():
        columns = preset["columns"]
        weather = "ghi_wm2" if "ghi_wm2" in columns else "wind_speed_ms"
        needed = [listed(columns[ours]) for ours in ("timestamp", "power_kw", weather)]
        for table in tables:
            if all(set(choices) & set(table.heading.names) for choices in needed):
                return name
    return None


def looks_solar(tables: Sequence[Glance]) -> bool:
    """Tell PV measurements from a turbine's by their irradiance or tracker column."""
    names = [name for table in tables for name in table.heading.names]
    has_turbine_signals = any(
        vocabulary.candidates(vocabulary.WIND_CLUES[signal], names)
        for signal in ("pitch_deg", "rotor_speed_rpm")
    )
    is_solar = vocabulary.candidates(vocabulary.PV_CLUES["ghi_wm2"], names) or any(
        "tracker" in name.lower() for name in names
    )
    return bool(is_solar) and not has_turbine_signals


def guess_columns(
    tables: Sequence[Glance], clues: Mapping[str, Sequence[vocabulary.Clue]], noun: str
) -> dict[str, str | list[str]]:
    """Map our names to theirs, with alternatives where the tables differ."""
    found: dict[str, list[str]] = defaultdict(list)
    for table in tables:
        columns = _time_columns(table)
        columns |= _signal_columns(table, clues, noun, taken=columns.values())
        if unit := _unit_column(table, columns):
            columns[noun] = unit
        for ours, theirs in columns.items():
            if theirs not in found[ours]:
                found[ours].append(theirs)
    return {ours: theirs if theirs[1:] else theirs[0] for ours, theirs in found.items()}


def guess_temperatures(tables: Sequence[Glance], taken: Collection[str]) -> dict[str, list[str]]:
    """Sort the temperature columns that nothing else has taken into components."""
    names = [name for table in tables for name in _grouped(table.numbers.columns, "turbine")]
    found: dict[str, list[str]] = defaultdict(list)
    for name in dict.fromkeys(names):
        clues = vocabulary.COMPONENT_CLUES.items()
        fitting = (part for part, clue in clues if clue.fits(headers.without_placeholder(name)))
        if name not in taken and (component := next(fitting, None)):
            found[component].append(name)
    return dict(found)


def _time_columns(table: Glance) -> dict[str, str]:
    cells = table.cells
    named_first = sorted(cells.columns, key=lambda name: not vocabulary.TIME_WORDS.search(name))
    dated = (
        name
        for name in named_first
        if (vocabulary.TIME_WORDS.search(name) or name not in table.numbers)
        and _holds_stamps(cells[name])
    )
    if (timestamp := next(dated, None)) is None:
        return {}
    text = cells.select(pl.all().cast(pl.String).str.strip_chars())
    if text[timestamp].str.contains(r":[1-9]|:0[1-9]|[1-9]0?:").any():
        return {"timestamp": timestamp}
    times = (n for n in named_first if _share(text[n].str.contains(_TIME_OF_DAY)) > 0.9)
    time = next(times, None)
    return {"timestamp": timestamp} | ({"time": time} if time else {})


def _share(is_true: pl.Series) -> float:
    return int(is_true.sum()) / max(is_true.count(), 1)


def _holds_stamps(cells: pl.Series) -> bool:
    stamps = read_stamps(cells.drop_nulls().head(_STAMPS_TRIED))
    clock = stamps.resolve("dmy")[CLOCK].fill_null(stamps.resolve("mdy")[CLOCK])
    return _share((clock.dt.year() >= limits.EARLIEST.year).fill_null(False)) > 0.8


def _grouped(names: Sequence[str], noun: str) -> list[str]:
    """Turn ``T01_Power`` and ``T02_Power`` into ``{turbine}_Power``, if there are groups."""
    patterns: dict[str, list[str]] = defaultdict(list)
    for name in names:
        for token in _UNIT_TOKEN.finditer(name):
            patterns[f"{name[: token.start()]}{{{noun}}}{name[token.end() :]}"].append(token[0])
    power_clues = vocabulary.WIND_CLUES["power_kw"]
    units = next(
        (
            found
            for pattern, found in patterns.items()
            if found[1:]
            and vocabulary.candidates(power_clues, [headers.without_placeholder(pattern)])
        ),
        [],
    )
    replaced = {
        headers.filled(pattern, unit): pattern
        for pattern, found in patterns.items()
        for unit in set(found) & set(units)
    }
    return list(dict.fromkeys(replaced.get(name, name) for name in names))


def _signal_columns(
    table: Glance, clues: Mapping[str, Sequence[vocabulary.Clue]], noun: str, taken: Collection[str]
) -> dict[str, str]:
    free = [name for name in table.numbers.columns if name not in taken]
    by_plain_name = {headers.without_placeholder(name): name for name in _grouped(free, noun)}
    columns = {}
    for ours, group in clues.items():
        if fitting := vocabulary.candidates(group, list(by_plain_name)):
            columns[ours] = by_plain_name.pop(fitting[0])
    if noun == "turbine" and not {"power_kw", "wind_speed_ms"} <= set(columns):
        unnamed = [name for name in by_plain_name.values() if name in table.numbers]
        columns = _power_curve_pair(table.numbers, columns, unnamed) | columns
    return columns


def _power_curve_pair(
    numbers: pl.DataFrame, named: Mapping[str, str], unnamed: Sequence[str]
) -> dict[str, str]:
    """Find the wind and power columns by the curve that they trace together."""
    known = {ours: named[ours] for ours in ("wind_speed_ms", "power_kw") if ours in named}
    best, best_correlation = {}, _LEAST_RANK_CORRELATION
    for wind, power in permutations([*filter(numbers.__contains__, known.values()), *unnamed], 2):
        pair = {"wind_speed_ms": wind, "power_kw": power}
        if not known.items() <= pair.items():
            continue
        speed, output = pl.col(wind), pl.col(power)
        # Power spans orders of magnitude; rotor speed and temperatures do not.
        is_curve = (
            speed.median().is_between(2, 14)
            & (speed.quantile(0.99) < 40)
            & (output.quantile(0.95) > 5 * output.quantile(0.25).abs())
        )
        if numbers.select(is_curve).item():
            correlation = numbers.select(pl.corr(wind, power, method="spearman")).item()
            if correlation and correlation > best_correlation:
                best, best_correlation = pair, correlation
    return best


def _unit_column(table: Glance, columns: Mapping[str, str]) -> str | None:
    """Find the column that names the unit: by its header, or as it sets rows apart."""
    cells = table.cells
    free = [name for name in cells.columns if name not in columns.values()]
    if named := vocabulary.candidates([vocabulary.UNIT_CLUE], free):
        return named[0]
    moment = [columns[ours] for ours in ("timestamp", "time") if ours in columns]
    if not moment or cells.select(moment).n_unique() > 0.98 * cells.height:
        return None
    separating = (
        name
        for name in free
        if cells[name].n_unique() <= min(limits.MAX_UNITS, cells.height / 10)
        and cells.select(*moment, name).n_unique() > 0.99 * cells.height
    )
    return next(separating, None)
