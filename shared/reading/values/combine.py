"""Making one row of several: duplicates, and rows finer than the standard."""

from collections.abc import Sequence

import polars as pl

from shared.errors import UserError
from shared.quality.flags import flag_column
from shared.reading.notes import Reading, counted, shown
from shared.reading.signals import Signal
from shared.reading.time.intervals import IS_OFF_GRID, KEY, in_order
from shared.reading.units import INTERVAL
from shared.reading.values.numerals import without_markers

CONFLICT = "conflicting_duplicate"

_FEWEST_REPEATS_TO_REFUSE = 10
_SAME_WITHIN = 1e-6


def collapse_duplicates(rows: pl.DataFrame, signals: Sequence[Signal], noun: str) -> Reading:
    """Keep one row per unit and time, sorted; values that disagree become null."""
    rows = in_order(rows)
    is_repeat = pl.all_horizontal(pl.col(k).eq_missing(pl.col(k).shift()) for k in KEY)
    repeats = rows.select(is_repeat).to_series()
    if not repeats.any():
        return Reading(rows)

    is_shared = repeats | repeats.shift(-1, fill_value=False)
    merged = (
        rows.filter(is_shared)
        .group_by(KEY, maintain_order=True)
        .agg(
            pl.min(INTERVAL),
            pl.col(IS_OFF_GRID).all(),
            *(part for signal in signals for part in _agreed(signal.name, rows)),
        )
    )
    rows = pl.concat([rows.filter(~is_shared), merged], how="diagonal").sort(KEY)
    conflicts = merged.filter(
        pl.any_horizontal(pl.col(flag_column(s.name)) == CONFLICT for s in signals)
    )
    if conflicts.is_empty():
        return Reading(rows)
    unit, ts = conflicts.select(KEY).row(0)
    place = f"first at {ts:%Y-%m-%d %H:%M} UTC" + (f" for {shown(unit)}" if unit else "")
    if conflicts.height >= 0.9 * rows.height and repeats.sum() >= _FEWEST_REPEATS_TO_REFUSE:
        raise UserError(
            f"nearly every timestamp occurs more than once, with different values "
            f"({place}). If it holds several {noun}s, set `columns.{noun}`; if times "
            "of day stand in their own column, set `columns.time`."
        )
    return Reading(
        rows,
        [
            f"Found {counted(conflicts.height, 'duplicate timestamp')} with conflicting "
            f"values ({place}); those values are left empty."
        ],
    )


def _agreed(name: str, rows: pl.DataFrame) -> list[pl.Expr]:
    value = pl.col(name)
    differs = value.max() - value.min() > _SAME_WITHIN * value.abs().max()
    flag = pl.when(differs).then(pl.lit(CONFLICT)).otherwise(_flag_if_empty(name, rows))
    return [pl.when(~differs).then(value.min()).alias(name), flag.alias(flag_column(name))]


def _flag_if_empty(name: str, rows: pl.DataFrame) -> pl.Expr:
    """Carry a flag over to a group of rows only if none of them has a value."""
    if flag_column(name) not in rows:
        return pl.lit(None, pl.String)
    return pl.when(pl.col(name).count() == 0).then(pl.col(flag_column(name)).min())


def average_to(rows: pl.DataFrame, signals: Sequence[Signal], interval_s: int) -> pl.DataFrame:
    """Average the rows that are finer than ``interval_s``; leave the others."""
    is_finer = (pl.col(INTERVAL) < interval_s).fill_null(False)
    finer = rows.filter(is_finer)
    if finer.is_empty():
        return rows
    for signal in signals:
        finer = without_markers(finer, signal.name)
    averaged = finer.group_by("unit", pl.col("ts").dt.truncate(f"{interval_s}s")).agg(
        pl.lit(interval_s, pl.Int32).alias(INTERVAL),
        pl.col(IS_OFF_GRID).any(),
        *(_average(signal, rows).alias(signal.name) for signal in signals),
        *(_flag_if_empty(s.name, finer).alias(flag_column(s.name)) for s in signals),
    )
    both = pl.concat([rows.filter(~is_finer), averaged], how="diagonal")
    return both.unique(KEY, keep="first").sort(KEY)


def _average(signal: Signal, rows: pl.DataFrame) -> pl.Expr:
    value = pl.col(signal.name)
    if signal.average == "angle":
        angle = value.radians()
        mean = pl.arctan2(angle.sin().mean(), angle.cos().mean()).degrees()
        return mean.round(9) % 360
    if signal.average == "min":
        return value.min()
    if signal.spread_of is None:
        return value.mean()
    # The variance over the long interval: that within its rows plus that between them.
    between = pl.col(signal.spread_of).var(ddof=0) if signal.spread_of in rows else 0
    return (value.pow(2).mean() + between).sqrt()
