"""The ``ops.sites`` asset: what the marts need to know of each site's settings and its silence."""

import json
from datetime import UTC, date, datetime
from typing import Any

import polars as pl

from shared.lake.schema import SITE, Column, Table
from shared.lake.store import Lake
from shared.pipeline.files import COVERAGE, FILES
from shared.pipeline.hashing import digest
from shared.pipeline.step import CONTENT_DIGEST, Task
from shared.settings.platform import PlatformSettings
from wind_assets.signals import own_column

SILENT_AFTER_DAYS, ARCHIVE_AFTER_DAYS = 3, 60

SITES = Table(
    "ops.sites",
    "One row per site in sunvane.toml.",
    (
        SITE,
        Column("price_per_mwh", "DOUBLE", "As in its settings."),
        Column("currency", "VARCHAR", "As in its settings."),
        Column(
            "was_live", "BOOLEAN", f"Its data once came within {ARCHIVE_AFTER_DAYS} days of a run."
        ),
        Column(
            "is_silent",
            "BOOLEAN",
            f"It is no archive, and its data is {SILENT_AFTER_DAYS} days old or more.",
        ),
        Column("headers", "VARCHAR", "Its own name for each of our columns, in JSON."),
        Column("signal_units", "VARCHAR", "The unit of each further signal, in JSON."),
    ),
    key=("site",),
)


def _today() -> date:
    return datetime.now(UTC).date()


def _declared(settings: PlatformSettings) -> list[dict[str, Any]]:
    return [
        site.model_dump(include={"price_per_mwh", "currency", "archive"})
        | {
            "site": name,
            "headers": json.dumps(getattr(site, "headers", {})),
            "signal_units": json.dumps(
                {own_column(key): own.unit for key, own in getattr(site, "signals", {}).items()}
            ),
        }
        for domain in ("wind", "pv")
        for name, site in settings.sites(domain).items()
    ]


def replace_all(lake: Lake, table: Table, rows: pl.DataFrame) -> dict[str, object]:
    """Store a small table whole, and give a task's metadata."""
    if not lake.read(table).sort(table.key).equals(rows := rows.sort(table.key)):
        with lake.transaction() as transaction:
            transaction.execute(f"DELETE FROM {table.name}")
            transaction.insert(table, rows)
    return {CONTENT_DIGEST: digest(rows.rows()), "dagster/row_count": rows.height}


def _store(lake: Lake, settings: PlatformSettings) -> dict[str, object]:
    last_days = dict(
        lake.query(
            f"SELECT coverage.site, max(coverage.last_day) FROM {COVERAGE.name} AS coverage "
            f"JOIN {FILES.name} ON path = source_file WHERE folder = 'scada' GROUP BY ALL"
        ).rows()
    )
    were_live, sites = set(lake.read(SITES).filter("was_live")["site"]), _declared(settings)
    for site in sites:
        if site["site"] in last_days:
            age_days = (_today() - last_days[site["site"]]).days
            site["was_live"] = site["site"] in were_live or age_days <= ARCHIVE_AFTER_DAYS
            is_live = site["was_live"] if site["archive"] is None else not site["archive"]
            site["is_silent"] = is_live and age_days >= SILENT_AFTER_DAYS
    return replace_all(lake, SITES, SITES.frame(sites))


SITES_TASK = Task(
    SITES.name,
    SITES.description,
    inputs=(FILES.name,),
    run=_store,
    version=lambda settings: (_declared(settings), _today()),
)
