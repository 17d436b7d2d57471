"""The record of what each partition was built from. It is written in the same commit as the rows.

A partition is stale when the digest of its inputs today differs from the recorded one. That
holds after a crash, a run started by hand, or two runs racing, and it cannot loop.
"""

from datetime import UTC, datetime

import polars as pl

from shared.lake.schema import Column, Table
from shared.lake.store import Lake, Transaction

KEY = ["site", "unit", "day"]
KEY_SCHEMA = pl.Schema({"site": pl.String, "unit": pl.String, "day": pl.Date})
# No digest is negative, so this one matches nothing.
NEVER = -1

PARTITIONS = Table(
    "ops.partitions",
    "One row per built partition of an asset: what it was built from, and how that went.",
    (
        Column("asset", "VARCHAR", "The asset, named after its main table."),
        Column("site", "VARCHAR", "Null for assets that cover all sites."),
        Column("unit", "VARCHAR", "Turbine or tracker; null for assets that cover a site."),
        Column("day", "DATE", "Null for assets that cover all days."),
        Column("rows", "BIGINT", "Rows in the asset's main table."),
        Column("error", "VARCHAR", "Why the last attempt failed; the earlier rows still stand."),
        Column("inputs_digest", "BIGINT", "Digest of the inputs and settings that were used."),
        Column("content_digest", "BIGINT", "Digest of the rows, which later assets compare."),
        Column("built_at", "TIMESTAMPTZ", "When it was last built or tried."),
    ),
    key=("asset", *KEY),
)


def record(transaction: Transaction, asset: str, keys: pl.DataFrame, entries: pl.DataFrame) -> None:
    """Make ``entries`` the asset's only records under ``keys``."""
    named = pl.lit(asset).alias("asset")
    transaction.replace(
        PARTITIONS,
        keys.select(KEY).with_columns(named),
        entries.with_columns(named, built_at=datetime.now(UTC)),
    )


def record_whole(
    transaction: Transaction,
    asset: str,
    digest: int,
    error: str | None = None,
    content_digest: int | None = None,
) -> None:
    """Record an unpartitioned asset, whose content is by default as new as its inputs."""
    content_digest = digest if content_digest is None else content_digest
    key = pl.DataFrame([(None, None, None)], KEY_SCHEMA, orient="row")
    entry = key.with_columns(
        inputs_digest=pl.lit(digest, pl.Int64),
        content_digest=pl.lit(0 if error else content_digest, pl.Int64),
        error=pl.lit(error, pl.String),
    )
    record(transaction, asset, key, entry)


def failures(lake: Lake, asset: str | None = None) -> pl.DataFrame:
    """List the partitions whose last attempt failed, of one asset or of all."""
    among = {"asset": [asset]} if asset else None
    return lake.read(PARTITIONS, among=among, where="error IS NOT NULL").sort("asset", *KEY)


def mark_stale(lake: Lake, entries: pl.DataFrame) -> None:
    """Have these rows of the ledger built again although their inputs are unchanged."""
    if entries.is_empty():
        return
    same_key = " AND ".join(
        f"own.{name} IS NOT DISTINCT FROM due.{name}" for name in PARTITIONS.key
    )
    with lake.transaction() as transaction:
        transaction.execute(
            f"UPDATE {PARTITIONS.name} own SET inputs_digest = {NEVER} FROM due WHERE {same_key}",
            due=entries,
        )


def retry_failures(lake: Lake) -> None:
    """Mark what failed as stale. Until then it is tried again only when its inputs change."""
    mark_stale(lake, failures(lake))
