"""Runs a model's ``unit_tests``: its SQL on a few given rows, against the rows it must give."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import duckdb

from dbt_like_sql.model import SqlModel, UnitTest
from shared.errors import UserError, nearest
from shared.lake.quoting import identifier


def run_unit_test(
    connection: duckdb.DuckDBPyConnection,
    model: SqlModel,
    test: UnitTest,
    relation: Callable[[str], str],
) -> None:
    """Raise a UserError unless the columns that the test names hold its rows, in any order.

    ``relation`` gives the SQL of each reference, for its columns. One with no given rows is empty.
    Only temporary tables are written.
    """
    failed = f"its unit test {test.name!r}"
    stand_ins = {name: f"temp.given_{number}" for number, name in enumerate(model.references)}
    for name in test.given.keys() - stand_ins.keys():
        hint = f" Did you mean {nearest(name, stand_ins)}?" if stand_ins else ""
        raise UserError(f"{failed} gives rows for {name}, which it does not read.{hint}")
    try:
        for name, table in stand_ins.items():
            _fill(connection, table, f"FROM {relation(name)}", test.given.get(name, ()))
        names = dict.fromkeys(name for row in test.expect for name in row)
        columns = ", ".join(map(identifier, names)) or "*"
        select = f"SELECT {columns} FROM (\n{model.render(stand_ins.__getitem__)}\n)"
        # Stored in the result's own types, so that a date may be written as text.
        _fill(connection, "temp.expected", select, test.expect)
        found, expected = (_rows(connection, sql) for sql in (select, "FROM temp.expected"))
    except duckdb.Error as error:
        raise UserError(f"{failed} could not be run: {error}") from error
    if found != expected:
        raise UserError(
            f"{failed} lacks the rows {list(expected - found)[:3]}, "
            f"and has {list(found - expected)[:3]} instead."
        )


def _fill(
    connection: duckdb.DuckDBPyConnection, table: str, like: str, rows: Iterable[Mapping[str, Any]]
) -> None:
    connection.execute(f"CREATE OR REPLACE TEMP TABLE {table} AS FROM ({like}) LIMIT 0")
    for row in rows:
        names, marks = ", ".join(map(identifier, row)), ", ".join("?" * len(row))
        connection.execute(f"INSERT INTO {table} ({names}) VALUES ({marks})", list(row.values()))


def _rows(connection: duckdb.DuckDBPyConnection, sql: str) -> Counter[str]:
    names = [name for name, *_ in connection.execute(sql).description]
    return Counter(
        ", ".join(
            f"{name}: {round(value, 9) + 0.0 if isinstance(value, float) else value}"
            for name, value in zip(names, row, strict=True)
        )
        for row in connection.fetchall()
    )
