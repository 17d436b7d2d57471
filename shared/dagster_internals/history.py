"""Writes materialisations straight into the event log, and trims old events from it.

A range run stores four events and several tags for each partition. The UI needs only one.
"""

import json
import time
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, cast

import dagster as dg
import sqlalchemy as db
from dagster._core.events import StepMaterializationData
from dagster._core.storage.event_log import SqlEventLogStorage
from dagster._core.storage.event_log.schema import (
    AssetCheckExecutionsTable,
    AssetEventTagsTable,
    SqlEventLogStorageTable,
)

from shared.dagster_internals.event_log import BatchedEventLogStorage

ROW_COUNT = "dagster/partition_row_count"
_MATERIALISED = dg.DagsterEventType.ASSET_MATERIALIZATION.value
# Stand-ins in the one event that is serialised for many partitions.
_ANY_PARTITION, _ANY_COUNT = "<partition>", -987_654_321
Metadata = Mapping[str, Any]


def _event(
    run: dg.DagsterRun, key: dg.AssetKey, partition: str | None, metadata: Metadata
) -> dg.EventLogEntry:
    data = StepMaterializationData(dg.AssetMaterialization(key, None, metadata, partition))
    return _entry(run, _MATERIALISED, data)


def _entry(run: dg.DagsterRun, kind: str, data: Any) -> dg.EventLogEntry:
    event = dg.DagsterEvent(kind, run.job_name, event_specific_data=data)
    return dg.EventLogEntry(None, 10, "", run.run_id, time.time(), None, run.job_name, event)


def store_materialisation(
    instance: dg.DagsterInstance,
    run: dg.DagsterRun,
    key: dg.AssetKey,
    partition: str | None,
    metadata: Metadata,
) -> None:
    """Store one in the usual way, which also makes it the asset's latest."""
    instance.store_event(_event(run, key, partition, metadata))


def store_check(
    instance: dg.DagsterInstance, run: dg.DagsterRun, evaluation: dg.AssetCheckEvaluation
) -> None:
    """Store a check's result under a run that did not plan it."""
    kind = dg.DagsterEventType.ASSET_CHECK_EVALUATION.value
    instance.store_event(_entry(run, kind, evaluation))


def store_row_counts(
    instance: dg.DagsterInstance,
    run: dg.DagsterRun,
    key: dg.AssetKey,
    counts: Sequence[tuple[str, int]],
) -> None:
    """Store a bare materialisation for each partition. `store_materialisation` must follow."""
    storage = cast(SqlEventLogStorage, instance.event_log_storage)
    row = storage._event_to_row(_event(run, key, _ANY_PARTITION, {ROW_COUNT: _ANY_COUNT}))
    text, marker = row["event"], json.dumps(_ANY_PARTITION)
    rows = [
        row
        | {
            "partition": name,
            "event": text.replace(str(_ANY_COUNT), str(n_rows)).replace(marker, json.dumps(name)),
        }
        for name, n_rows in counts
    ]
    if rows:
        with storage.index_transaction() as connection:
            connection.execute(SqlEventLogStorageTable.insert(), rows)


def trim_history(instance: dg.DagsterInstance, before: datetime) -> int:
    """Delete the runs that ended before then, and their events but for each partition's latest."""
    storage = cast(SqlEventLogStorage, instance.event_log_storage)
    ended = [dg.DagsterRunStatus.SUCCESS, dg.DagsterRunStatus.FAILURE, dg.DagsterRunStatus.CANCELED]
    run_ids = instance.get_run_ids(dg.RunsFilter(statuses=ended, updated_before=before))
    if not run_ids:
        return 0
    events, tags, checks = SqlEventLogStorageTable, AssetEventTagsTable, AssetCheckExecutionsTable
    latest = (
        db.select(db.func.max(events.c.id))
        .where(events.c.dagster_event_type == _MATERIALISED)
        .group_by(events.c.asset_key, events.c.partition)
    )
    latest_checks = db.select(db.func.max(checks.c.id)).group_by(
        checks.c.asset_key, checks.c.check_name
    )
    moment = before.replace(tzinfo=None)
    with storage.index_transaction() as connection:
        connection.execute(
            events.delete().where(events.c.timestamp < moment, events.c.id.not_in(latest))
        )
        connection.execute(tags.delete().where(tags.c.event_id.not_in(db.select(events.c.id))))
        connection.execute(
            checks.delete().where(
                checks.c.create_timestamp < moment, checks.c.id.not_in(latest_checks)
            )
        )
    for run_id in run_ids:
        instance.run_storage.delete_run(run_id)
        if isinstance(storage, BatchedEventLogStorage):
            storage.remove_shard(run_id)
    return len(run_ids)
