"""Keeps the lake small and quick: compacts files, expires snapshots, removes orphans."""

from datetime import UTC, datetime, timedelta

from shared.lake.effort import full_effort
from shared.lake.store import Lake

# Long enough for any query that is still reading an old snapshot to finish.
RETENTION = timedelta(days=2)
REWRITE_ABOVE_DELETED_SHARE = 0.2
# Small files are worth merging; rewriting years of history every day is not.
MERGE_BELOW_BYTES = 16_000_000


def count_files(lake: Lake) -> int:
    """Count the data and deletion files that a query of today's tables may have to open."""
    total = (
        "SELECT coalesce(sum(file_count + delete_file_count), 0) FROM ducklake_table_info('lake')"
    )
    return int(lake.query(total).item())


def tidy(lake: Lake, retention: timedelta = RETENTION) -> None:
    """Do the upkeep. No table's contents change."""
    run = lake.connection.execute
    with lake.commit_lock(), full_effort(lake.connection):
        run(
            "CALL ducklake_rewrite_data_files('lake', delete_threshold => ?)",
            [REWRITE_ABOVE_DELETED_SHARE],
        )
        run("CALL ducklake_merge_adjacent_files('lake', max_file_size => ?)", [MERGE_BELOW_BYTES])
        for chore in ("expire_snapshots", "cleanup_old_files", "delete_orphaned_files"):
            run(f"CALL ducklake_{chore}('lake', older_than => ?)", [datetime.now(UTC) - retention])
