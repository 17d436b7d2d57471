"""Daily counts of rows and of flagged readings, in tables that both domains declare alike."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from shared.lake.schema import SITE, Column, Table


def quality_days_table(
    domain: str, unit: Column, day: Column, valid_rows: str, shares: Sequence[Column]
) -> Table:
    """Declare the table of `count_rows`; ``valid_rows`` describes its ``n_valid``."""
    return Table(
        f"{domain}.quality_days",
        f"One row per {unit.name} and day from its first data to its last, silent days included.",
        (
            SITE,
            unit,
            day,
            Column("n_rows", "INTEGER", "Rows received."),
            Column("n_valid", "INTEGER", valid_rows),
            Column("n_flagged", "INTEGER", "Rows with any flag."),
            *shares,
        ),
        key=("site", unit.name, "day"),
    )


def count_rows(checked: pl.DataFrame, days: Sequence[date], covered: pl.Expr) -> pl.DataFrame:
    """Count the rows of each of ``days``, with zeros for a silent one.

    ``completeness`` sums what each row has ``covered``, and ``valid_share`` what valid ones have.
    """
    daily = checked.group_by("day").agg(
        n_rows=pl.len(),
        n_valid=pl.sum("is_valid"),
        n_flagged=pl.any_horizontal("is_off_grid", pl.col("^.*_flag$").is_not_null()).sum(),
        completeness=covered.sum(),
        valid_share=covered.filter("is_valid").sum(),
    )
    calendar = pl.DataFrame({"day": days}, {"day": pl.Date})
    return calendar.join(daily, "day", "left", maintain_order="left").fill_null(0)


def flag_counts_table(domain: str, unit: Column, day: Column) -> Table:
    return Table(
        f"{domain}.flag_counts",
        f"One row per {unit.name}, day, signal and reason that had flagged readings.",
        (
            SITE,
            unit,
            day,
            Column("signal", "VARCHAR", "The flagged column, or `ts` for the timestamp."),
            Column("reason", "VARCHAR", "Why it was flagged."),
            Column("n_rows", "INTEGER", "How many rows."),
        ),
        key=("site", unit.name, "day", "signal", "reason"),
    )


def count_flags(checked: pl.DataFrame) -> pl.DataFrame:
    """Count rows by ``day``, ``signal`` and ``reason``."""
    flags = checked.select(
        "day",
        pl.col("^.*_flag$").name.map(lambda name: name.removesuffix("_flag")),
        ts=pl.when("is_off_grid").then(pl.lit("off_grid")),
    )
    reasons = flags.unpivot(index="day", variable_name="signal", value_name="reason")
    return reasons.drop_nulls("reason").group_by("day", "signal", "reason").len("n_rows")
