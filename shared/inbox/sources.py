"""Declares the tables that files are read into, for either domain."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from shared.lake.schema import INTERVAL, SITE, TS, Column, Table
from shared.pipeline.files import SOURCE_FILE
from shared.pipeline.step import Source
from shared.quality.flags import flag_column

OFF_GRID = Column(
    "is_off_grid", "BOOLEAN", "Its timestamp was off the grid, and was snapped to it."
)
START = Column("start_ts", "TIMESTAMPTZ", "When it began.")


def signal_columns(descriptions: Mapping[str, str]) -> list[Column]:
    """Give each measured signal's column and that of its flag."""
    return [
        column
        for name, description in descriptions.items()
        for column in (
            Column(name, "DOUBLE", description),
            Column(flag_column(name), "VARCHAR", f"Why `{name}` is not to be used; null if it is."),
        )
    ]


def raw_table(
    name: str,
    unit: Column,
    day: Column,
    signals: Sequence[Column],
    site_columns: Callable[[Any], Sequence[Column]],
) -> Table:
    """Declare a domain's merged measurements."""
    return Table(
        name,
        f"One row per {unit.name} and interval received, as the files gave it. Where files "
        "overlap, the later one wins, value by value.",
        (SITE, unit, day, TS, INTERVAL, *signals, OFF_GRID, SOURCE_FILE),
        key=("site", unit.name, "ts"),
        site_columns=site_columns,
    )


def measurement_source(raw: Table, *more: Column) -> Source:
    """Declare the parsed files that ``raw`` is merged from."""
    return Source(
        "scada",
        replace(
            raw,
            name=f"intake.{raw.name.replace('.', '_')}",
            description=f"Each file's rows, before they are merged into {raw.name}.",
            key=(*raw.key, SOURCE_FILE.name, *(column.name for column in more)),
            # Weather may hold for the whole site, and then names no unit.
            columns=tuple(
                replace(column, is_required=False) if column.name == raw.key[1] else column
                for column in (*raw.columns, *more)
            ),
        ),
    )


def _log_table(name: str, description: str, unit: Column, *columns: Column) -> Table:
    any_unit = Column(unit.name, "VARCHAR", f"The {unit.name}; null for the whole site.")
    return Table(name, description, (SITE, any_unit, *columns, SOURCE_FILE))


def events_source(domain: str, unit: Column) -> Source:
    table = _log_table(
        f"{domain}.events",
        "One row per line of the status logs in `events/`.",
        unit,
        START,
        Column("end_ts", "TIMESTAMPTZ", "When it ended; null if open or not logged."),
        Column("code", "VARCHAR", "The vendor's code."),
        Column("status", "VARCHAR", "The vendor's status, such as Stop."),
        Column("category", "VARCHAR", "The vendor's or the IEC category."),
        Column("message", "VARCHAR", "The event's text."),
    )
    return Source("events", table, span=("start_ts", "end_ts"))


def failures_source(domain: str, unit: Column) -> Source:
    table = _log_table(
        f"{domain}.failures",
        "One row per line of the logbooks in `failures/`.",
        unit,
        Column("ts", "TIMESTAMPTZ", "When the failure or repair was logged."),
        Column("component", "VARCHAR", "What failed."),
        Column("remarks", "VARCHAR", "The logbook's text."),
        Column("closed_ts", "TIMESTAMPTZ", "When its ticket was closed, if the logbook says."),
    )
    return Source("failures", table)


def corrections_source(domain: str, unit: Column) -> Source:
    table = _log_table(
        f"{domain}.corrections",
        "One row per line of an analyst's labels in `corrections/`.",
        unit,
        START,
        Column("end_ts", "TIMESTAMPTZ", "When it ended; this instant is not included."),
        Column("state", "VARCHAR", "The state that the analyst gives the period."),
        Column("author", "VARCHAR", "Who said so."),
        Column("reason", "VARCHAR", "Why."),
        Column("created_at", "TIMESTAMPTZ", "When it was written; the latest wins."),
        Column("is_revoked", "BOOLEAN", "It no longer counts, nor do earlier ones for its period."),
        Column("line", "INTEGER", "Its place among its file's entries."),
    )
    return Source("corrections", table, span=("start_ts", "end_ts"))
