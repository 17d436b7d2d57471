"""Read-only queries of the live lake."""

from collections.abc import Iterator
from contextlib import contextmanager

import duckdb

from shared.errors import UserError
from shared.home import Home
from shared.lake.connection import ready_marker
from shared.lake.read_only import read_only


@contextmanager
def read_only_query(home: Home, sql: str) -> Iterator[duckdb.DuckDBPyConnection]:
    """Run one query and give its cursor. It takes no lock, and sees only whole commits."""
    if not ready_marker(home.open()).exists():
        raise UserError(f"{home.root} has no tables yet. Run `sunvane run` first.")
    try:
        with read_only(home, sql) as connection:
            yield connection.execute(sql)
    except duckdb.Error as error:
        raise UserError(str(error)) from error
