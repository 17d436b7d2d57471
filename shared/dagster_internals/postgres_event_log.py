"""Dagster's PostgreSQL event log, storing a backfill's planned events in batches too."""

from collections.abc import Mapping, Sequence
from typing import Any

from dagster import EventLogEntry
from dagster._core.storage.event_log.schema import SqlEventLogStorageTable
from dagster._serdes import ConfigurableClassData
from dagster_postgres.event_log import PostgresEventLogStorage

from shared.dagster_internals.event_log import store_in_groups


class BatchedPostgresEventLogStorage(PostgresEventLogStorage):
    """The stock class opens three connections for each partition that a run plans."""

    @classmethod
    def from_config_value(
        cls, inst_data: ConfigurableClassData | None, config_value: Mapping[str, Any]
    ) -> "BatchedPostgresEventLogStorage":
        return cls(config_value["postgres_url"], inst_data=inst_data)

    def store_event_batch(self, events: Sequence[EventLogEntry]) -> None:
        store_in_groups(events, self._store_alike, self.store_event)

    def _store_alike(self, events: Sequence[EventLogEntry]) -> None:
        table = SqlEventLogStorageTable
        insert = table.insert().returning(table.c.id, sort_by_parameter_order=True)
        with self.index_transaction() as connection:
            rows = [self._event_to_row(event) for event in events]
            ids = connection.execute(insert, rows).scalars().all()
            self._store_asset_event_tags(connection, events, ids)
            self._store_asset_event(connection, events[-1], ids[-1])
