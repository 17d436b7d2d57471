"""Dagster partitions for a domain, and the translation between their keys and the lake's."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime
from urllib.parse import unquote

import dagster as dg
import polars as pl

from shared.lake.store import Lake
from shared.orchestration.ranges import cover_with_blocks, share_out
from shared.pipeline.files import COVERAGE
from shared.pipeline.ledger import KEY_SCHEMA, PARTITIONS
from shared.pipeline.step import Domain, Grain

# What Dagster reserves in keys, plus the two characters that our own escaping uses.
RESERVED = re.compile(r"[%/|,\[\]\x00-\x1f]|\.(?=\.)")
# Today's files count, and a site far to the east is already in tomorrow.
DAYS_AHEAD = 3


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
    """Give the units that have files, or rows still to be withdrawn, and their first days."""
    return lake.query(
        f"""
        SELECT site, unit, min(day) AS first_day FROM (
            SELECT site, unit, first_day AS day FROM {COVERAGE.name}
            WHERE source = ? AND unit IS NOT NULL
            UNION ALL
            SELECT site, unit, day FROM {PARTITIONS.name} WHERE starts_with(asset, ?)
        ) WHERE site IS NOT NULL GROUP BY ALL ORDER BY ALL
        """,
        [domain.measurements.name, f"{domain.name}."],
    )


def first_day(lake: Lake, domain: Domain) -> date:
    """Start the calendar with the data, as Dagster slows down with every empty partition."""
    return min(
        _known_extent(lake, domain)["first_day"].drop_nulls(), default=datetime.now(UTC).date()
    )


class DomainPartitions:
    """The partitions of one domain. ``first_day`` is fixed until the definitions are reloaded."""

    def __init__(self, domain: Domain, first_day: date) -> None:
        self.domain, self.first_day = domain, first_day
        self._units = dg.DynamicPartitionsDefinition(name=f"{domain.name}_{domain.unit}s")
        self._sites = dg.DynamicPartitionsDefinition(name=f"{domain.name}_sites")
        days = dg.DailyPartitionsDefinition(start_date=str(first_day), end_offset=DAYS_AHEAD)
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

    def ranges(
        self, grain: Grain, keys: pl.DataFrame, instance: dg.DagsterInstance, n_workers: int
    ) -> list[tuple[str, str]]:
        """Group partitions into a few ranges, each given by its first and last key."""
        dimension = self._sites if grain is Grain.SITE else self._units
        # A range follows the order in which the keys were registered.
        names = instance.get_dynamic_partitions(str(dimension.name))
        positions = lake_keys(names).drop("day").with_row_index("position")
        cells = keys.join(positions, ["site", "unit"], nulls_equal=True).select(
            "position", day=pl.col("day").cast(pl.Int32).fill_null(0)
        )

        def key(position: int, day_number: int) -> str:
            day = date.fromordinal(date(1970, 1, 1).toordinal() + day_number)
            return f"{day}|{names[position]}" if grain is Grain.DAY else names[position]

        return [
            (key(block.first_unit, block.first_day), key(block.last_unit, block.last_day))
            for block in share_out(cover_with_blocks(cells.rows()), n_workers)
        ]
