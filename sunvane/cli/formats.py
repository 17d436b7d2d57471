"""Writes a query's result as a table, CSV or JSON."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from itertools import count
from typing import Any

import duckdb

TABLE_ROW_LIMIT = 1000
ROWS_PER_FETCH = 10_000
# A spreadsheet would run a cell that starts with one of these.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_table(cursor: duckdb.DuckDBPyConnection) -> None:
    from sunvane.cli.output import say, show_table

    rows = cursor.fetchmany(TABLE_ROW_LIMIT + 1)
    show_table(_names(cursor), rows[:TABLE_ROW_LIMIT])
    if len(rows) > TABLE_ROW_LIMIT:
        say(f"Only the first {TABLE_ROW_LIMIT:,} rows; --format csv gives all.", stderr=True)


def write_csv(cursor: duckdb.DuckDBPyConnection) -> None:
    def cell(value: object) -> object:
        if isinstance(value, str) and value.startswith(FORMULA_STARTS):
            return f"'{value}"
        return json.dumps(_plain(value)) if isinstance(value, list | dict) else _plain(value)

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(cell, _names(cursor)))
    writer.writerows(map(cell, row) for row in _rows(cursor))


def write_json(cursor: duckdb.DuckDBPyConnection) -> None:
    names = _names(cursor)
    sys.stdout.write("[")
    for number, row in enumerate(_rows(cursor)):
        record = dict(zip(names, map(_plain, row), strict=True))
        sys.stdout.write((",\n" if number else "") + json.dumps(record))
    sys.stdout.write("]\n")


def _names(cursor: duckdb.DuckDBPyConnection) -> list[str]:
    """Give the column names, numbering repeats so that none hides another in JSON."""
    given = [column[0] for column in cursor.description]
    names: list[str] = []
    for name in given:
        numbered = (f"{name}_{n}" for n in count(1) if f"{name}_{n}" not in (*given, *names))
        names.append(next(numbered) if name in names else name)
    return names


def _rows(cursor: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while rows := cursor.fetchmany(ROWS_PER_FETCH):
        yield from rows


def _plain(value: object) -> object:
    match value:
        case None | bool() | int() | str():
            return value
        case float() | Decimal():
            return float(value) if math.isfinite(value) else None
        case date() | time():
            return value.isoformat()
        case bytes():
            return value.hex()
        case list() | tuple():
            return [_plain(item) for item in value]
        case dict():
            return {str(key): _plain(item) for key, item in value.items()}
    return str(value)
