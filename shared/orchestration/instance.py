"""The Dagster instance that lives in a home."""

import os
from typing import Any

import dagster as dg
import yaml

from shared.cluster.instance import cluster_config
from shared.cluster.membership import cluster_of
from shared.dagster_internals.backfills import BackfillingInstance
from shared.dagster_internals.event_log import BatchedEventLogStorage
from shared.dagster_internals.shortcuts import NO_COMPUTE_LOGS
from shared.home import HOME_VARIABLE, Home, write_atomically
from shared.locks import locked

EVENT_BATCH_SIZE = 1000
MAX_CONCURRENT_RUNS = 2
HEADER = "# Written by Sunvane each time it starts; edits are lost.\n"


def enable_event_batches() -> None:
    """Have this process and its children hand events to the storage in batches."""
    os.environ.setdefault("DAGSTER_EVENT_BATCH_SIZE", str(EVENT_BATCH_SIZE))


def dagster_environment(home: Home) -> dict[str, str]:
    """Give the variables for a Dagster process that is to serve an instance opened before."""
    return os.environ | {"DAGSTER_HOME": str(home.dagster), HOME_VARIABLE: str(home.root)}


def open_instance(home: Home) -> dg.DagsterInstance:
    """Open the home's instance, first bringing its paths up to date in case the home has moved."""
    enable_event_batches()
    config: dict[str, Any] = {
        "instance_class": {
            "module": BackfillingInstance.__module__,
            "class": BackfillingInstance.__name__,
        },
        "event_log_storage": {
            "module": BatchedEventLogStorage.__module__,
            "class": BatchedEventLogStorage.__name__,
            "config": {"base_dir": str(home.dagster / "history" / "runs")},
        },
        # Capturing a step's output would swallow the progress bars; messages go to the event log.
        "compute_logs": NO_COMPUTE_LOGS,
        "run_coordinator": {
            "module": "dagster",
            "class": "QueuedRunCoordinator",
            "config": {"dequeue_interval_seconds": 1},
        },
        "concurrency": {"runs": {"max_concurrent_runs": MAX_CONCURRENT_RUNS}},
        "run_monitoring": {"enabled": True, "free_slots_after_run_end_seconds": 60},
        "retention": {"sensor": {"purge_after_days": {"skipped": 1, "failure": 30}}},
        # Events are stored at any level; this keeps them from being printed as well.
        "python_logs": {"python_log_level": "INFO"},
        "telemetry": {"enabled": False},
        "nux": {"enabled": False},
    }
    if cluster := cluster_of(home):
        config |= cluster_config(cluster)
    config_file, text = home.dagster / "dagster.yaml", HEADER + yaml.safe_dump(config)
    # Two processes creating the same tables at once would trip over each other.
    with locked(home, "instance"):
        if not config_file.exists() or config_file.read_text(encoding="utf-8") != text:
            write_atomically(config_file, text)
        instance = dg.DagsterInstance.from_config(str(home.dagster))
        instance.all_asset_keys()
        instance.get_runs_count()
    return instance
