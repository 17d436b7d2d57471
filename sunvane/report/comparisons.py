"""The report's model comparisons: the rivals in force, and what `sunvane evaluate` found."""

import json
from dataclasses import dataclass
from typing import Any

import polars as pl

from sunvane.report.charts.base import Chart
from sunvane.report.charts.models import error_chart, taylor_diagram
from sunvane.report.formats import words

TITLES = {"power_curve": "Power curves", "normal_behaviour": "Temperature models"}


@dataclass(frozen=True)
class ComparisonTable:
    """The rival methods of one kind on one site, the best first."""

    title: str
    site: str
    is_simulated: bool
    error_unit: str
    is_held_out: bool
    methods: list[dict[str, Any]]
    charts: list[Chart]


@dataclass(frozen=True)
class Evaluation:
    """One table of `sunvane evaluate`: each row is a label, then a figure for each metric."""

    title: str
    site: str
    metrics: list[str]
    rows: list[tuple[Any, ...]]


def compare_models(leaderboard: pl.DataFrame) -> list[ComparisonTable]:
    return [_compare(models) for models in leaderboard.partition_by("site", "kind")]


def _compare(models: pl.DataFrame) -> ComparisonTable:
    first = models.row(0, named=True)
    methods = models.group_by("method").agg(
        pl.col("rmse", "bias").median(),
        n_fitted=pl.len(),
        n_best=(pl.col("rank") == 1).sum(),
        n_active=pl.col("is_active").sum(),
    )
    charts = [error_chart(models)]
    if (placed := models.drop_nulls(["std_ratio", "correlation"])).height:
        charts.insert(0, taylor_diagram(placed))
    return ComparisonTable(
        TITLES.get(first["kind"], "Tracker power models"),
        first["site"],
        first["is_simulated"],
        first["error_unit"],
        is_held_out=models["is_held_out"].all(),
        methods=methods.sort("rmse", "method").to_dicts(),
        charts=charts,
    )


def evaluations(figures: pl.DataFrame) -> list[Evaluation]:
    """Lay the rows of ``wind.evaluations`` out again as the tables that they came from."""
    tables = []
    for own in figures.partition_by("site", "subject", "comparison"):
        wide = own.pivot("metric", index=["method", "detail"], values="value")
        rows = [(_row_label(method, detail), *rest) for method, detail, *rest in wide.rows()]
        title = f"{words(own['subject'][0].replace('-', ' '))}: {own['comparison'][0]}"
        tables.append(Evaluation(title, own["site"][0], wide.columns[2:], rows))
    return tables


def _row_label(method: str, detail: str) -> str:
    parts = [method, *json.loads(detail).values()]
    return ", ".join(str(part) for part in parts if part not in (None, "")) or "All"
