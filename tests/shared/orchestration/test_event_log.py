import queue
import time

import dagster as dg
import pytest

from shared.dagster_internals.event_log import MAX_OPEN_SHARDS, BatchedEventLogStorage
from shared.home import Home
from shared.orchestration.instance import open_instance
from shared.orchestration.jobs import RANGE_END_TAG, RANGE_START_TAG

pytestmark = pytest.mark.slow

GRID = dg.MultiPartitionsDefinition(
    {
        "day": dg.DailyPartitionsDefinition("2024-01-01", "2024-01-08"),
        "unit": dg.StaticPartitionsDefinition(["a", "b"]),
    }
)
WHOLE_GRID = {RANGE_START_TAG: "2024-01-01|a", RANGE_END_TAG: "2024-01-07|b"}


@dg.asset(partitions_def=GRID, check_specs=[dg.AssetCheckSpec("fine", asset="first")])
def first():
    yield dg.MaterializeResult(metadata={"n": 1})
    yield dg.AssetCheckResult(passed=True)


@dg.asset(partitions_def=GRID, deps=[first])
def second():
    raise ValueError("on purpose")


def what_the_ui_would_show(instance):
    result = dg.materialize(
        [first, second], instance=instance, tags=WHOLE_GRID, raise_on_error=False
    )
    records = instance.fetch_materializations(first.key, limit=100, ascending=True).records
    storage = instance.event_log_storage
    return {
        "events": [
            (entry.dagster_event_type, entry.get_dagster_event().partition)
            for entry in instance.all_logs(result.run_id)
            if entry.is_dagster_event and "PLANNED" not in entry.dagster_event_type.value
        ],
        "partitions": [record.partition_key for record in records],
        "tags": [
            {key: value for key, value in tags.items() if "partition" in key}
            for record in records
            for tags in storage.get_event_tags_for_asset(
                first.key, filter_event_id=record.storage_id
            )
        ],
        "latest": instance.get_latest_materialization_event(first.key)
        .get_dagster_event()
        .partition,
        "status": [
            instance.get_status_by_partition(asset.key, GRID.get_partition_keys(), GRID)
            for asset in (first, second)
        ],
        "check": instance.get_latest_asset_check_evaluation_record(*first.check_keys).status,
    }


@pytest.mark.parametrize("batch_size", ["5", "1000"])
def test_it_records_what_the_stock_storage_does(tmp_path, monkeypatch, capsys, batch_size):
    monkeypatch.setenv("DAGSTER_EVENT_BATCH_SIZE", "0")
    (tmp_path / "stock").mkdir()
    with dg.DagsterInstance.local_temp(str(tmp_path / "stock")) as stock:
        expected = what_the_ui_would_show(stock)
    monkeypatch.setenv("DAGSTER_EVENT_BATCH_SIZE", batch_size)
    with open_instance(Home(tmp_path)) as batched:
        assert isinstance(batched.event_log_storage, BatchedEventLogStorage)
        assert what_the_ui_would_show(batched) == expected
    assert len(expected["partitions"]) == len(expected["tags"]) == 14
    assert "Falling back" not in capsys.readouterr().err


def test_it_keeps_few_files_open_however_many_runs_it_reads(tmp_path):
    storage = BatchedEventLogStorage(str(tmp_path))
    for number in range(MAX_OPEN_SHARDS + 3):
        assert storage.get_logs_for_run(f"run{number}") == []
    assert len(list(tmp_path.glob("*.db-wal"))) <= MAX_OPEN_SHARDS
    storage.dispose()


def test_a_subscriber_gets_each_event_of_a_live_run_once(tmp_path):
    folder, received = str(tmp_path / "farm[2]"), queue.Queue()
    writer, server = BatchedEventLogStorage(folder), BatchedEventLogStorage(folder)

    def log(message):
        writer.store_event(dg.EventLogEntry(None, 20, message, "run", time.time()))

    def subscriber(event, cursor):
        received.put(event.user_message)

    log("shown when the page loaded")
    server.watch("run", server.get_records_for_run("run").cursor, subscriber)
    for number in map(str, range(10)):
        log(number)
        assert received.get(timeout=60) == number
    server.end_watch("run", subscriber)
    log("after the page was closed")
    with pytest.raises(queue.Empty):
        received.get(timeout=1)
    writer.dispose()
    server.dispose()
