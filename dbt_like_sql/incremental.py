"""Works out which rows of an incremental mart to build again: each site's days from a change on."""

from collections.abc import Iterable
from itertools import pairwise

import polars as pl

from shared.lake.quoting import literal, literals
from shared.lake.store import Lake, Transaction
from shared.pipeline import ledger
from shared.pipeline.checkpoints import WHOLE_SITE, Checkpoints, forget
from shared.pipeline.files import FILES

PART_UNIT_DAYS = 6000


class Increment:
    """One build of a mart whose rows depend only on their own ``site``, up to their ``day``.

    Parameters
    ----------
    sources
        The assets that it reads, directly or through views.
    version
        A digest of all else that it depends on.
    """

    def __init__(self, lake: Lake, name: str, sources: Iterable[str], version: int) -> None:
        entries = lake.read(ledger.PARTITIONS, among={"asset": sorted(sources)})
        self._name = name
        self._sites = (
            entries.drop_nulls("day")
            .group_by("site")
            .agg(last_day=pl.col("day").max())
            .with_columns(unit=pl.lit(WHOLE_SITE))
        )
        for_all_sites = version + int(
            entries.filter(pl.col("site").is_null())["content_digest"].sum()
        )
        inputs = pl.concat(
            [entries.drop_nulls("site"), self._sites.with_columns(content_digest=for_all_sites)],
            how="diagonal_relaxed",
        )
        self._checkpoints = Checkpoints(lake, name, inputs.with_columns(unit=pl.lit(WHOLE_SITE)))
        resumed = self._checkpoints.unchanged_before().join(self._sites.drop("unit"), "site")
        self._resumed = resumed if lake.has_table(name) else resumed.clear()
        self._every_site = set(lake.read(FILES)["site"].drop_nulls())
        self._days = entries.select("site", "unit", "day").drop_nulls("day").unique()

    def parts(self) -> list[str]:
        """Give the rows of `conditions` in parts of bounded size, each quick to find.

        DuckDB passes ``IN`` and a range of days on to the files, but not ``NOT IN``.
        """
        since = dict(self._resumed.select("site", "since").rows())
        parts = []
        for site in sorted(self._every_site):
            days = self._days.filter(site=site)["day"].sort()
            if first := since.get(site):
                days = days.filter(days >= first)
                if days.is_empty():
                    continue
            cuts = days[PART_UNIT_DAYS::PART_UNIT_DAYS].unique(maintain_order=True)
            for start, end in pairwise([first, *cuts, None]):
                bounds = [f"site = {literal(site)}"]
                bounds += [f"day >= {literal(start)}"] if start else []
                bounds += [f"day < {literal(end)}"] if end else []
                parts.append(" AND ".join(bounds))
        return parts or ["false"]

    def conditions(self) -> list[str]:
        """Give SQL conditions that between them select the rows to replace, each row once."""
        if self._resumed.is_empty():
            return ["true"]
        # Apart, and not joined by OR, so that each lets the lake skip the other days' files.
        changed = self._resumed.filter(pl.col("since") <= pl.col("last_day"))
        return [f"site NOT IN {literals(self._resumed['site'])}"] + [
            f"site IN {literals(sites['site'])} AND day >= {literal(sites['since'][0])}"
            for sites in changed.partition_by("since")
        ]

    def record(self, transaction: Transaction) -> None:
        """Note what the rows were built from. The caller holds the mart's lock."""
        forget(transaction, self._name, pl.DataFrame({"unit": [WHOLE_SITE]}))
        self._checkpoints.record(transaction, self._sites)
