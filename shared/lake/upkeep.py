"""Keeps the lake small and quick: frees what no reader needs, then compacts if there is room.

DuckLake's own search for orphans takes the data path for a glob pattern and compares paths as
text, so it can delete a sibling folder's files or live ones. Here the real folder is listed, and
files are known by their names, which are unique.
"""

import logging
import os
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from shared.home import Home
from shared.lake.connection import data_location, metadata_schema, ready_marker
from shared.lake.disk import LOW_BYTES, free_bytes, restore_reserve, spend_reserve
from shared.lake.effort import full_effort
from shared.lake.quoting import identifier, literals
from shared.lake.store import Lake

# Long enough for any query that is still reading an old snapshot to finish.
RETENTION = timedelta(days=2)
REWRITE_ABOVE_DELETED_SHARE = 0.2
# Small files are worth merging; rewriting years of history every day is not.
MERGE_BELOW_BYTES = 16_000_000
# Each file in the catalog, and whether a reader of snapshot $1 or later, begun after $2, needs it.
KNOWN_FILES = """
    SELECT parse_filename(path), bool_or(is_needed) FROM (
        SELECT path, coalesce(end_snapshot > $1, true) AS is_needed FROM {0}.ducklake_data_file
        UNION ALL
        SELECT own.path, coalesce(least(own.end_snapshot, file.end_snapshot) > $1, true)
        FROM {0}.ducklake_delete_file AS own
        LEFT JOIN {0}.ducklake_data_file AS file USING (data_file_id)
        UNION ALL
        SELECT path, schedule_start::TIMESTAMPTZ >= $2
        FROM {0}.ducklake_files_scheduled_for_deletion
    ) GROUP BY ALL
"""
# By table, smallest first: files with many deleted rows, and small ones that share a partition.
FILES_TO_REWRITE = f"""
    WITH live AS (
        SELECT
            file.table_id, parse_filename(file.path) AS name, file.file_size_bytes AS n_bytes,
            n_bytes < {MERGE_BELOW_BYTES} AS is_small,
            deleted.delete_count > {REWRITE_ABOVE_DELETED_SHARE} * file.record_count AS is_sparse,
            count(*) OVER (PARTITION BY file.table_id, partition_key, is_small) AS n_alike
        FROM {{0}}.ducklake_data_file AS file
        LEFT JOIN (FROM {{0}}.ducklake_delete_file WHERE end_snapshot IS NULL) AS deleted
            USING (data_file_id)
        LEFT JOIN (
            SELECT data_file_id, list(partition_value ORDER BY partition_key_index) AS partition_key
            FROM {{0}}.ducklake_file_partition_value GROUP BY ALL
        ) USING (data_file_id)
        WHERE file.end_snapshot IS NULL
    )
    SELECT schema_name, table_name, list(name), sum(n_bytes) AS total_bytes
    FROM live
    JOIN (FROM {{0}}.ducklake_table WHERE end_snapshot IS NULL) USING (table_id)
    JOIN (FROM {{0}}.ducklake_schema WHERE end_snapshot IS NULL) USING (schema_id)
    WHERE is_sparse OR (is_small AND n_alike > 1)
    GROUP BY ALL ORDER BY total_bytes
"""


def count_files(lake: Lake) -> int:
    """Count the data and deletion files that a query of today's tables may have to open."""
    total = (
        "SELECT coalesce(sum(file_count + delete_file_count), 0) FROM ducklake_table_info('lake')"
    )
    return int(lake.query(total).item())


def tidy(lake: Lake, retention: timedelta = RETENTION) -> None:
    """Do the upkeep. No table's contents change."""
    spend_reserve(lake.home)
    with lake.commit_lock(), full_effort(lake.connection):
        _free(lake, datetime.now(UTC) - retention)
        _compact(lake)
        if retention <= timedelta(0):
            # There is nothing to wait for, so what compaction replaced can go at once.
            _free(lake, datetime.now(UTC) - retention)
    restore_reserve(lake.home)


def is_short_of_space(home: Home) -> bool:
    folders = (home.lake, data_location(home))
    return any(free_bytes(own) < LOW_BYTES for own in folders if isinstance(own, Path))


def make_room(home: Home) -> None:
    """On a disk that is nearly full, do the upkeep now, before anything else is written."""
    if ready_marker(home).exists() and is_short_of_space(home):
        spend_reserve(home)
        with Lake(home) as lake:
            tidy(lake)


def _free(lake: Lake, cutoff: datetime) -> None:
    """Delete files first, which takes no commit, so that a full disk has room for the rest."""
    run = lake.connection.execute
    metadata, data = metadata_schema(lake.home), data_location(lake.home)
    # However old it is, the snapshot that was the latest at the cutoff may have a reader.
    snapshots = lake.query(
        "SELECT snapshot_id FROM lake.snapshots() WHERE snapshot_time <= ? ORDER BY ALL", [cutoff]
    )
    *expired, oldest_id = snapshots["snapshot_id"].to_list() or [None]
    is_needed = dict(run(KNOWN_FILES.format(metadata), [oldest_id, cutoff]).fetchall())
    if isinstance(data, Path):
        schemas = run(f"SELECT DISTINCT path FROM {metadata}.ducklake_schema").fetchall()
        for file in (file for (schema,) in schemas for file in _lake_files(data / schema)):
            # An unknown file that is recent may belong to a commit under way.
            if not is_needed.get(file.name, file.stat().st_mtime >= cutoff.timestamp()):
                file.unlink(missing_ok=True)
    else:
        _delete_orphans_on_s3(lake, data, set(is_needed), cutoff)
    if expired:
        # By number: asked for those older than a snapshot's time, DuckLake can expire it too.
        run("CALL ducklake_expire_snapshots('lake', versions => ?)", [expired])
    run("CALL ducklake_cleanup_old_files('lake', older_than => ?)", [cutoff])


def _lake_files(folder: Path) -> Iterator[Path]:
    """List the files that DuckLake wrote under a folder. No link is followed."""
    for parent, _, names in os.walk(folder):
        for name in names:
            if _is_lake_file(name):
                yield Path(parent, name)


def _is_lake_file(name: str) -> bool:
    return name.startswith("ducklake-") and name.endswith(".parquet")


def _delete_orphans_on_s3(lake: Lake, prefix: str, known: set[str], cutoff: datetime) -> None:
    """Only DuckLake can delete there, so let it go ahead if all that it lists is an orphan."""
    call = "CALL ducklake_delete_orphaned_files('lake', older_than => ?, dry_run => ?)"
    listed = [path for (path,) in lake.connection.execute(call, [cutoff, True]).fetchall()]
    for path in listed:
        name = path.rpartition("/")[2]
        if name in known or not (_is_lake_file(name) and path.startswith(f"{prefix.rstrip('/')}/")):
            message = "Orphaned files were left under %s, as %s would have been deleted with them."
            logging.getLogger(__name__).warning(message, prefix, path)
            return
    if listed:
        lake.connection.execute(call, [cutoff, False])


def _compact(lake: Lake) -> None:
    """Rewrite the files that there is room for. The old ones stay until their retention ends.

    DuckLake's own merge removes the old files from the catalog's history too, and a reader that
    began earlier can then find a table empty. An ordinary insert and delete leaves it its view.
    """
    connection, data = lake.connection, data_location(lake.home)
    candidates = connection.execute(FILES_TO_REWRITE.format(metadata_schema(lake.home))).fetchall()
    for schema, name, files, n_bytes in candidates:
        if isinstance(data, Path) and free_bytes(data) <= LOW_BYTES + 2 * n_bytes:
            return
        table = f"{identifier(schema)}.{identifier(name)}"
        rows = f"FROM {table} WHERE parse_filename(filename) IN {literals(files)}"
        connection.execute(f"BEGIN; INSERT INTO {table} {rows}; DELETE {rows}; COMMIT")
