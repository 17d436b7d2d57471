"""Dagster's SQLite event log, made quick enough for backfills of many small partitions.

The stock class builds a database engine and commits twice for every event. This one keeps its
engines and stores a batch in one commit. The files are the same, so either class can open them.
"""

import itertools
import logging
import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as db
from dagster import DagsterEventType, EventLogEntry
from dagster._core.event_api import EventLogCursor
from dagster._core.storage.event_log import SqliteEventLogStorage
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable
from dagster._core.storage.sqlite import SQLITE_BUSY_TIMEOUT_SECONDS
from dagster._serdes import ConfigurableClassData

# Each run has its own file; a daemon that lives for months must not keep them all open.
MAX_OPEN_SHARDS = 6
POLL_S = 0.5
EVENTS_PER_POLL = 1000
Subscriber = Callable[[EventLogEntry, str], None]
PER_PARTITION_EVENTS = {
    DagsterEventType.ASSET_MATERIALIZATION,
    DagsterEventType.ASSET_MATERIALIZATION_PLANNED,
    DagsterEventType.ASSET_OBSERVATION,
}


def store_in_groups(
    events: Sequence[EventLogEntry],
    store_alike: Callable[[Sequence[EventLogEntry]], None],
    store_one: Callable[[EventLogEntry], None],
) -> None:
    """Store neighbours that differ only in their partition together, keeping the order."""

    def likeness(event: EventLogEntry) -> tuple[object, ...]:
        return event.dagster_event_type, event.run_id, event.get_dagster_event().asset_key

    for (event_type, *_), alike in itertools.groupby(events, likeness):
        if event_type in PER_PARTITION_EVENTS:
            store_alike(list(alike))
        else:
            for event in alike:
                store_one(event)


class BatchedEventLogStorage(SqliteEventLogStorage):
    """Takes effect where ``DAGSTER_EVENT_BATCH_SIZE`` is set, which Sunvane does itself."""

    def __init__(self, base_dir: str, inst_data: ConfigurableClassData | None = None) -> None:
        self._engines: OrderedDict[str, db.Engine] = OrderedDict()
        self._tables_seen: set[str] = set()
        self._stop_signals: dict[tuple[str, Subscriber], threading.Event] = {}
        super().__init__(base_dir, inst_data)

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> "BatchedEventLogStorage":
        return cls(inst_data=inst_data, **config_value)

    @contextmanager
    def _connect(self, shard: str) -> Iterator[db.Connection]:
        with self._db_lock, self._engine(shard).begin() as connection:
            yield connection

    def _engine(self, shard: str) -> db.Engine:
        if shard not in self._engines:
            engine = db.create_engine(
                self.conn_string_for_shard(shard),
                connect_args={"timeout": SQLITE_BUSY_TIMEOUT_SECONDS},
            )
            db.event.listen(engine, "connect", _sync_at_checkpoints_only)
            if shard not in self._initialized_dbs:
                self._initdb(engine)
                self._initialized_dbs.add(shard)
            self._engines[shard] = engine
            if len(self._engines) > MAX_OPEN_SHARDS:
                self._engines.popitem(last=False)[1].dispose()
        self._engines.move_to_end(shard)
        return self._engines[shard]

    def has_table(self, table_name: str) -> bool:
        if table_name not in self._tables_seen and super().has_table(table_name):
            self._tables_seen.add(table_name)
        return table_name in self._tables_seen

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        store_in_groups(events, self._store_alike, self.store_event)

    def _store_alike(self, events: Sequence[EventLogEntry]) -> None:
        rows = [self._event_to_row(event) for event in events]
        insert = SqlEventLogStorageTable.insert()
        with self.run_connection(events[0].run_id) as connection:
            connection.execute(insert, rows)
        with self.index_transaction() as connection:
            connection.execute(insert, rows)
            # The transaction holds the write lock, so the new ids are the highest, in order.
            last_id = connection.scalar(db.select(db.func.max(SqlEventLogStorageTable.c.id)))
            ids = range(last_id - len(rows) + 1, last_id + 1)
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], last_id)

    def watch(self, run_id: str, cursor: str | None, callback: Subscriber) -> None:
        """Poll for the run's events.

        The stock class waits for the run's file to change, but while a connection stays open
        only the write-ahead log does. It also takes brackets in the file's path for a pattern.
        """
        stop = self._stop_signals[run_id, callback] = threading.Event()
        arguments = (run_id, cursor, callback, stop)
        threading.Thread(target=self._poll, args=arguments, daemon=True).start()

    def _poll(
        self, run_id: str, cursor: str | None, callback: Subscriber, stop: threading.Event
    ) -> None:
        is_behind = False
        while not stop.wait(0 if is_behind else POLL_S):
            is_behind = False
            try:
                records = self.get_records_for_run(run_id, cursor, limit=EVENTS_PER_POLL).records
                for record in records:
                    cursor = str(EventLogCursor.from_storage_id(record.storage_id))
                    callback(record.event_log_entry, cursor)
                is_behind = len(records) == EVENTS_PER_POLL
            except Exception:
                logging.getLogger(__name__).exception("Events of run %s are delayed.", run_id)

    def end_watch(self, run_id: str, handler: Subscriber) -> None:
        if stop := self._stop_signals.pop((run_id, handler), None):
            stop.set()

    def remove_shard(self, run_id: str) -> None:
        """Delete a run's own file. Its asset events stay in the index."""
        with self._db_lock:
            if engine := self._engines.pop(run_id, None):
                engine.dispose()
            self._initialized_dbs.discard(run_id)
            for ending in ("", "-wal", "-shm"):
                Path(self.path_for_shard(run_id) + ending).unlink(missing_ok=True)

    def _close_engines(self) -> None:
        with self._db_lock:
            while self._engines:
                self._engines.popitem()[1].dispose()

    def wipe(self) -> None:
        self._close_engines()
        super().wipe()

    def dispose(self) -> None:
        for watched in list(self._stop_signals):
            self.end_watch(*watched)
        super().dispose()
        self._close_engines()


def _sync_at_checkpoints_only(connection: sqlite3.Connection, _record: object) -> None:
    # With a write-ahead log, a power cut can then lose the last events but corrupts nothing.
    connection.execute("PRAGMA synchronous = NORMAL")
