"""Bringing a table's values to our units, and doubting those that do not fit."""

from collections.abc import Mapping, Sequence

import polars as pl

from shared.reading.formats.table import Heading
from shared.reading.notes import Reading, SettingNeededError, shown
from shared.reading.signals import POWER, Layout, Signal
from shared.reading.units import INTERVAL, RATING, UNITS, Unit, stated_unit
from shared.reading.values.numerals import without_markers

_HIGHEST_MEDIAN = {"temperature": 200, "wind_speed": 22, "pressure": 1200}
_HIGHEST_SHARE_OF_RATING = 1.5
_FEWEST_TELLING_ROWS = 20


def convert(
    rows: pl.DataFrame, positions: Mapping[str, int], heading: Heading, layout: Layout
) -> Reading:
    """Convert each signal from the unit in the settings, else that in its header."""
    warnings = []
    for signal in layout.signals:
        if signal.quantity is None or signal.name not in positions:
            continue
        at = positions[signal.name]
        stated = stated_unit(heading.names[at], heading.unit_below(at), signal.quantity)
        declared = getattr(layout.source.units, signal.quantity)
        units = UNITS[signal.quantity]
        # A minimum or a limit is a power even where the mean comes as an energy.
        if signal.quantity == "power" and signal.name != POWER and declared:
            declared = None if units[declared].is_per_interval else declared
        if declared and stated and units[declared] != units[stated]:
            warnings.append(
                f"Column {heading.names[at]!r} states {stated}, but was read in "
                f"{declared}, as `units.{signal.quantity}` says."
            )
        if (name := declared or stated) and units[name] != Unit():
            rows = _to_ours(without_markers(rows, signal.name), signal.name, units[name], layout)
    return Reading(rows, warnings)


def _to_ours(rows: pl.DataFrame, name: str, unit: Unit, layout: Layout) -> pl.DataFrame:
    known = rows
    if unit.is_per_interval:
        known = rows.with_columns(assumed_interval(rows, layout, "to turn energy into power"))
    if unit.is_share:
        known = _with_rating(rows, layout)
    return rows.with_columns(known.select(unit.to_ours(pl.col(name)).alias(name)))


def assumed_interval(rows: pl.DataFrame, layout: Layout, purpose: str) -> pl.Expr:
    """Return each row's interval, taking the standard one where none is known."""
    if layout.standard_interval_s:
        return pl.col(INTERVAL).fill_null(layout.standard_interval_s)
    if rows[INTERVAL].has_nulls():
        raise SettingNeededError(
            f"it has too few rows to show their interval, which is needed {purpose}. "
            "Set `interval_minutes`.",
            "interval_minutes",
        )
    return pl.col(INTERVAL)


def _with_rating(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    names = rows["unit"].unique().drop_nulls()
    ratings = pl.Series([layout.fleet.rated_power_kw(n) for n in names], dtype=pl.Float64)
    rating = pl.col("unit").replace_strict(names, ratings, default=None, return_dtype=pl.Float64)
    return rows.with_columns(rating.alias(RATING))


def doubt_units(rows: pl.DataFrame, signals: Sequence[Signal], layout: Layout) -> list[str]:
    """Warn of values whose size suggests another unit or another rating."""
    doubted = {s.name: s.quantity for s in signals if s.quantity in _HIGHEST_MEDIAN}
    sample = rows.gather_every(1 + rows.height // 20_000)
    warnings = {}
    for name, quantity in doubted.items():
        median = sample.select(pl.median(name)).item()
        if quantity and median and median > _HIGHEST_MEDIAN[quantity]:
            warnings[quantity] = (
                f"Half of the values of {name} exceed {median:,.0f} "
                f"{next(iter(UNITS[quantity]))}. Check `units.{quantity}`."
            )
    return [*_doubt_power(rows, layout), *warnings.values()]


def _doubt_power(rows: pl.DataFrame, layout: Layout) -> list[str]:
    if POWER not in rows:
        return []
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
        _with_rating(rows.select("unit", POWER, least.alias("least")), layout)
        .group_by("unit")
        .agg(power.max(), pl.first(RATING), is_misfit=is_too_high | is_too_low)
        .filter("is_misfit")
        .sort("unit")
    )
    if misfits.is_empty():
        return []
    unit, peak_kw, rating_kw, _ = misfits.row(0)
    others = f" (and {misfits.height - 1} more)" if misfits.height > 1 else ""
    return [
        f"The power of {shown(unit)}{others} peaks at {peak_kw:,.6g} kW, which does not "
        f"fit its rating of {rating_kw:,.6g} kW. Check `units.power` and `rated_power_kw`."
    ]
