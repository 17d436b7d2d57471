"""Dagster partitions for a domain, and the translation between their keys and the lake's."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from urllib.parse import unquote

import dagster as dg
import polars as pl

from shared.lake.store import Lake
from shared.pipeline.files import COVERAGE
from shared.pipeline.ledger import KEY_SCHEMA, PARTITIONS
from shared.pipeline.step import Domain, Grain

# What Dagster reserves in keys, plus the two characters that our own escaping uses.
RESERVED = re.compile(r"[%/|,\[\]\x00-\x1f]|\.(?=\.)")
# Today's files count, and a site far to the east is already in tomorrow.
DAYS_AHEAD = 3
LIVE_DAYS = 14
# Units times days. Dagster advises at most 100,000, and its pages slow down well before that.
MAX_CELLS = 50_000


def partition_key(site: str, unit: str | None = None, day: date | None = None) -> str:
    """Write ``site``, ``site/unit`` or ``day|site/unit``, escaping names as in a URL."""
    names = [site] if unit is None else [site, unit]
    key = "/".join(RESERVED.sub(lambda found: f"%{ord(found[0]):02X}", name) for name in names)
    return f"{day}|{key}" if day else key


def lake_keys(partition_keys: Iterable[str]) -> pl.DataFrame:
    """Turn partition keys of any grain into rows of site, unit and day."""

    def parse(key: str) -> tuple[str, str | None, date | None]:
        day, _, names = key.rpartition("|")
        site, _, unit = names.partition("/")
        return unquote(site), unquote(unit) or None, date.fromisoformat(day) if day else None

    return pl.DataFrame([parse(key) for key in partition_keys], KEY_SCHEMA, orient="row")


def _known_extent(lake: Lake, domain: Domain) -> pl.DataFrame:
    """Give the units that have files, or rows still to be withdrawn, and their spans of days."""
    return lake.query(
        f"""
        SELECT site, unit, min(first_day) AS first_day, max(last_day) AS last_day FROM (
            SELECT site, unit, first_day, last_day FROM {COVERAGE.name}
            WHERE source = ? AND unit IS NOT NULL
            UNION ALL
            SELECT site, unit, null, null FROM {PARTITIONS.name}
            WHERE starts_with(asset, ?) AND day IS NULL
        ) WHERE site IS NOT NULL GROUP BY ALL ORDER BY ALL
        """,
        [domain.measurements.name, f"{domain.name}."],
    )


def calendar(lake: Lake, domain: Domain) -> tuple[date, date | None]:
    """Give the first and last day that Dagster shows: the data's, or the latest that fit.

    While data still arrives there is no last day, so that a new one needs no reload.
    """
    spans, today = _known_extent(lake, domain).drop_nulls(), datetime.now(UTC).date()
    if spans.is_empty():
        return today, None
    first, last = min(spans["first_day"]), max(spans["last_day"])
    is_live = abs((today - last).days) <= LIVE_DAYS and last < today + timedelta(DAYS_AHEAD)
    n_days = max(1, MAX_CELLS // spans.height)
    # The start moves in strides, each of which costs a reload.
    stride = n_days // 8 + 1
    earliest = date.fromordinal(max(1, -((n_days - 1 - last.toordinal()) // stride) * stride))
    return max(first, min(earliest, last)), None if is_live else last


def first_day(lake: Lake, domain: Domain) -> date:
    return calendar(lake, domain)[0]


class DomainPartitions:
    """The partitions of one domain. Their days are fixed until the definitions are reloaded."""

    def __init__(self, domain: Domain, first_day: date, last_day: date | None = None) -> None:
        self.domain, self.first_day, self.last_day = domain, first_day, last_day
        self._units = dg.DynamicPartitionsDefinition(name=f"{domain.name}_{domain.unit}s")
        self._sites = dg.DynamicPartitionsDefinition(name=f"{domain.name}_sites")
        days = dg.DailyPartitionsDefinition(
            start_date=str(first_day),
            end_date=str(last_day + timedelta(days=1)) if last_day else None,
            end_offset=DAYS_AHEAD,
        )
        self.by_grain: Mapping[Grain, dg.PartitionsDefinition] = {
            Grain.DAY: dg.MultiPartitionsDefinition({"day": days, domain.unit: self._units}),
            Grain.UNIT: self._units,
            Grain.SITE: self._sites,
        }

    def register(self, lake: Lake, instance: dg.DagsterInstance) -> None:
        """Make the instance's dynamic partitions match the sites and units in the lake."""
        extent = _known_extent(lake, self.domain)
        units = [partition_key(*names) for names in extent.drop_nulls("unit")[:, :2].rows()]
        sites = [partition_key(site) for site in extent["site"].unique(maintain_order=True)]
        for name, keys in ((str(self._units.name), units), (str(self._sites.name), sites)):
            registered = set(instance.get_dynamic_partitions(name))
            if new := [key for key in keys if key not in registered]:
                instance.add_dynamic_partitions(name, new)
            for gone in registered.difference(keys):
                instance.delete_dynamic_partition(name, gone)
