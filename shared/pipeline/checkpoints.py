"""Lets an asset that covers all days take up its work at the first day whose inputs changed.

With its rows it stores, for a few recent days, a digest of all its inputs before that day. The
latest digest that still holds says up to where the stored rows can be trusted.
"""

from datetime import date

import polars as pl

from shared.lake.schema import Column, Table
from shared.lake.store import Lake, Transaction
from shared.pipeline.hashing import MODULUS

# Doubling keeps them few, and at most doubles the work that a late correction causes.
DAYS_BACK = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256)
OWNER = ["site", "unit"]
# Stands for a whole site in ``unit``, and for what holds on all days in ``day``.
WHOLE_SITE, ALWAYS = "", date.min

CHECKPOINTS = Table(
    "interim.checkpoints",
    "What an asset's inputs before some days were, when its rows were last built.",
    (
        Column("asset", "VARCHAR", "The asset, as in `ops.partitions`."),
        Column("site", "VARCHAR", "The site."),
        Column("unit", "VARCHAR", "Turbine or tracker; empty for a whole site."),
        Column("day", "DATE", "The first day that the digest leaves out."),
        Column("inputs_digest", "BIGINT", "Digest of the settings, and of inputs before that day."),
    ),
    key=("asset", *OWNER, "day"),
)


class Checkpoints:
    """One asset's checkpoints, held against its inputs at one moment.

    Parameters
    ----------
    inputs
        ``site``, ``unit``, ``day`` and ``content_digest`` of everything the asset depends on.
        Without a unit a row concerns the whole site, and without a day it concerns all days.
    """

    def __init__(self, lake: Lake, asset: str, inputs: pl.DataFrame) -> None:
        self._lake, self._asset = lake, asset
        self._running_totals = (
            inputs.group_by(
                "site", pl.col("unit").fill_null(WHOLE_SITE), pl.col("day").fill_null(ALWAYS)
            )
            .agg(pl.col("content_digest").sum() % MODULUS)
            .sort("day")
            .select(*OWNER, "day", total=pl.col("content_digest").cum_sum().over(OWNER))
        )

    def unchanged_before(self) -> pl.DataFrame:
        """Give each ``site`` and ``unit`` that can resume the day it may do so from: ``since``."""
        stored = self._lake.read(CHECKPOINTS, among={"asset": [self._asset]})
        now = self._digests(stored.select(*OWNER, "day"))
        holding = stored.join(now, [*OWNER, "day", "inputs_digest"], "semi")
        return holding.group_by(OWNER).agg(since=pl.col("day").max())

    def overtaken(self, resumed: pl.DataFrame) -> pl.DataFrame:
        """Pick the rows whose ``since`` no longer holds, because a racing run stored older work."""
        resumed = resumed.drop_nulls("since")
        if resumed.is_empty():
            return resumed
        now = self.unchanged_before().rename({"since": "holds_until"})
        has_lapsed = (pl.col("holds_until") < pl.col("since")).fill_null(True)
        return resumed.join(now, OWNER, "left").filter(has_lapsed).select(resumed.columns)

    def record(self, transaction: Transaction, spans: pl.DataFrame) -> None:
        """Store new checkpoints for each ``site`` and ``unit``, back from its ``last_day``."""
        days = pl.concat(
            spans.select(*OWNER, day=pl.col("last_day") + pl.duration(days=1 - back))
            for back in DAYS_BACK
        )
        forget(transaction, self._asset, spans.select(OWNER))
        transaction.insert(CHECKPOINTS, self._digests(days).with_columns(asset=pl.lit(self._asset)))

    def _digests(self, days: pl.DataFrame) -> pl.DataFrame:
        def total_before(owners: pl.DataFrame) -> pl.Series:
            totals = owners.join_asof(
                self._running_totals,
                on="day",
                by=OWNER,
                allow_exact_matches=False,
                check_sortedness=False,
            )
            return totals["total"].fill_null(0)

        days = days.sort("day")
        own = total_before(days) * (days["unit"] != WHOLE_SITE)
        site_wide = total_before(days.with_columns(unit=pl.lit(WHOLE_SITE)))
        return days.with_columns(inputs_digest=(own + site_wide) % MODULUS)


def forget(transaction: Transaction, asset: str, owners: pl.DataFrame) -> None:
    """Delete an asset's checkpoints for some sites, or sites and units."""
    transaction.delete(CHECKPOINTS, owners.with_columns(asset=pl.lit(asset)))
