"""Digests of a home's tables, to tell whether two homes hold the same."""

from pathlib import Path

import duckdb
import polars as pl
import polars.selectors as cs

from shared.home import Home
from shared.lake.connection import connect

Contents = dict[str, tuple[int, int]]
VARYING = "fitted_at|read_at|modified_ns|arrival"


def contents(home: Path | str) -> Contents:
    """Digest every table of a home's lake."""
    with connect(Home.locate(home), read_only=True) as connection:
        return contents_of(connection)


def published(home: Home) -> Contents:
    with duckdb.connect(home.warehouse, read_only=True) as connection:
        return contents_of(connection)


def contents_of(connection: duckdb.DuckDBPyConnection) -> Contents:
    """Digest every table, less the times, file dates and bookkeeping that differ between runs."""
    names = connection.execute(
        "SELECT schema_name || '.' || table_name FROM duckdb_tables() "
        "WHERE database_name = current_database() "
        "AND table_name NOT IN ('partitions', 'checkpoints')"
    ).fetchall()
    return {name: _digest(connection.execute(f"FROM {name}").pl()) for (name,) in names}


def _digest(rows: pl.DataFrame) -> tuple[int, int]:
    # Sums may be taken in another order, which changes their last bits. The offset keeps means
    # of short decimals from lying just between two rounded values.
    steady = rows.drop(cs.matches(VARYING)).with_columns((cs.float() + 1.7e-8).round(5) + 0.0)
    return rows.height, int(steady.select(sorted(steady.columns)).hash_rows().sum())
