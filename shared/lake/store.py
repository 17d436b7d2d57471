"""Opens the lake, reads from it, and writes to it in locked, all-or-nothing transactions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from datetime import date
from typing import Any, Self

import duckdb
import polars as pl

from shared.cluster.membership import cluster_of
from shared.home import Home
from shared.lake.connection import connect, ready_marker
from shared.lake.disk import restore_reserve
from shared.lake.effort import ONE_THREAD, SKIP_JOIN_PLANNING
from shared.lake.moving import move_to_cluster
from shared.lake.quoting import identifier, literal, literals, qualified
from shared.lake.schema import FILE_LAYOUT, Column, Table, conform
from shared.locks import locked

FROM_DAY = "from_day"


class Lake:
    """One connection to the tables. Any number may be open, in any number of processes.

    It is set up for simple statements. Run joins of many tables under `effort.full_effort`.
    """

    def __init__(self, home: Home) -> None:
        self.home = home
        if not (marker := ready_marker(home)).exists():
            home.lake.mkdir(exist_ok=True)
            with self.commit_lock():
                if cluster_of(home):
                    move_to_cluster(home)
                else:
                    connect(home).close()
                marker.touch()
        restore_reserve(home)
        self.connection = connect(home).execute(SKIP_JOIN_PLANNING)
        # A cluster's files are far away, and threads wait for several at once.
        if not cluster_of(home):
            self.connection.execute(ONE_THREAD)

    def commit_lock(self) -> AbstractContextManager[None]:
        """Keep other writers out: DuckLake's own retries lose most commits that compete."""
        return locked(self.home, "commit")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.connection.close()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pl.DataFrame:
        return self.connection.execute(sql, parameters).pl()

    def snapshot_id(self) -> int:
        """Give a number that grows with every commit."""
        return int(self.query("SELECT max(snapshot_id) FROM lake.snapshots()").item())

    def has_table(self, table_name: str) -> bool:
        return table_name in self._stored_columns()

    def column_names(self, table_name: str) -> list[str]:
        return self.connection.sql(f"FROM {qualified(table_name)}").columns

    def absent_site_columns(self, table: Table, columns: Sequence[Column]) -> list[Column]:
        """Pick the columns that no site has written yet. `ensure` has seen to the fixed ones."""
        own = [column for column in columns if not table.has(column.name)]
        stored = self.column_names(table.name) if own else []
        return [column for column in own if column.name not in stored]

    def read(
        self,
        table: Table,
        columns: Sequence[Column] | None = None,
        *,
        among: Mapping[str, Sequence[str | None]] | None = None,
        days: tuple[date, date] | None = None,
        where: str = "true",
    ) -> pl.DataFrame:
        """Read the rows whose values are ``among`` those listed, within the closed range of days.

        ``where`` is SQL from our own code, never from a user.
        """
        columns = columns or table.columns
        absent = self.absent_site_columns(table, columns)
        selected = ", ".join(identifier(column.name) for column in columns if column not in absent)
        conditions: list[str] = [f"({where})"]
        for name, values in (among or {}).items():
            known = [value for value in values if value is not None]
            tests = [f"{identifier(name)} IN {literals(known)}"] if known else []
            tests += [f"{identifier(name)} IS NULL"] if None in values else []
            conditions.append(f"({' OR '.join(tests) or 'false'})")
        if days:
            conditions.append(f"day BETWEEN {literal(days[0])} AND {literal(days[1])}")
        sql = f"SELECT {selected} FROM {qualified(table.name)} WHERE {' AND '.join(conditions)}"
        return conform(self.query(sql), columns)

    @contextmanager
    def transaction(self) -> Iterator["Transaction"]:
        """Commit everything written inside, or nothing. Compute first: others wait meanwhile."""
        with self.commit_lock():
            self.connection.begin()
            try:
                yield Transaction(self)
                self.connection.commit()
            except BaseException:
                # A failed commit has already rolled back.
                with suppress(duckdb.TransactionException):
                    self.connection.rollback()
                raise

    def ensure(self, tables: Iterable[Table]) -> None:
        """Create the tables and columns that are missing. Nothing stored is altered."""
        stored = self._stored_columns()
        if outdated := [
            table
            for table in tables
            if not {column.name for column in table.columns} <= stored.get(table.name, set())
        ]:
            with self.transaction() as transaction:
                existing = self._stored_columns()
                for table in outdated:
                    if table.name not in existing:
                        transaction.create(table)
                    else:
                        new = [own for own in table.columns if own.name not in existing[table.name]]
                        transaction.add_columns(table, new)

    def _stored_columns(self) -> dict[str, set[str]]:
        rows = self.connection.execute(
            "SELECT schema_name || '.' || table_name, list(column_name) FROM duckdb_columns() "
            "WHERE database_name = 'lake' GROUP BY ALL"
        ).fetchall()
        return {name: set(columns) for name, columns in rows}


class Transaction:
    """The writes of one commit."""

    def __init__(self, lake: Lake) -> None:
        self._lake = lake

    def execute(self, sql: str, *parameters: object, **frames: pl.DataFrame) -> None:
        """Run SQL that may name the given frames as tables."""
        connection = self._lake.connection
        for name, frame in frames.items():
            connection.register(name, frame.to_arrow())
        connection.execute(sql, parameters)
        for name in frames:
            connection.unregister(name)

    def create(self, table: Table) -> None:
        name = qualified(table.name)
        definitions = ", ".join(f"{identifier(own.name)} {own.type}" for own in table.columns)
        self.execute(f"CREATE SCHEMA IF NOT EXISTS {identifier(table.name.partition('.')[0])}")
        self.execute(f"CREATE TABLE {name} ({definitions})")
        self.execute(f"COMMENT ON TABLE {name} IS {literal(table.description)}")
        for column in table.columns:
            self.describe_column(table.name, column.name, column.description)
        if table.has("ts") and table.has("day"):
            self.execute(f"ALTER TABLE {name} SET {FILE_LAYOUT}")

    def describe_column(self, table_name: str, column_name: str, description: str) -> None:
        target = f"{qualified(table_name)}.{identifier(column_name)}"
        self.execute(f"COMMENT ON COLUMN {target} IS {literal(description)}")

    def add_columns(self, table: Table, columns: Sequence[Column]) -> None:
        for column in columns:
            definition = f"{identifier(column.name)} {column.type}"
            self.execute(f"ALTER TABLE {qualified(table.name)} ADD COLUMN {definition}")
            self.describe_column(table.name, column.name, column.description)

    def delete(self, table: Table, keys: pl.DataFrame) -> None:
        """Delete the rows that match a row of ``keys`` on all of its columns; null matches null.

        A `FROM_DAY` column matches that day and all later ones.
        """
        if keys.is_empty():
            return
        conditions = []
        for key in keys:
            name = identifier(key.name)
            if key.name == FROM_DAY:
                conditions.append(
                    f"stored.day >= doomed.{name} AND stored.day >= {literal(key.min())}"
                )
                continue
            conditions.append(f"stored.{name} IS NOT DISTINCT FROM doomed.{name}")
            if not key.has_nulls():
                # Plain bounds let the lake skip files without opening them.
                conditions.append(
                    f"stored.{name} BETWEEN {literal(key.min())} AND {literal(key.max())}"
                )
        self.execute(
            f"DELETE FROM {qualified(table.name)} AS stored USING doomed "
            f"WHERE {' AND '.join(conditions)}",
            doomed=keys.unique(),
        )

    def insert(
        self, table: Table, rows: pl.DataFrame, columns: Sequence[Column] | None = None
    ) -> None:
        """Append rows, first adding any of ``columns`` that the table lacks."""
        if rows.is_empty():
            return
        self.add_columns(table, self._lake.absent_site_columns(table, columns or ()))
        self.execute(
            f"INSERT INTO {qualified(table.name)} BY NAME FROM fresh",
            fresh=conform(rows, columns or table.columns),
        )

    def replace(
        self,
        table: Table,
        keys: pl.DataFrame,
        rows: pl.DataFrame,
        columns: Sequence[Column] | None = None,
    ) -> None:
        """Make ``rows`` the only rows under ``keys``, so that a rerun never doubles them."""
        self.delete(table, keys)
        self.insert(table, rows, columns)
