"""Doubting signals whose values do not fit what the settings say they are."""

from collections.abc import Sequence

import polars as pl

from shared.reading.notes import Reading, shown
from shared.reading.signals import POWER, Layout, Signal
from shared.reading.units import RATING, UNITS
from shared.reading.values.conversion import with_rating
from shared.reading.values.shapes import is_counter, readings

_HIGHEST_MEDIAN = {"temperature": 200, "wind_speed": 22, "pressure": 1200}
_HIGHEST_SHARE_OF_RATING = 1.5
_FEWEST_TELLING_ROWS = 20
_FEWEST_COUNTER_ROWS = 200
_UNITS_TRIED = 3


def doubt_signals(rows: pl.DataFrame, signals: Sequence[Signal], layout: Layout) -> Reading:
    """Give the warnings, and as ``doubts`` those that hold for most of the file's units."""
    doubts = _doubt_sizes(rows, signals)
    misfits = _power_misfits(rows, layout) if POWER in rows else {}
    if 2 * len(misfits) > rows["unit"].n_unique():
        doubts[POWER] = _of_the_first(misfits)
    tried = rows["unit"].unique().sort().head(_UNITS_TRIED)
    found = [_doubt_shapes(rows.filter(pl.col("unit").eq_missing(unit)), layout) for unit in tried]
    for name in dict.fromkeys(name for own in found for name in own):
        if 2 * len(texts := [own[name] for own in found if name in own]) > len(found):
            doubts[name] = texts[0]
    lone = [_of_the_first(misfits)] if misfits and POWER not in doubts else []
    return Reading(rows, [*lone, *doubts.values()], doubts)


def _doubt_sizes(rows: pl.DataFrame, signals: Sequence[Signal]) -> dict[str, str]:
    sample = rows.gather_every(1 + rows.height // 20_000)
    by_quantity = {}
    for signal in (signal for signal in signals if signal.quantity in _HIGHEST_MEDIAN):
        median, quantity = sample.select(pl.median(signal.name)).item(), str(signal.quantity)
        if median and median > _HIGHEST_MEDIAN[quantity]:
            text = (
                f"Half of the values of {signal.name} exceed {median:,.0f} "
                f"{next(iter(UNITS[quantity]))}. Check `units.{quantity}`."
            )
            by_quantity[quantity] = signal.name, text
    return dict(by_quantity.values())


def _doubt_shapes(rows: pl.DataFrame, layout: Layout) -> dict[str, str]:
    doubts = layout.doubt(rows)
    if POWER in rows and rows.height >= _FEWEST_COUNTER_ROWS and is_counter(readings(rows[POWER])):
        doubts[POWER] = (
            "Power only ever rises, as an energy counter does. If it is one, set `units.power` "
            'to "kWh counter".'
        )
    return doubts


def _power_misfits(rows: pl.DataFrame, layout: Layout) -> dict[str, str]:
    power, least = pl.col(POWER), layout.least_power_share
    if not set(least.meta.root_names()) <= set(rows.columns):
        least = pl.lit(None, pl.Float64)
    share = pl.col("least")
    is_telling = share.is_not_null() & (power > 0)
    is_too_high = (power > _HIGHEST_SHARE_OF_RATING * pl.col(RATING)).mean() > 0.02
    reaches = (power > share * pl.col(RATING)).filter(is_telling)
    is_strong = (share == share.max()).filter(is_telling)
    is_too_low = pl.any_horizontal(
        (kept.len() >= _FEWEST_TELLING_ROWS) & (kept.mean() < 0.01)
        for kept in (reaches, reaches.filter(is_strong))
    )
    misfits = (
        with_rating(rows.select("unit", POWER, least.alias("least")), layout)
        .group_by("unit")
        .agg(power.max(), pl.first(RATING), is_misfit=is_too_high | is_too_low)
        .filter("is_misfit")
        .sort("unit")
    )
    return {
        unit: f"peaks at {peak_kw:,.6g} kW, which does not fit its rating of {rating_kw:,.6g} kW"
        for unit, peak_kw, rating_kw, _ in misfits.iter_rows()
    }


def _of_the_first(misfits: dict[str, str]) -> str:
    unit, fault = next(iter(misfits.items()))
    others = f" (and {len(misfits) - 1} more)" if len(misfits) > 1 else ""
    return f"The power of {shown(unit)}{others} {fault}. Check `units.power` and `rated_power_kw`."
