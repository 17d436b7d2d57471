"""Checks the private names that this folder imports, overrides or replaces.

Assigning to a name that Dagster has dropped raises nothing, and neither does overriding one.
"""

import pkgutil
from pathlib import Path

import dagster as dg

from shared.errors import SettingsError

# The releases that the tests were run on; pyproject.toml admits no other.
TESTED_RELEASES = ">=1.13.27,<=1.13.28"
_SQLITE_LOG = "dagster._core.storage.event_log:SqliteEventLogStorage"
_CONTEXT = "dagster._core.execution.context"
_GRAPH = "dagster._core.definitions.assets.graph"
NEEDED = (
    f"{_SQLITE_LOG}._connect",
    f"{_SQLITE_LOG}._event_to_row",
    f"{_SQLITE_LOG}._initdb",
    f"{_SQLITE_LOG}._store_asset_event",
    f"{_SQLITE_LOG}._store_asset_event_tags",
    f"{_SQLITE_LOG}.end_watch",
    f"{_SQLITE_LOG}.index_transaction",
    f"{_SQLITE_LOG}.path_for_shard",
    f"{_SQLITE_LOG}.store_event_batch",
    f"{_SQLITE_LOG}.watch",
    f"{_CONTEXT}.data_version_cache:DataVersionCache.fetch_external_input_asset_version_info",
    f"{_CONTEXT}.metadata_logging:AssetMetadataHandle",
    f"{_CONTEXT}.metadata_logging:OutputMetadataAccumulator",
    f"{_GRAPH}.asset_graph_subset:AssetGraphSubset",
    f"{_GRAPH}.base_asset_graph:BaseAssetGraph.bfs_filter_subsets",
    "dagster._core.definitions.partitions.subset:PartitionsSubset",
    "dagster._core.event_api:EventLogCursor.from_storage_id",
    "dagster._core.events:StepMaterializationData",
    "dagster._core.execution.backfill:BulkActionStatus",
    "dagster._core.execution.backfill:BulkActionsFilter",
    "dagster._core.instance:InstanceRef.config_defaults",
    "dagster._core.remote_origin:GrpcServerCodeLocationOrigin.create_client",
    "dagster._core.storage.event_log.schema:AssetCheckExecutionsTable",
    "dagster._core.storage.event_log.schema:AssetEventTagsTable",
    "dagster._core.storage.event_log.schema:SqlEventLogStorageTable",
    "dagster._core.storage.noop_compute_log_manager:NoOpComputeLogManager",
    "dagster._core.storage.sqlite:SQLITE_BUSY_TIMEOUT_SECONDS",
    "dagster._serdes:ConfigurableClassData",
)
# A replacement has effect only while these files of Dagster go on using the name. They are
# read and not imported, since the daemon's modules take a second to load.
REPLACED = (
    ("bfs_filter_subsets", "_core/execution/asset_backfill.py"),
    ("fetch_external_input_asset_version_info", "_core/execution/context/system.py"),
    ("self._metadata_accumulator", "_core/execution/context/system.py"),
    ("DEFAULT_DAEMON_INTERVAL_SECONDS", "_daemon/controller.py"),
    ("controller import DEFAULT_DAEMON_INTERVAL_SECONDS", "_daemon/backfill.py"),
    ("instance.get_backfill_settings", "_daemon/controller.py"),
)


def require_compatible_dagster() -> None:
    """Raise an error that names what the installed Dagster lacks."""
    lacking = [name for name in NEEDED if not _exists(name)]
    lacking += [f"`{name}` in {file}" for name, file in REPLACED if not _uses(file, name)]
    if lacking:
        raise SettingsError(
            f"Sunvane cannot run on Dagster {dg.__version__}, which lacks {', '.join(lacking)}. "
            f'Install a tested release: pip install "dagster{TESTED_RELEASES}"'
        )


def _exists(name: str) -> bool:
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def _uses(file: str, name: str) -> bool:
    source = Path(dg.__file__).parent / file
    return source.is_file() and name in source.read_text(encoding="utf-8")
