"""A turbine's charts."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl

from shared.arrays import Floats
from sunvane.report.charts import base
from sunvane.report.charts.base import Chart, Trace, axis, every_day, figure, label, line, values
from sunvane.report.formats import words
from sunvane.report.reading import Tables, Unit

# Drawn in this order, so that the rarer states lie on top.
STATE_MARKERS = {
    "normal": (base.SKY, "circle"),
    "unknown": (base.GREY, "circle-open"),
    "underperforming": (base.ORANGE, "diamond"),
    "unavailable": (base.VERMILION, "square"),
    "spurious": (base.PURPLE, "x"),
}
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# A day of light wind says little about performance, and its scatter would set the scale.
MIN_DAY_WEIGHT = 0.3
MIN_CURVE_POINTS, CURVE_POINTS, SMOOTHING_MS = 30, 60, 0.5
OUTLINE = {"mode": "lines", "line": {"color": base.INK, "width": 0.6}}


def turbine_charts(tables: Tables, unit: Unit) -> Iterator[Chart]:
    """Give the charts for which the turbine has data."""
    alarms = tables.of_unit("alarms", unit)
    if (points := tables.of_unit("power_points", unit)).height:
        yield _power_curve(points)
    if (days := tables.of_unit("turbine_days", unit)).height:
        lost = base.lost_by_day(days, tables.of_unit("losses", unit))
        yield _calendar(unit, lost.join(days.select("day", "stopped_hours"), "day"))
    if (performance := tables.of_unit("performance_days", unit)).height:
        yield _performance(unit, performance, alarms.filter(component="performance"))
    residuals = tables.of_unit("temperature_days", unit).drop_nulls("residual_k")
    for (component,), own in residuals.group_by("component", maintain_order=True):
        own_alarms = alarms.filter(component=component)
        yield _residuals(unit, component, own, own_alarms, tables.of_unit("logbook", unit))
    for component in (
        tables.of_unit("findings", unit).filter(kind="inspect")["component"].unique().sort()
    ):
        if (own := tables.of_unit("condition_days", unit).filter(component=component)).height:
            yield _condition(unit, component, own)


def condition_key(component: str) -> str:
    return f"condition-{component.encode().hex()}"


def temperature_key(component: str) -> str:
    return f"temperature-{component.encode().hex()}"


def _power_curve(points: pl.DataFrame) -> Chart:
    traces: list[Trace] = [
        {
            "name": words(state),
            "mode": "markers",
            "x": values(own["wind_speed_ms"], 2),
            "y": values(own["power_kw"], 0),
            "marker": {"color": colour, "symbol": symbol, "size": 5, "opacity": 0.7},
            "hovertemplate": "%{x} m/s, %{y} kW",
        }
        for state, (colour, symbol) in STATE_MARKERS.items()
        if (own := points.filter(state=state)).height
    ]
    caption = "A sample of the intervals, in which the rarer states get more than their share."
    normal = points.filter(state="normal").drop_nulls("expected_low_kw")
    if normal.height >= MIN_CURVE_POINTS:
        speeds, low, mean, high = (own.round(2).tolist() for own in expected_band(normal))
        traces += [
            base.band("90% band", speeds, low, high) | OUTLINE,
            line("Expected", base.INK, x=speeds, y=mean),
        ]
        caption += " The band holds 90% of the normal points shown."
    return Chart(
        "power-curve",
        "Power curve",
        caption,
        figure(
            traces, axis("Wind speed (m/s)", rangemode="tozero"), axis("Power (kW)"), height=420
        ),
    )


def expected_band(normal: pl.DataFrame) -> tuple[Floats, Floats, Floats, Floats]:
    """Give speeds, and the band's lower edge, the expected power and the upper edge at each.

    The model's figures are smoothed by local lines. Its band allows for density and direction,
    which the plot cannot show, so it is widened until it holds 90% of these points.
    """
    wind_ms, power_kw = normal["wind_speed_ms"].to_numpy(), normal["power_kw"].to_numpy()
    grid_ms = np.linspace(wind_ms.min(), wind_ms.max(), CURVE_POINTS)
    offset_ms = wind_ms - grid_ms[:, None]
    # Where points are few, reach as far as the tenth nearest.
    reach_ms = np.maximum(SMOOTHING_MS, np.partition(np.abs(offset_ms), 9)[:, 9:10])
    weights = np.exp(-0.5 * (offset_ms / reach_ms) ** 2)
    first, second = ((weights * offset_ms**n).sum(axis=1, keepdims=True) for n in (1, 2))
    by_line = weights * (second + 1e-9 - first * offset_ms)
    low, mean, high = (normal[f"expected_{own}_kw"].to_numpy() for own in ("low", "power", "high"))
    mean_kw = (by_line @ mean / by_line.sum(axis=1)).clip(mean.min(), mean.max())
    below_kw, above_kw = (
        (weights @ own / weights.sum(axis=1)).clip(1e-3) for own in (mean - low, high - mean)
    )
    residual_kw = power_kw - np.interp(wind_ms, grid_ms, mean_kw)
    half_kw = np.where(
        residual_kw < 0,
        np.interp(wind_ms, grid_ms, below_kw),
        np.interp(wind_ms, grid_ms, above_kw),
    )
    widening = np.quantile(np.abs(residual_kw) / half_kw, 0.9)
    return grid_ms, mean_kw - widening * below_kw, mean_kw, mean_kw + widening * above_kw


def _condition(unit: Unit, component: str, days: pl.DataFrame) -> Chart:
    series = sorted(
        days.partition_by("test", "signal"), key=lambda own: -own["excess_k"].to_numpy().max()
    )
    traces = [
        line(
            "Spread of the phases"
            if own["test"][0] == "phases"
            else label(unit.header(own["signal"][0])),
            colour,
            x=own["day"].to_list(),
            y=values(own["excess_k"], 1),
        )
        for own, colour in zip(series, cycle(base.SERIES_COLOURS))
    ]
    limit: dict[str, Any] = {"x": series[0]["day"].to_list(), "y": values(series[0]["limit_k"], 1)}
    return Chart(
        condition_key(component),
        f"{words(component)} against its sisters",
        "Under load, over three weeks. The limit is that of the first line.",
        figure(
            [*traces, line("Limit", base.VERMILION, "dash", **limit)],
            base.date_axis(unit),
            _departure_axis("Excess (K)", least_reach=4),
        ),
    )


def _calendar(unit: Unit, days: pl.DataFrame) -> Chart:
    has_estimates = days["lost_energy_mwh"].count() > 0
    column, title, unit_name, least_top = (
        ("lost_energy_mwh", "Lost energy", "MWh", unit.rated_power_kw * 2 / 1000)
        if has_estimates
        else ("stopped_hours", "Time stopped", "h", 2)
    )
    offset = unit.from_day.weekday()
    cells = [None] * offset + values(every_day(unit, days)[column], 2)
    cells += [None] * (-len(cells) % 7)
    trace = {
        "type": "heatmap",
        "x0": unit.from_day - timedelta(days=offset),
        "dx": 7 * base.DAY_MS,
        "y": WEEKDAYS,
        "z": [cells[weekday::7] for weekday in range(7)],
        "zmin": 0,
        # A trifle must not look dark just because nothing worse happened.
        "zmax": max(least_top, *(cell or 0 for cell in cells)),
        "colorscale": base.LOSS_SCALE,
        "colorbar": base.colour_bar(f"{title} ({unit_name})"),
        "xgap": 1,
        "ygap": 1,
        "hoverongaps": False,
        "hovertemplate": f"%{{y}}, week of %{{x|%-d %b %Y}}: %{{z}} {unit_name}<extra></extra>",
    }
    return Chart(
        "calendar",
        f"{title} by day",
        "Grey days have no estimate."
        + ("" if has_estimates else " Without a power curve, lost energy is not known."),
        figure(
            [trace],
            axis("Week (UTC)", type="date", showgrid=False),
            axis("Day (UTC)", autorange="reversed", showgrid=False, dtick=1),
            height=240,
            plot_bgcolor=base.NO_DATA,
        ),
    )


def _performance(unit: Unit, days: pl.DataFrame, alarms: pl.DataFrame) -> Chart:
    days = every_day(unit, days.filter(pl.col("weight") >= MIN_DAY_WEIGHT))
    change_pct = -days["net_loss_pct"]
    weekly_pct = change_pct.rolling_median(7, min_samples=3, center=True)
    traces = [
        {"name": "Day", "mode": "markers", "marker": {"color": base.SKY, "size": 5}}
        | {"y": values(change_pct, 1), **base.daily(unit)},
        line("Median of 7 days", base.BLUE, y=values(weekly_pct, 1), **base.daily(unit)),
    ]
    return Chart(
        "performance",
        "Power against normal",
        "While running freely, net of what the neighbours saw. Days of light wind are left out.",
        figure(
            traces,
            base.date_axis(unit),
            _departure_axis("Change in power (%)", least_reach=10),
            shapes=_alarm_shapes(unit, alarms),
        ),
    )


def _residuals(
    unit: Unit, component: str, days: pl.DataFrame, alarms: pl.DataFrame, logbook: pl.DataFrame
) -> Chart:
    own_unit = unit.unit_of(days["signal"][0])
    y = _departure_axis("Above normal (K)", least_reach=4)
    if own_unit is not None:
        y = _departure_axis(f"Above normal ({label(own_unit) or 'as logged'})", least_reach=0)
    traces = [
        line(
            label(unit.header(own["signal"][0])),
            colour,
            y=values(every_day(unit, own)["residual_k"], 1 if own_unit is None else 4),
            **base.daily(unit),
        )
        for own, colour in zip(days.partition_by("signal"), cycle(base.SERIES_COLOURS))
    ]
    if logbook.height:
        traces.append(_failure_marks(logbook))
    return Chart(
        temperature_key(component),
        words(component) + " temperature" * (own_unit is None),
        "Daily means against what a healthy turbine would show at that load and in that weather.",
        figure(
            traces,
            base.date_axis(unit),
            y,
            shapes=_alarm_shapes(unit, alarms),
        ),
    )


def _departure_axis(title: str, least_reach: float) -> dict[str, Any]:
    """Reach far enough either side of zero that mere noise does not look like a fault."""
    return axis(title, zeroline=True, autorangeoptions={"include": [-least_reach, least_reach]})


def _failure_marks(logbook: pl.DataFrame) -> Trace:
    """Mark every logged failure: logbooks seldom name components as the settings do."""
    texts = logbook.select(pl.concat_str("component", "remarks", separator=": ", ignore_nulls=True))
    return {
        "name": "Logged failure",
        "mode": "markers",
        "x": logbook["ts"].dt.strftime("%F %R").to_list(),
        "y": [0] * logbook.height,
        "text": [label(text) for text in texts.to_series()],
        "hoverinfo": "x+text",
        "marker": {"color": base.INK, "symbol": "triangle-up", "size": 12},
    }


def _alarm_shapes(unit: Unit, alarms: pl.DataFrame) -> list[dict[str, Any]]:
    """Shade each episode, and draw a line where it was raised."""
    shapes = []
    moments = alarms.select(pl.col("started_at", "raised_at", "ended_at").dt.strftime("%F %R"))
    for number, (started, raised, ended) in enumerate(moments.rows()):
        whole_height = {"yref": "paper", "y0": 0, "y1": 1, "showlegend": number == 0}
        until = ended or unit.to_day + timedelta(days=1)
        shapes += [
            {"type": "rect", "name": "Alarm", "x0": started, "x1": until, "layer": "below"}
            | {"fillcolor": base.ALARM_SHADE, "line": {"width": 0}, **whole_height},
            {"type": "line", "name": "Raised", "x0": raised, "x1": raised}
            | {"line": {"color": base.VERMILION, "dash": "dash", "width": 1.5}, **whole_height},
        ]
    return shapes
