"""What all charts share: their frame, their colours and a few kinds of trace."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import polars as pl

from sunvane.report.reading import Unit

Figure = dict[str, Any]
Trace = dict[str, Any]

# Okabe and Ito's palette, which stays distinct under all common forms of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#999999", "#1B2733"
SERIES_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)
BAND, ALARM_SHADE, NO_DATA = "rgba(27,39,51,0.16)", "rgba(213,94,0,0.14)", "#CDD2D8"
# One hue that darkens steadily needs no colour vision at all.
LOSS_SCALE = ((0, "#FFF8EC"), (0.3, "#FDBE6F"), (0.65, VERMILION), (1, "#5C2300"))
DAY_MS = 86_400_000


@dataclass(frozen=True)
class Chart:
    """A figure with its words. ``key`` is unique on its page, and holds no user's text."""

    key: str
    title: str
    caption: str
    figure: Figure
    is_wide: bool = True


def figure(traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    return {"data": list(traces), "layout": {"xaxis": x, "yaxis": y} | layout}


def axis(title: str, **options: Any) -> dict[str, Any]:
    """Describe an axis. Its title gives the unit in brackets."""
    return {"title": {"text": title}} | options


def date_axis(unit: Unit, title: str = "Day (UTC)") -> dict[str, Any]:
    margin = timedelta(days=1)
    return axis(title, type="date", range=[unit.from_day - margin, unit.to_day + margin])


def label(text: str) -> str:
    """Keep a user's text as text: plotly reads tags and entities in labels."""
    return html.escape(text, quote=False)


def values(series: pl.Series, decimals: int) -> list[float | None]:
    """Round for the file's sake; a digit more than the eye can see is enough."""
    numbers = series.cast(pl.Float64)
    rounded = pl.select(pl.when(numbers.is_finite()).then(numbers.round(decimals))).to_series()
    return (rounded if decimals else rounded.cast(pl.Int64)).to_list()


def every_day(unit: Unit, rows: pl.DataFrame) -> pl.DataFrame:
    """Give one row for each day shown, so that a gap is drawn as a gap."""
    calendar = pl.date_range(unit.from_day, unit.to_day, eager=True).to_frame("day")
    return calendar.join(rows, "day", "left", maintain_order="left")


def lost_by_day(days: pl.DataFrame, losses: pl.DataFrame) -> pl.DataFrame:
    """Give the sum of ``marts.losses`` for each unit and day: zero if it was judged, else null."""
    is_judged = (
        pl.col("lost_energy_mwh").is_not_null()
        if "lost_energy_mwh" in days
        else pl.col("state") != "missing"
    )
    sums = losses.group_by("unit", "day").agg(pl.sum("lost_energy_mwh"))
    return (
        days.select("unit", "day", none=pl.when(is_judged).then(0.0))
        .join(sums, ["unit", "day"], "left")
        .select("unit", "day", pl.coalesce("lost_energy_mwh", "none"))
    )


def daily(unit: Unit) -> Trace:
    """Place a trace's values on the days shown, without listing the dates."""
    return {"x0": unit.from_day, "dx": DAY_MS}


def line(name: str, colour: str, dash: str = "solid", shape: str = "linear", **data: Any) -> Trace:
    style = {"color": colour, "dash": dash, "shape": shape, "width": 1.8}
    return {"name": name, "mode": "lines", "line": style} | data


def band(name: str, x: list[Any], low: list[Any], high: list[Any]) -> Trace:
    return {
        "name": name,
        "x": x + x[::-1],
        "y": high + low[::-1],
        "mode": "none",
        "fill": "toself",
        "fillcolor": BAND,
        "hoverinfo": "skip",
    }


def colour_bar(title: str) -> dict[str, Any]:
    return {"title": {"text": title, "side": "right"}, "thickness": 10, "outlinewidth": 0}
