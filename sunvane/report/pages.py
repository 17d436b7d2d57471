"""Gathers what each page of the report shows. The templates only lay it out."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import polars as pl

from sunvane.report.charts.base import Chart
from sunvane.report.charts.site import site_losses
from sunvane.report.charts.tracker import tracker_charts
from sunvane.report.charts.turbine import temperature_key, turbine_charts
from sunvane.report.comparisons import ComparisonTable, Evaluation, compare_models, evaluations
from sunvane.report.reading import Tables, Unit

Row = dict[str, Any]
TOTALS_QUERY = {"wind": "turbine_totals", "pv": "tracker_totals"}
CHARTS = {"wind": turbine_charts, "pv": tracker_charts}
# The chart that shows each kind of item. Any other kind leads to the unit's day-by-day chart.
CHART_OF_KIND = {
    "power_loss": "performance",
    "anemometer_drift": "performance",
    "curtailment": "power-curve",
    "underperformance": "power-curve",
    "frozen_sensor": "power-curve",
    "repeated_stalls": "reliability",
}


@dataclass(frozen=True)
class UnitPage:
    """``notes`` say why the unit has no model of some kind."""

    unit: Unit
    totals: Row
    charts: list[Chart]
    attention: list[Row]
    alarms: list[Row]
    logbook: list[Row]
    notes: list[Row]


@dataclass(frozen=True)
class SiteSection:
    totals: Row
    losses: Chart | None
    pages: list[UnitPage]

    @property
    def any_unit(self) -> Unit:
        """All of a site's units share its name, technology and days."""
        return self.pages[0].unit

    @property
    def has_items(self) -> bool:
        return any(page.attention for page in self.pages)

    @property
    def unwatched(self) -> list[UnitPage]:
        """Units that can raise no performance alarm, so that their silence means nothing."""
        return [
            page for page in self.pages if any(note["kind"] == "novelty" for note in page.notes)
        ]


@dataclass(frozen=True)
class Report:
    attention: list[Row]
    sites: list[SiteSection]
    comparisons: list[ComparisonTable]
    evaluations: list[Evaluation]
    rejected_files: list[Row]
    missing_files: list[Row]


def assemble(tables: Tables) -> Report:
    sites = [
        _site_section(tables, list(units)) for _, units in groupby(tables.units, lambda u: u.site)
    ]
    items = [item for site in sites for page in site.pages for item in page.attention]
    return Report(
        attention=sorted(items, key=lambda item: item["rank"]),
        sites=sites,
        comparisons=compare_models(tables.rows("leaderboard")),
        evaluations=evaluations(tables.rows("evaluations")),
        rejected_files=tables.rows("rejected_files").to_dicts(),
        missing_files=tables.rows("missing_files").to_dicts(),
    )


def _site_section(tables: Tables, units: list[Unit]) -> SiteSection:
    first = units[0]
    return SiteSection(
        totals=tables.of_site(TOTALS_QUERY[first.technology], first.site).row(0, named=True),
        losses=site_losses(tables, first),
        pages=[_unit_page(tables, unit) for unit in units],
    )


def _unit_page(tables: Tables, unit: Unit) -> UnitPage:
    charts = {chart.key: chart for chart in CHARTS[unit.technology](tables, unit)}
    logbook = tables.of_unit("logbook", unit) if unit.technology == "wind" else pl.DataFrame()
    return UnitPage(
        unit,
        totals=tables.of_unit(TOTALS_QUERY[unit.technology], unit).row(0, named=True),
        charts=list(charts.values()),
        attention=[
            item | {"anchor": unit.anchor, "chart": _chart_for(item, charts)}
            for item in tables.of_unit("attention", unit).to_dicts()
        ],
        alarms=tables.of_unit("alarms", unit).to_dicts(),
        logbook=logbook.to_dicts(),
        notes=tables.of_unit("notes", unit).to_dicts(),
    )


def _chart_for(item: Row, charts: Mapping[str, Chart]) -> Chart | None:
    """Pick the chart that best shows an attention item, of those that the unit has."""
    wanted = (
        temperature_key(item["component"] or ""),
        "stalled-day" if item["kind"] == "tracker_stall" and item["is_open"] else None,
        CHART_OF_KIND.get(item["kind"]),
        "calendar",
        "heat-map",
    )
    return next((charts[key] for key in wanted if key and key in charts), None)
