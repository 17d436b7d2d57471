"""Publishes warehouse.duckdb: a plain copy of the lake that needs no extension."""

import errno
import shutil
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

import duckdb

from shared.home import Home, write_atomically
from shared.lake.connection import connect
from shared.lake.effort import SKIP_JOIN_PLANNING
from shared.lake.quoting import identifier, literal, qualified
from shared.lake.schema import PRIVATE_SCHEMAS
from shared.locks import LockHeld, locked

SWAP_WAITS = (
    "warehouse.duckdb is out of date: another program holds it open, so it could not be replaced. "
    "Close that program, and the next run swaps the new one in."
)
# Beyond this share of changed partitions, writing the file anew is as quick, and more compact.
MAX_PATCHED_SHARE = 0.2
# Partitions whose content differs between the lake's ledger and the copy of it in the draft.
CHANGED_PARTITIONS = """
    CREATE TEMP TABLE changed AS
    SELECT asset, site, unit, day
    FROM (FROM lake.ops.partitions WHERE day IS NOT NULL) AS new
    FULL JOIN (FROM draft.ops.partitions WHERE day IS NOT NULL) AS old
        USING (asset, site, unit, day)
    WHERE new.content_digest IS DISTINCT FROM old.content_digest
"""
REBUILT_ASSETS = """
    WITH new AS (FROM lake.ops.partitions WHERE day IS NULL),
        old AS (FROM draft.ops.partitions WHERE day IS NULL)
    SELECT asset FROM ((FROM new EXCEPT FROM old) UNION ALL (FROM old EXCEPT FROM new))
"""


def publish(
    home: Home,
    *,
    marts_only: bool = False,
    by_day: Mapping[str, tuple[str, str]] | None = None,
    writers: Mapping[str, str] | None = None,
) -> dict[str, int]:
    """Swap in a new warehouse, and return the number of rows written to each table.

    Whoever has the old file open keeps reading it, whole; the next to open gets the new one.
    Where the system forbids that swap, the new file waits for `retry_swap`.
    ``by_day`` gives the asset and the unit column of each table that is partitioned by day.
    Where it can, a copy of the last warehouse is patched with just their changed days.
    ``writers`` names the asset behind other tables, which are copied only if it has been built.
    """
    draft = home.lake / "next_warehouse.duckdb"
    # Locked, so that a slow publisher cannot put an older copy over a newer one.
    with locked(home, "publish"), connect(home) as connection, ExitStack() as tidying:
        # A half-written draft would keep a full disk full.
        tidying.callback(_discard, draft)
        connection.execute(SKIP_JOIN_PLANNING)
        layout, receipt = _layout(connection, marts_only), home.lake / "published"
        latest = _waiting(home) if is_swap_waiting(home) else home.warehouse
        is_ours = receipt.exists() and receipt.read_text() == _describe(latest, layout)
        rows_written = None
        if by_day and is_ours and not marts_only:
            _discard(draft)
            shutil.copyfile(latest, draft)
            rows_written = _Draft(connection, draft).patch(by_day, writers or {})
        if rows_written is None:
            _discard(draft)
            rows_written = _Draft(connection, draft).fill(marts_only)
        draft.replace(_waiting(home))
        write_atomically(receipt, _describe(_waiting(home), layout))
        _swap(home)
    return rows_written


def is_swap_waiting(home: Home) -> bool:
    """Say whether a newer warehouse is ready, but a client kept the old one from being replaced."""
    return _waiting(home).exists()


def retry_swap(home: Home) -> None:
    """Swap in a warehouse that is waiting. Nothing is built again."""
    if is_swap_waiting(home):
        with suppress(LockHeld, FileNotFoundError), locked(home, "publish", wait=False):
            _swap(home)


def _waiting(home: Home) -> Path:
    return home.lake / "waiting_warehouse.duckdb"


def _layout(connection: duckdb.DuckDBPyConnection, marts_only: bool) -> str:
    """Name the shape of what is published; the number grows with each new table or column."""
    version = connection.execute("SELECT max(schema_version) FROM lake.snapshots()").fetchall()
    return f"{version[0][0]} {marts_only}"


def _describe(warehouse: Path, layout: str) -> str:
    """Describe the file well enough to notice that someone has since written to it."""
    if not warehouse.exists():
        return ""
    stat = warehouse.stat()
    return f"{layout} {stat.st_size} {stat.st_mtime_ns}"


def _log_of(database: Path) -> Path:
    return database.with_name(f"{database.name}.wal")


def _discard(database: Path) -> None:
    database.unlink(missing_ok=True)
    _log_of(database).unlink(missing_ok=True)


def _swap(home: Home) -> None:
    try:
        # A log left by someone's unsaved edits would be replayed into the new file.
        _log_of(home.warehouse).unlink(missing_ok=True)
        _waiting(home).replace(home.warehouse)
    except OSError as error:
        # Windows refuses while the file is open, and a Windows share answers "busy".
        if not (isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)):
            raise


class _Draft:
    """The next warehouse, written in one transaction and so from one snapshot of the lake."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, path: Path) -> None:
        self._run = connection.execute
        self._run(f"ATTACH {literal(path)} AS draft; BEGIN")

    def fill(self, marts_only: bool) -> dict[str, int]:
        self._run("COPY FROM DATABASE lake TO draft (SCHEMA)")
        schemas = {"staging"} | {name.partition(".")[0] for name in self._tables()}
        for schema in schemas - {"marts", "main"} if marts_only else PRIVATE_SCHEMAS:
            self._run(f"DROP SCHEMA IF EXISTS draft.{identifier(schema)} CASCADE")
        rows_written = {name: self._copy(name) for name in self._tables()}
        self._finish()
        return rows_written

    def patch(
        self, by_day: Mapping[str, tuple[str, str]], writers: Mapping[str, str]
    ) -> dict[str, int] | None:
        """Bring a copy of the last warehouse up to date; None if too much has changed."""
        self._run(CHANGED_PARTITIONS)
        n_changed = self._count("SELECT count(*) FROM changed")
        if n_changed > MAX_PATCHED_SHARE * self._count("SELECT count(*) FROM draft.ops.partitions"):
            self._run("ROLLBACK; DETACH draft")
            return None
        first_days = dict(self._run("SELECT asset, min(day) FROM changed GROUP BY ALL").fetchall())
        rebuilt = {asset for (asset,) in self._run(REBUILT_ASSETS).fetchall()}
        rows_written = {}
        for name in self._tables():
            which = "true"
            if name not in by_day and name in writers and writers[name] not in rebuilt:
                continue
            if name in by_day:
                asset, unit = by_day[name]
                if asset not in first_days:
                    continue
                which = (
                    f"day >= {literal(first_days[asset])} AND (site, {identifier(unit)}, day) IN "
                    f"(SELECT (site, unit, day) FROM changed WHERE asset = {literal(asset)})"
                )
            self._run(f"DELETE FROM draft.{qualified(name)} WHERE {which}")
            rows_written[name] = self._copy(name, which)
        self._finish()
        return rows_written

    def _finish(self) -> None:
        # DETACH alone may pass over a failed checkpoint, and leave the rows in the log.
        self._run("COMMIT; CHECKPOINT draft; DETACH draft")

    def _tables(self) -> list[str]:
        names = self._run(
            "SELECT schema_name || '.' || table_name FROM duckdb_tables() "
            "WHERE database_name = 'draft'"
        )
        return [name for (name,) in names.fetchall()]

    def _copy(self, table_name: str, which: str = "true") -> int:
        name = qualified(table_name)
        return self._count(f"INSERT INTO draft.{name} BY NAME FROM lake.{name} WHERE {which}")

    def _count(self, sql: str) -> int:
        return int(self._run(sql).fetchall()[0][0])
