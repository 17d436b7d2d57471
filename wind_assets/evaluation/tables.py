"""Stores what ``sunvane evaluate`` found."""

from collections.abc import Sequence
from datetime import UTC, datetime

import polars as pl
import polars.selectors as cs

from shared.lake.schema import SITE, Column, Table, conform
from shared.lake.store import Lake
from shared.pipeline import ledger
from shared.pipeline.hashing import digest
from wind_assets.evaluation.request import Findings

EVALUATIONS = Table(
    "wind.evaluations",
    "One row per figure of the latest `sunvane evaluate` of each site and subject.",
    (
        SITE,
        Column("subject", "VARCHAR", "What was evaluated."),
        Column("comparison", "VARCHAR", "The title of the printed table."),
        Column("turbine", "VARCHAR", "Null where the figure covers several."),
        Column("method", "VARCHAR", "The method or baseline."),
        Column("detail", "VARCHAR", "What else the row is about, as JSON."),
        Column("metric", "VARCHAR", "What was measured."),
        Column("value", "DOUBLE", "Null where it is undefined."),
        Column("evaluated_at", "TIMESTAMPTZ", "When."),
    ),
)


def store_findings(lake: Lake, site: str, subject: str, findings: Sequence[Findings]) -> None:
    """Replace the site's earlier results for the subject."""
    now = datetime.now(UTC)
    key = {"site": site, "subject": subject}
    rows = pl.concat([EVALUATIONS.empty(), *map(_one_row_per_figure, findings)])
    rows = rows.with_columns(site=pl.lit(site), subject=pl.lit(subject), evaluated_at=now)
    with lake.transaction() as transaction:
        transaction.replace(EVALUATIONS, pl.DataFrame([key]), rows)
        ledger.record_whole(transaction, EVALUATIONS.name, digest(now))


def _one_row_per_figure(findings: Findings) -> pl.DataFrame:
    rows = findings.rows
    # A figure that is undefined in every row has no type to show that it is a number.
    metrics = rows.select(cs.numeric() | cs.by_dtype(pl.Null)).columns
    details = [name for name in rows.columns if name not in (*metrics, "turbine", "method")]
    if details:
        rows = rows.with_columns(detail=pl.struct(details).struct.json_encode())
    figures = rows.with_columns(pl.col(metrics).cast(pl.Float64)).unpivot(
        metrics,
        index=[name for name in ("turbine", "method", "detail") if name in rows],
        variable_name="metric",
    )
    return conform(figures.with_columns(comparison=pl.lit(findings.title)), EVALUATIONS.columns)
