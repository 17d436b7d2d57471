"""Ways round work that Dagster does by default, and that costs time for nothing here."""

from collections.abc import Mapping
from typing import Any

import dagster as dg
from dagster._core.execution.context.data_version_cache import DataVersionCache
from dagster._core.execution.context.metadata_logging import (
    AssetMetadataHandle,
    OutputMetadataAccumulator,
)

# On the ops of assets whose staleness the ledger tracks.
LEDGER_TAG = {"sunvane/ledger": "true"}
# For dagster.yaml. The class has no public path.
NO_COMPUTE_LOGS = {
    "module": "dagster._core.storage.noop_compute_log_manager",
    "class": "NoOpComputeLogManager",
}

_fetch_input_versions = DataVersionCache.fetch_external_input_asset_version_info


def skip_data_versions() -> None:
    """Spare our own assets Dagster's data versions, which nothing here uses.

    To compute them, every step first lists each upstream partition that it could depend on:
    every turbine on every day of the calendar, once per input.
    """

    def fetch_unless_ours(cache: DataVersionCache) -> None:
        if not LEDGER_TAG.items() <= (cache._context.step.tags or {}).items():
            _fetch_input_versions(cache)

    DataVersionCache.fetch_external_input_asset_version_info = fetch_unless_ours  # type: ignore[method-assign, assignment]


def set_partition_metadata(
    context: dg.AssetExecutionContext, by_partition: Mapping[str, Mapping[str, Any]]
) -> None:
    """Do in one go what ``add_asset_metadata`` does in time quadratic in the range's size."""
    context.get_step_execution_context()._metadata_accumulator = OutputMetadataAccumulator(
        per_output_metadata={
            AssetMetadataHandle(asset_key=context.asset_key, partition_key=key): metadata
            for key, metadata in by_partition.items()
        }
    )
