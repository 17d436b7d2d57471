"""Bringing a table's values to our units."""

from collections.abc import Mapping

import polars as pl

from shared.reading.formats.table import Heading
from shared.reading.notes import Notes, Reading, SettingNeededError, counted
from shared.reading.signals import POWER, Layout, Signal
from shared.reading.units import INTERVAL, RATING, UNITS, Unit, is_iec_power, stated_unit
from shared.reading.values.markers import void_shared_markers
from shared.reading.values.numerals import without_markers


def convert(
    rows: pl.DataFrame, positions: Mapping[str, int], heading: Heading, layout: Layout
) -> Reading:
    """Convert each signal from the unit in the settings, else that in its header."""
    notes = Notes()
    signals = [signal for signal in layout.signals if signal.name in positions]
    units = {s.name: _unit_of(s, rows, heading, positions[s.name], layout, notes) for s in signals}
    if len(signals) > 1:
        tests = {signal.name: _is_impossible(signal, units[signal.name]) for signal in signals}
        rows = notes.take(void_shared_markers(rows, tests))
    for name, unit in units.items():
        if unit != Unit():
            rows = notes.take(_to_ours(without_markers(rows, name), name, unit, layout))
    return Reading(rows, notes)


def _unit_of(
    signal: Signal, rows: pl.DataFrame, heading: Heading, at: int, layout: Layout, notes: Notes
) -> Unit:
    if signal.quantity is None:
        return Unit()
    header, units = heading.names[at], UNITS[signal.quantity]
    stated = stated_unit(header, heading.unit_below(at), signal.quantity)
    declared = getattr(layout.source.units, signal.quantity)
    # A minimum or a limit is a power even where the mean comes as an energy.
    if signal.quantity == "power" and signal.name != POWER and declared:
        declared = None if units[declared].is_per_interval else declared
    if declared and stated and units[declared.removesuffix(" counter")] != units[stated]:
        notes.append(
            f"Column {header!r} states {stated}, but was read in "
            f"{declared}, as `units.{signal.quantity}` says."
        )
    if not (declared or stated) and is_iec_power(header):
        is_beyond_kw = pl.col(signal.name).abs() > 3 * pl.col(RATING)
        stated = "W" if with_rating(rows, layout).select(is_beyond_kw.mean() > 0.1).item() else None
    return units.get(declared or stated or "", Unit())


def _is_impossible(signal: Signal, unit: Unit) -> pl.Expr:
    if signal.quantity in ("power", "irradiance"):
        # Their limits follow the rating and the sun; only a large negative reading tells.
        return pl.col(signal.name) < (-50 if signal.quantity == "irradiance" else float("-inf"))
    return ~unit.to_ours(pl.col(signal.name)).is_between(signal.low, signal.high)


def _to_ours(rows: pl.DataFrame, name: str, unit: Unit, layout: Layout) -> Reading:
    known, notes = rows, Notes()
    if unit.is_per_interval:
        known = rows.with_columns(assumed_interval(rows, layout, "to turn energy into power"))
    if unit.is_counter:
        known = notes.take(_increments(known, name, layout.source.timestamps_mark == "end"))
    if unit.is_share:
        known = with_rating(rows, layout)
    return Reading(rows.with_columns(known.select(unit.to_ours(pl.col(name)).alias(name))), notes)


def _increments(rows: pl.DataFrame, name: str, marks_end: bool) -> Reading:
    """Replace a counter by what it gained in each interval.

    That is unknown beside a gap, across a reset, and where it returns from a false zero.
    """
    count = pl.col(name)
    fall = (count.shift() - count).clip(0)
    last_fall = pl.when(fall > 0).then(fall).forward_fill()
    gain = count.shift(-1) - count
    is_return = ((count == 0) & (gain >= last_fall)).fill_null(False)
    step_s = (pl.col("ts").shift(-1) - pl.col("ts")).dt.total_seconds()
    sound = pl.when((gain >= 0) & ~is_return & (step_s == pl.col(INTERVAL))).then(gain)
    steps = (
        rows.drop_nulls(name)
        .unique(["unit", "ts"], keep="last")
        .sort("unit", "ts")
        .select(
            "unit",
            "ts",
            sound.shift(int(marks_end)).over("unit").alias(name),
            lost=pl.when((gain > 0) & ~is_return & sound.is_null()).then(gain).over("unit"),
        )
    )
    gained = rows.drop(name).join(
        steps, ["unit", "ts"], "left", nulls_equal=True, maintain_order="left"
    )
    share = steps.select(pl.sum("lost") / (pl.sum("lost") + pl.sum(name))).fill_nan(0).item()
    gaps = counted(steps["lost"].count(), "gap")
    warning = f"The counter rose across {gaps}; that {share:.0%} of its energy is in no row."
    return Reading(gained, [warning] if share > 0.01 else [])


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


def with_rating(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Add each row's `RATING`, by its unit."""
    names = rows["unit"].unique().drop_nulls()
    ratings = pl.Series([layout.fleet.rated_power_kw(n) for n in names], dtype=pl.Float64)
    rating = pl.col("unit").replace_strict(names, ratings, default=None, return_dtype=pl.Float64)
    return rows.with_columns(rating.alias(RATING))
