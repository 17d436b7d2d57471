"""Reading a file of measurements into one row per unit and interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import polars as pl

from shared.errors import UserError
from shared.quality.flags import flag_column
from shared.reading import limits
from shared.reading.formats.files import read_tables
from shared.reading.formats.table import IS_OVERLONG, Table
from shared.reading.formats.tags import with_a_column_per_tag
from shared.reading.notes import (
    LINE,
    Notes,
    NotThisKindError,
    Reading,
    counted,
    first_place,
    left_out,
    naming,
)
from shared.reading.signals import POWER, ROWS_ALONE, Layout, Signal
from shared.reading.time import span
from shared.reading.time.intervals import IS_OFF_GRID, KEY, snap, with_intervals
from shared.reading.time.stamps import WrittenStamps, common_order, read_stamps
from shared.reading.time.zones import to_utc, zone_of
from shared.reading.units import INTERVAL
from shared.reading.values import ownership
from shared.reading.values.combine import average_to, collapse_duplicates
from shared.reading.values.conversion import assumed_interval, convert
from shared.reading.values.doubts import doubt_signals
from shared.reading.values.matching import Match, key_positions, match_columns, position
from shared.reading.values.numerals import UNREADABLE, parse_numbers, voided
from shared.reading.values.row_angles import ANGLE, ROW, row_angles
from shared.settings.source import DateOrder

_FEWEST_CELLS_TO_REFUSE = 4


@dataclass(frozen=True)
class _Part:
    """One table's numbers, waiting for the whole file to settle the date order."""

    table: Table
    match: Match
    rows: pl.DataFrame
    stamps: WrittenStamps
    notes: Notes


def read_measurements(path: Path, layout: Layout, subfolder: str | None) -> Reading:
    """Read a measurement file of any supported format.

    Returns
    -------
    Reading
        Rows sorted by ``unit`` (null for the whole site) and ``ts`` (UTC, the
        interval's start), with ``interval_s``, ``is_off_grid``, each signal found,
        and ``<signal>_flag`` where a cell needs one.
    """
    with naming(path.name):
        parts, passed_over = read_tables(
            path,
            partial(_load, layout=layout),
            encoding=layout.source.encoding,
            expected=layout.expected_headers,
        )
        order = common_order((part.stamps for part in parts), layout.source.date_order)
        tables = [part.table for part in parts]
        readings, notes = [], Notes()
        for part in parts:
            places = ownership.place_names(part.table, path.name, subfolder, tables)
            with naming(part.table.place):
                readings.append(_finish(part, order, places, layout))
            notes.adopt(part.notes, part.table.place if len(parts) > 1 else "")
        combined = _combine([reading.rows for reading in readings], layout, notes)
    lacking = {name: text for part in parts for name, text in part.match.lacking.items()}
    lacking = {name: text for name, text in lacking.items() if name not in combined.rows}
    roster = layout.fleet.roster
    if not (roster.units if POWER in lacking else roster.has_weather):
        notes[:0] = lacking.values()
    return replace(
        combined,
        warnings=notes + passed_over,
        units=sorted({unit for reading in readings for unit in reading.units}),
        needs_roster=bool(lacking) or any(reading.needs_roster for reading in readings),
        headers={header for reading in readings for header in reading.headers},
    )


def _untagged(table: Table, layout: Layout) -> Table:
    names = table.heading.names
    tag = position("columns.tag", layout.columns.tag, names)
    value = position("columns.value", layout.columns.value, names)
    keys = key_positions(names, layout)
    if tag is None or value is None or "written" not in keys:
        return table
    return with_a_column_per_tag(table, list(keys.values()), tag, value)


def _load(table: Table, layout: Layout) -> _Part:
    table = _untagged(table, layout)
    match = match_columns(table.heading.names, layout)
    notes = Notes(match.warnings)
    numeric = {str(at): at for group in match.groups.values() for at in group.values()}
    numeric |= {str(at): at for at in match.rows}
    cells = notes.take(table.read(match.keys | numeric))
    if cells.is_empty():
        raise NotThisKindError("it has a header but no rows. Export it again.")
    rows = notes.take(
        parse_numbers(
            cells,
            {name: table.heading.names[at] for name, at in numeric.items()},
            decimal_mark=layout.source.decimal_mark,
            missing_values=layout.source.missing_values,
        )
    )
    _refuse_text_columns(cells, rows, match, table, layout)
    rows = notes.take(_spoil_overlong(rows, list(numeric)))
    stamps = read_stamps(rows["written"], rows.get_column("time", default=None))
    return _Part(table, match, rows, stamps, notes)


def _refuse_text_columns(
    cells: pl.DataFrame, rows: pl.DataFrame, match: Match, table: Table, layout: Layout
) -> None:
    """Refuse a table in which a needed signal is text throughout."""
    for signal in (signal for signal in layout.signals if signal.is_required):
        names = [str(g[signal.name]) for g in match.groups.values() if signal.name in g]
        if not names or any(rows[name].count() for name in names):
            continue
        flags = rows.get_column(flag_column(names[0]), default=None)
        bad = cells.clear() if flags is None else cells.filter(flags == UNREADABLE)
        if bad.height >= _FEWEST_CELLS_TO_REFUSE:
            raise UserError(
                f"column {table.heading.names[int(names[0])]!r} holds no numbers "
                f"({first_place(bad, names[0])}). Check `{signal.setting}`, "
                "`decimal_mark` and `missing_values`."
            )


def _spoil_overlong(rows: pl.DataFrame, names: Sequence[str]) -> Reading:
    """Void the values of rows with a cell too many, as any of them may have shifted."""
    overlong = rows.filter(IS_OVERLONG)
    if overlong.is_empty():
        return Reading(rows)
    for name in names:
        rows = voided(rows, name, pl.col(IS_OVERLONG), UNREADABLE)
    return Reading(
        rows,
        [
            f"Found {counted(overlong.height, 'row')} with more cells than the header "
            f"({first_place(overlong)}); their values count as unreadable."
        ],
    )


def _finish(
    part: _Part, order: DateOrder | None, places: tuple[list[str], str], layout: Layout
) -> Reading:
    """Give a table's rows their unit, their time and our names and units."""
    notes, match, heading = part.notes, part.match, part.table.heading
    rows = part.rows.hstack(part.stamps.resolve(order))
    rows = notes.take(span.keep_readable(rows, heading.names[match.keys["written"]]))
    rows = _with_unit(rows, part, places, layout)
    if rows.is_empty():
        raise UserError(f"none of its rows can be used. {' '.join(notes)}")
    rows = _on_grid(rows, part, layout)
    frames = []
    for unit, positions in (group for group in match.groups.items() if group[1]):
        group = _named(rows, positions, unit)
        if unit is not None:
            group = ownership.tidy_units(group, layout.fleet)
        frames.append(notes.take(convert(group, positions, heading, layout)))
    read = [at for positions in (match.keys, *match.groups.values()) for at in positions.values()]
    fitted = Reading(pl.DataFrame())
    if frames:
        fitted = ownership.fit_to_site(
            pl.concat(frames, how="diagonal"), layout.signals, layout.fleet
        )
        frames = [notes.take(ownership.keep_declared(notes.take(fitted), layout.fleet)).drop(LINE)]
    if match.rows:
        angles = row_angles(rows, match.rows, layout.fleet)
        frames.append(angles.with_columns(pl.col("unit").fill_null(ROWS_ALONE)))
        fitted = replace(fitted, needs_roster=True)
    headers = {heading.names[at] for at in (*read, *match.rows)}
    return replace(fitted, rows=pl.concat(frames, how="diagonal"), headers=headers)


def _with_unit(
    rows: pl.DataFrame, part: _Part, places: tuple[list[str], str], layout: Layout
) -> pl.DataFrame:
    fleet = layout.fleet
    if None not in part.match.groups:
        return rows.with_columns(unit=pl.lit(None, pl.String))
    if part.match.rows and not part.match.groups[None] and "unit" not in rows:
        return rows.with_columns(unit=pl.lit(ownership.unit_of_rows(*places, fleet), pl.String))
    is_weather = not part.match.rows and all(
        signal.is_weather for signal in layout.signals if signal.name in part.match.groups[None]
    )
    if "unit" not in rows or not rows["unit"].count():
        stated = ownership.stated_name(part.table, fleet.noun)
        name = ownership.unit_of_table(stated, *places, fleet, is_weather=is_weather)
        rows = rows.with_columns(unit=pl.lit(name, pl.String))
        if name is None:
            return rows
    rows = ownership.tidy_units(rows, fleet)
    part.notes.extend(left_out(rows.filter(pl.col("unit").is_null()), f"that name no {fleet.noun}"))
    return part.notes.take(ownership.without_strays(rows.drop_nulls("unit"), fleet))


def _on_grid(rows: pl.DataFrame, part: _Part, layout: Layout) -> pl.DataFrame:
    source, notes = layout.source, part.notes
    zone, warnings = zone_of(part.table.heading, part.match.keys["written"], source.timezone)
    notes.extend(warnings)
    marks_end = source.timestamps_mark == "end"
    rows = notes.take(to_utc(rows, zone, is_series=True, marks_end=marks_end))
    rows = notes.take(span.keep_plausible(rows))
    rows = notes.take(span.keep_together(rows))
    rows = with_intervals(rows, source.interval_minutes)
    if marks_end:
        length = assumed_interval(rows, layout, "to find where each one starts")
        rows = rows.with_columns(pl.col("ts") - pl.duration(seconds=length))
    # Five minutes suit every interval that is not averaged to the standard one.
    return notes.take(snap(rows, unknown_grid_s=300 if layout.standard_interval_s else 60))


def _named(rows: pl.DataFrame, positions: Mapping[str, int], unit: str | None) -> pl.DataFrame:
    """Select one unit's columns under our names."""
    names = {name: str(at) for name, at in positions.items()}
    names |= {flag_column(ours): flag_column(at) for ours, at in names.items()}
    return rows.select(
        LINE,
        pl.col("unit") if unit is None else pl.lit(unit).alias("unit"),
        "ts",
        INTERVAL,
        IS_OFF_GRID,
        *(pl.col(theirs).alias(ours) for ours, theirs in names.items() if theirs in rows),
    )


def _combine(frames: list[pl.DataFrame], layout: Layout, notes: Notes) -> Reading:
    rows = pl.concat(frames, how="diagonal")
    if rows.is_empty():
        raise UserError(f"none of its rows can be used. {' '.join(notes)}")
    limits.refuse_above(limits.MAX_UNITS, rows["unit"].n_unique(), f"{layout.fleet.noun}s")
    if ROW in rows:
        angles = (
            rows.drop_nulls(ROW).unique(["unit", ROW, "ts"], keep="last").sort("unit", ROW, "ts")
        )
        others = [
            frame.filter(pl.col(ROW).is_null()).drop(ROW, ANGLE) if ROW in frame else frame
            for frame in frames
        ]
        rest = (
            _combine(others, layout, notes)
            if any(len(frame) for frame in others)
            else Reading(pl.DataFrame())
        )
        angles = angles.select(*KEY, INTERVAL, IS_OFF_GRID, ROW, ANGLE)
        return replace(rest, rows=pl.concat([rest.rows, angles], how="diagonal"))
    signals = [signal for signal in layout.signals if signal.name in rows]
    rows = notes.take(collapse_duplicates(rows, signals, layout.fleet.noun))
    if layout.standard_interval_s:
        rows = average_to(rows, signals, layout.standard_interval_s)
    rows = rows.select(*KEY, INTERVAL, IS_OFF_GRID, *_value_columns(rows, signals))
    doubted = doubt_signals(rows, signals, layout)
    notes.adopt(doubted.warnings)
    return doubted


def _value_columns(rows: pl.DataFrame, signals: Sequence[Signal]) -> list[str]:
    flags = [flag_column(signal.name) for signal in signals]
    used_flags = [flag for flag in flags if flag in rows and rows[flag].count()]
    return [signal.name for signal in signals] + used_flags
