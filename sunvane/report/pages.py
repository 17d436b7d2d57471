"""Gathers what each page of the report shows. The templates only lay it out."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import polars as pl

from sunvane.report.charts.base import Chart
from sunvane.report.charts.site import by_cause, site_charts
from sunvane.report.charts.tracker import tracker_charts
from sunvane.report.charts.turbine import condition_key, temperature_key, turbine_charts
from sunvane.report.comparisons import ComparisonTable, Evaluation, compare_models, evaluations
from sunvane.report.reading import Tables, Unit

Row = dict[str, Any]
Findings = Mapping[tuple[str, str | None], list[Row]]
COSTLIEST_LISTED = 10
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
    """``findings`` are those of the days shown, for all its units and for the site as a whole."""

    totals: Row
    charts: list[Chart]
    pages: list[UnitPage]
    findings: list[Row]
    causes: list[Row]
    stop_codes: list[Row]
    forecast: Row | None

    @property
    def anchor(self) -> str:
        return f"site-{self.any_unit.anchor}"

    @property
    def any_unit(self) -> Unit:
        """All of a site's units share its name, technology and days."""
        return self.pages[0].unit

    @property
    def unwatched(self) -> list[UnitPage]:
        """Units that can raise no performance alarm, so that their silence means nothing."""
        return [
            page for page in self.pages if any(note["kind"] == "novelty" for note in page.notes)
        ]


@dataclass(frozen=True)
class Report:
    """``findings`` reach back over the whole record, the most pressing first."""

    findings: list[Row]
    sites: list[SiteSection]
    comparisons: list[ComparisonTable]
    evaluations: list[Evaluation]
    rejected_files: list[Row]
    missing_files: list[Row]

    @property
    def attention(self) -> list[Row]:
        return [item for item in self.findings if item["is_listed"] and item["is_in_period"]]

    @property
    def going_on(self) -> list[Row]:
        return [item for item in self.attention if item["is_open"]]

    @property
    def costliest(self) -> list[Row]:
        """What is over. A sum of repeated stalls would count them twice."""
        over = [
            item
            for item in self.findings
            if item["is_in_period"] and item["lost_energy_mwh"] and not item["is_open"]
            if item["kind"] != "repeated_stalls" and (item["ack"] is None or item["is_worse"])
        ]
        return sorted(over, key=lambda item: -item["lost_energy_mwh"])[:COSTLIEST_LISTED]

    @property
    def also_recent(self) -> list[Row]:
        shown = {item["id"] for item in (*self.going_on, *self.costliest)}
        return [item for item in self.attention if item["id"] not in shown]


def assemble(tables: Tables) -> Report:
    findings = tables.rows("findings").to_dicts()
    by_owner: dict[tuple[str, str | None], list[Row]] = {}
    for item in findings:
        by_owner.setdefault((item["site"], item["unit"]), []).append(item)
    return Report(
        findings,
        sites=[
            _site_section(tables, list(units), by_owner)
            for _, units in groupby(tables.units, lambda unit: unit.site)
        ],
        comparisons=compare_models(tables.rows("leaderboard")),
        evaluations=evaluations(tables.rows("evaluations")),
        rejected_files=tables.rows("rejected_files").to_dicts(),
        missing_files=tables.rows("missing_files").to_dicts(),
    )


def _with_losses(totals: pl.DataFrame, losses: pl.DataFrame, unit: Unit) -> Row:
    """Add the lost energy of ``marts.losses``, and what follows from it."""
    row = totals.row(0, named=True)
    lost_mwh = float(losses["lost_energy_mwh"].sum()) if row["is_priced"] else None
    availability = None
    if lost_mwh is not None and row.get("assessed_mwh"):
        # The days' potential holds the labelled losses, but not the quiet ones.
        potential_mwh = row["assessed_mwh"] - row["labelled_mwh"] + lost_mwh
        availability = min(max(1 - lost_mwh / potential_mwh, 0), 1) if potential_mwh > 0 else None
    return (
        row
        | {"lost_energy_mwh": lost_mwh, "production_availability": availability}
        | _money(lost_mwh, unit)
    )


def _money(lost_mwh: float | None, unit: Unit) -> Row:
    return {
        "lost_money": lost_mwh * unit.price_per_mwh
        if lost_mwh is not None and unit.price_per_mwh
        else None
    }


def _site_section(tables: Tables, units: list[Unit], by_owner: Findings) -> SiteSection:
    first, site = units[0], units[0].site
    losses = tables.at_site("losses", site)
    totals = _with_losses(tables.of_site(TOTALS_QUERY[first.technology], site), losses, first)
    charts = {chart.key: chart for chart in site_charts(tables, units, totals["energy_mwh"])}
    _point(by_owner.get((site, None), []), f"site-{first.anchor}", charts)
    pages = [_unit_page(tables, unit, by_owner.get((site, unit.name), [])) for unit in units]
    own = (item for (name, _), items in by_owner.items() if name == site for item in items)
    forecast = tables.of_site("forecasts", site)
    return SiteSection(
        totals,
        list(charts.values()),
        pages,
        findings=sorted(
            (item for item in own if item["is_in_period"]),
            key=lambda item: (not item["is_open"], item["rank"]),
        ),
        causes=[row | _money(row["lost_energy_mwh"], first) for row in by_cause(losses).to_dicts()],
        stop_codes=tables.of_site("stop_codes", site).to_dicts(),
        forecast=forecast.row(0, named=True) if forecast.height else None,
    )


def _unit_page(tables: Tables, unit: Unit, findings: list[Row]) -> UnitPage:
    charts = {chart.key: chart for chart in CHARTS[unit.technology](tables, unit)}
    logbook = tables.of_unit("logbook", unit) if unit.technology == "wind" else pl.DataFrame()
    _point(findings, unit.anchor, charts)
    totals = tables.of_unit(TOTALS_QUERY[unit.technology], unit)
    return UnitPage(
        unit,
        totals=_with_losses(totals, tables.of_unit("losses", unit), unit),
        charts=list(charts.values()),
        attention=[item for item in findings if item["is_listed"] and item["is_in_period"]],
        alarms=tables.of_unit("alarms", unit).to_dicts(),
        logbook=logbook.to_dicts(),
        notes=tables.of_unit("notes", unit).to_dicts(),
    )


def _point(findings: list[Row], anchor: str, charts: Mapping[str, Chart]) -> None:
    """Give each finding its page, and the chart there that best shows it."""
    for item in findings:
        component = item["component"] or ""
        wanted = (
            condition_key(component) if item["kind"] == "inspect" else temperature_key(component),
            "stalled-day" if item["kind"] == "tracker_stall" and item["is_open"] else None,
            CHART_OF_KIND.get(item["kind"]),
            "calendar",
            "heat-map",
        )
        chart = next((charts[key] for key in wanted if key and key in charts), None)
        item |= {"anchor": anchor, "chart": chart if item["is_in_period"] else None}
