"""Cuts a step's partitions into batches, which bounds memory however long the history is."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from shared.pipeline.ledger import KEY
from shared.pipeline.step import Grain, Step

# About 430,000 ten-minute rows.
BATCH_UNIT_DAYS = 3000
# Of all a site's units, only a few columns are read.
SITE_UNIT_DAYS = 4 * BATCH_UNIT_DAYS
# How many days of daily sums count as one of intervals.
LIGHT_DAYS = 24
# In unit-days: what a unit costs whatever its days, and the least that is worth a helper's while.
UNIT_OVERHEAD_DAYS = 25
MIN_SHARE_DAYS = 250


def batches(
    step: Step,
    keys: pl.DataFrame,
    spans: pl.DataFrame,
    sites: Mapping[str, Any],
    *,
    is_refit: bool,
    n_processes: int = 1,
) -> Iterator[pl.DataFrame]:
    """Yield the keys of one site at a time. Those of a batch share their ``since``."""
    for site_keys in keys.sort(KEY).partition_by("site"):
        if step.grain is Grain.SITE:
            yield site_keys
        elif step.grain is Grain.DAY:
            # A unit with a very long history is cut into stretches as well.
            stretch = pl.int_range(pl.len()).over("unit") // BATCH_UNIT_DAYS
            if step.reads_whole_site:
                length = SITE_UNIT_DAYS // spans.filter(site=site_keys["site"][0]).height + 1
                since_first = (pl.col("day") - pl.min("day")).dt.total_days()
                stretch = since_first // min(length, BATCH_UNIT_DAYS)
            sized = site_keys.with_columns(stretch=stretch, n_days=1)
            for group in sized.partition_by("stretch", include_key=False):
                yield from _by_size(group, n_processes)
        else:
            n_days = _days_read(step, sites[site_keys["site"][0]], is_refit=is_refit)
            sized = site_keys.join(spans, KEY[:2]).select(*site_keys.columns, n_days=n_days)
            for group in sized.partition_by("since"):
                yield from _by_size(group, n_processes)


def _days_read(step: Step, site: Any, *, is_refit: bool) -> pl.Expr:
    """Estimate how many days of intervals a unit-grain step reads for each unit."""
    margins = [source.margins(site)[0] for source in step.inputs]
    usual_margin = pl.duration(days=sum(margins) // max(len(margins), 1))
    first_day = pl.max_horizontal("first_day", pl.col("since") - usual_margin)
    n_days = (pl.col("last_day") - first_day).dt.total_days().clip(0) + 1
    is_light = pl.lit(step.is_light)
    if step.fits_models and not is_refit:
        # Nearly always, a unit that has had its first fit is only looked over.
        is_light = pl.col("rows").is_not_null()
    return pl.when(is_light).then(n_days // LIGHT_DAYS + 1).otherwise(n_days)


def _by_size(keys: pl.DataFrame, n_processes: int) -> list[pl.DataFrame]:
    """Cut between units into even batches, as many as keep every process busy to the end."""
    sizes = keys.group_by("unit").agg(pl.col("n_days").sum()).sort("unit")
    n_days = int(sizes["n_days"].sum())
    n_busy = min(
        n_processes, max(1, (n_days + UNIT_OVERHEAD_DAYS * sizes.height) // MIN_SHARE_DAYS)
    )
    n_batches = n_busy * math.ceil(n_days / (n_busy * BATCH_UNIT_DAYS))
    middle = pl.col("n_days").cast(pl.Int64).cum_sum() - pl.col("n_days") / 2
    numbers = sizes.select("unit", batch=(middle * n_batches / n_days).floor())
    numbered = keys.join(numbers, "unit").drop("n_days").sort(KEY)
    return numbered.partition_by("batch", include_key=False)
