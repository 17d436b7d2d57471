"""A site's charts, which compare its units."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import polars as pl

from sunvane.report import formats
from sunvane.report.charts import base
from sunvane.report.charts.base import Chart, Trace, axis, figure, label, line, values
from sunvane.report.reading import Tables, Unit

CAUSES = {
    "stopped": ("Stopped", base.VERMILION),
    "grid": ("Grid or site stop", base.INK),
    "curtailed": ("Curtailed", base.BLUE),
    "icing": ("Icing", base.SKY),
    "high_wind": ("High wind", base.GREY),
    "underperforming": ("Underperforming", base.ORANGE),
    "quiet": ("Quiet loss", base.PURPLE),
    "stalled": ("Stalled", base.VERMILION),
    "inverter_outage": ("Inverter off", base.INK),
    "capacity_loss": ("Capacity lost", base.BLUE),
    "soiling": ("Soiling", base.ORANGE),
    "snow": ("Snow", base.SKY),
}
DAYS_QUERY = {"wind": "turbine_days", "pv": "tracker_days"}
MAX_DAILY_BARS = 92
# A smaller cause would be in the legend but nowhere to be seen.
MIN_SHARE_SHOWN = 0.001
MAX_NAMED_CURVES, MAX_ROWS_SHOWN = 6, 80
_LOST = pl.col("lost_energy_mwh")


def site_charts(tables: Tables, units: Sequence[Unit], made_mwh: float | None) -> Iterator[Chart]:
    """Give the charts for which the site has data."""
    first = units[0]
    if over_time := site_losses(tables, first):
        yield _waterfall(made_mwh or 0.0, by_cause(tables.at_site("losses", first.site)))
        yield over_time
    if (days := tables.at_site(DAYS_QUERY[first.technology], first.site)).height:
        yield _unit_days(units, days, tables.at_site("losses", first.site))
    if (curves := tables.at_site("site_curves", first.site)).height:
        yield _curves(units, curves)
    parts = tables.at_site("condition_days", first.site).filter(test="sisters")
    if parts.height:
        yield _parts(units, parts)
    if (rows := tables.at_site("stalled_rows", first.site)).height:
        yield _rows(first, rows)


def by_cause(losses: pl.DataFrame) -> pl.DataFrame:
    """Sum losses by ``cause``, the largest first, each with its ``name``."""
    names = {cause: name for cause, (name, _) in CAUSES.items()}
    sums = losses.group_by("cause").agg(_LOST.sum()).sort(_LOST, descending=True)
    return sums.with_columns(name=pl.col("cause").replace(names))


def _visible(causes: pl.DataFrame) -> pl.DataFrame:
    return causes.filter(_LOST > MIN_SHARE_SHOWN * _LOST.sum().clip(0))


def _waterfall(made_mwh: float, causes: pl.DataFrame) -> Chart:
    potential_mwh = made_mwh + float(causes["lost_energy_mwh"].sum())
    causes = _visible(causes)
    steps = [potential_mwh, *causes["lost_energy_mwh"], made_mwh]
    lost_mwh = potential_mwh - made_mwh
    trace = {
        "type": "bar",
        "orientation": "h",
        "y": ["Potential", *causes["name"], "Produced"],
        "x": [round(step, 3) for step in steps],
        "base": [0, *(potential_mwh - causes["lost_energy_mwh"].cum_sum()), 0],
        "text": [formats.number(step) for step in steps],
        "textposition": "outside",
        "hoverinfo": "skip",
        "marker": {
            "color": [base.NO_DATA, *(CAUSES[own][1] for own in causes["cause"]), base.GREEN]
        },
    }
    start_mwh = max(0, made_mwh - 0.6 * lost_mwh)
    return Chart(
        "waterfall",
        "From potential to produced",
        "The axis is cut, so that the losses can be seen." if start_mwh else "",
        figure(
            [trace],
            axis(
                "Energy (MWh)",
                range=[start_mwh, potential_mwh + 0.7 * lost_mwh],
                tickformat=",",
                nticks=5,
            ),
            axis("", type="category", autorange="reversed"),
            showlegend=False,
        ),
        is_wide=False,
    )


def site_losses(tables: Tables, any_unit: Unit) -> Chart | None:
    """Give the chart for the site of ``any_unit``; None if nothing is known to be lost."""
    step, every = ("day", "1d") if any_unit.n_days <= MAX_DAILY_BARS else ("month", "1mo")
    losses = tables.at_site("losses", any_unit.site)
    totals = losses.group_by("cause", pl.col("day").dt.truncate(every)).agg(_LOST.sum()).sort("day")
    # With every step there, a lone bar keeps its place and its width.
    days = pl.date_range(any_unit.from_day, any_unit.to_day, eager=True)
    steps = days.dt.truncate(every).unique(maintain_order=True).to_frame("day")
    traces = [
        {
            "type": "bar",
            "name": CAUSES[cause][0],
            "x": steps["day"].to_list(),
            "y": values(
                steps.join(totals.filter(cause=cause), "day", "left", maintain_order="left")
                .select(_LOST.fill_null(0))
                .to_series(),
                3,
            ),
            "marker": {"color": CAUSES[cause][1]},
        }
        for cause in _visible(by_cause(losses))["cause"]
    ]
    if not traces:
        return None
    x = axis(f"{step.title()} ({_zone(any_unit)})", type="date", showgrid=False)
    return Chart(
        "losses",
        f"Lost energy by {step}",
        "",
        figure(traces, x, axis("Lost energy (MWh)"), barmode="relative"),
        is_wide=False,
    )


def _zone(unit: Unit) -> str:
    return "UTC" if unit.technology == "wind" else "standard time"


def _grid(
    key: str, title: str, caption: str, names: Sequence[str], x: dict[str, Any], trace: Trace
) -> Chart:
    """Draw a heat map with a line for each name, thinner where there are many."""
    trace = {"type": "heatmap", "y": [label(name) for name in names], "hoverongaps": False} | trace
    line_px = 26 if len(names) <= 12 else 14 if len(names) <= 40 else 9
    y = axis("", type="category", autorange="reversed", showgrid=False)
    layout = {"height": max(170, 70 + line_px * len(names)), "plot_bgcolor": base.NO_DATA}
    return Chart(
        key, title, caption, figure([trace | {"ygap": 1}], x | {"showgrid": False}, y, **layout)
    )


def _by_day(unit: Unit, names: Sequence[str], cells: pl.DataFrame) -> list[list[float | None]]:
    """Lay out rows of name, day and value."""
    grid: dict[str, list[float | None]] = {name: [None] * unit.n_days for name in names}
    for name, day, value in cells.iter_rows():
        grid[name][(day - unit.from_day).days] = value
    return list(grid.values())


def _unit_days(units: Sequence[Unit], days: pl.DataFrame, losses: pl.DataFrame) -> Chart:
    first, names = units[0], [unit.name for unit in units]
    cells = base.lost_by_day(days, losses).select("unit", "day", _LOST.round(3))
    top_mwh = max(cells["lost_energy_mwh"].quantile(0.999) or 0, first.rated_power_kw / 500)
    return _grid(
        "calendar",
        "Lost energy by unit and day",
        "A stripe across all units is the site's; one along a line is that unit's. "
        "Grey has no estimate.",
        names,
        base.date_axis(first, f"Day ({_zone(first)})"),
        base.daily(first)
        | {"z": _by_day(first, names, cells), "zmin": 0, "zmax": top_mwh}
        | {"colorscale": base.LOSS_SCALE, "colorbar": base.colour_bar("MWh")}
        | {"hovertemplate": "%{y}, %{x|%-d %b %Y}: %{z} MWh<extra></extra>"},
    )


def _curves(units: Sequence[Unit], curves: pl.DataFrame) -> Chart:
    shortfall_kw = (pl.col("power_kw").median().over("bin_ms") - pl.col("power_kw")) * pl.col(
        "n_rows"
    )
    ranked = curves.with_columns(shortfall=shortfall_kw).group_by("unit").agg(pl.sum("shortfall"))
    named = set(ranked.sort("shortfall", "unit", descending=True)["unit"][:MAX_NAMED_CURVES])
    by_unit, colours, traces = (
        curves.partition_by("unit", as_dict=True),
        cycle(base.SERIES_COLOURS),
        [],
    )
    for name in sorted((unit.name for unit in units), key=named.__contains__):
        if (own := by_unit.get((name,))) is not None:
            colour = next(colours) if name in named else base.NO_DATA
            data: dict[str, Any] = {"x": values(own["bin_ms"], 1), "y": values(own["power_kw"], 0)}
            traces.append(line(label(name), colour, showlegend=name in named, **data))
    caption = "Normal operation, each by its own anemometer."
    caption += f" The {MAX_NAMED_CURVES} lowest are named." * (len(by_unit) > MAX_NAMED_CURVES)
    layout = figure(traces, axis("Wind speed (m/s)"), axis("Power (kW)"), height=380)
    return Chart("power-curves", "Power curves", caption, layout)


def _parts(units: Sequence[Unit], days: pl.DataFrame) -> Chart:
    latest = days.unique(["unit", "signal"], keep="last")
    warmest = latest.group_by("unit", "component").agg(pl.max("excess_k"))
    excess_k = {(unit, part): round(own) for unit, part, own in warmest.rows()}
    parts, names = sorted(set(warmest["component"])), [unit.name for unit in units]
    return _grid(
        "parts",
        "Parts against their sisters",
        "Each part's warmest sensor in its last three weeks, at like load and weather, in kelvin.",
        names,
        axis("", type="category", tickangle="auto", nticks=0),
        {
            "x": [label(formats.words(part)) for part in parts],
            "z": [[excess_k.get((name, part)) for part in parts] for name in names],
            "zmin": -12,
            "zmax": 12,
            "xgap": 1,
            "colorscale": ((0, base.BLUE), (0.5, "#FFFFFF"), (1, base.VERMILION)),
            "colorbar": base.colour_bar("K"),
            "showscale": len(names) > 40,
            "texttemplate": "%{z:+.0f}" if len(names) <= 40 else "",
            "hovertemplate": "%{y}, %{x}: %{z:+.0f} K<extra></extra>",
        },
    )


def _rows(first: Unit, days: pl.DataFrame) -> Chart:
    days = days.with_columns(name=pl.concat_str("unit", "row", separator=" "))
    ranked = days.unique("name").sort("n_stalled", "name", descending=[True, False])["name"]
    names = ranked[:MAX_ROWS_SHOWN].to_list()
    is_stalled = pl.col("state").replace_strict({"failed": 1, "working": 0}, default=None)
    cells = days.filter(pl.col("name").is_in(names)).select("name", "day", is_stalled)
    return _grid(
        "rows",
        "Rows by day",
        f"Dark is stalled, and grey not judged. Of {len(ranked):,} rows that stalled, "
        f"{len(names)} are shown, the longest first.",
        names,
        base.date_axis(first, "Day (standard time)"),
        base.daily(first)
        | {"z": _by_day(first, names, cells), "zmin": 0, "zmax": 1.5, "showscale": False}
        | {"colorscale": base.LOSS_SCALE, "hovertemplate": "%{y}, %{x|%-d %b %Y}<extra></extra>"},
    )
