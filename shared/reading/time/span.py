"""Keeping stray and implausible dates out of a file's rows."""

from datetime import timedelta

import polars as pl

from shared.errors import UserError
from shared.reading import limits
from shared.reading.notes import Reading, first_place, left_out
from shared.reading.time.stamps import CLOCK

_STRAY_GAP = timedelta(days=3 * 365)
_STRAY_SHARE = 0.02
_MONTHS_THAT_SHOW_A_SWAP = 4


def keep_readable(rows: pl.DataFrame, header: str) -> Reading:
    """Leave out rows with no readable stamp, or refuse the file if most have none."""
    unread = rows.filter(pl.col(CLOCK).is_null())
    if unread["written"].count() > max(rows.height / 2, 3) or 0 < unread.height == rows.height:
        raise UserError(
            f"column {header!r} does not hold timestamps that can be read "
            f"({first_place(unread, 'written')}). Map another column, or write them "
            "like 2024-03-31 14:10."
        )
    return Reading(
        rows.drop_nulls(CLOCK), left_out(unread, "with no readable timestamp", "written")
    )


def keep_plausible(rows: pl.DataFrame) -> Reading:
    """Leave out rows dated before 1990 or after tomorrow."""
    is_plausible = pl.col("ts").is_between(limits.EARLIEST, limits.latest(), "left")
    kept, outside = rows.filter(is_plausible), rows.filter(~is_plausible)
    why = f"dated before {limits.EARLIEST.year} or after tomorrow"
    if kept.is_empty() and outside.height:
        raise UserError(
            f"all its rows are {why} ({first_place(outside, 'written')}). "
            "Check the timestamp column and `date_order`."
        )
    return Reading(kept, left_out(outside, why, "written"))


def keep_together(rows: pl.DataFrame) -> Reading:
    """Leave out a few rows that lie years from the rest, as after a clock reset."""
    day = pl.col("ts").dt.date().alias("day")
    eras = (
        rows.group_by(day)
        .len()
        .sort("day")
        .with_columns(era=(pl.col("day").diff() > _STRAY_GAP).fill_null(False).cum_sum())
    )
    most_strays = max(_STRAY_SHARE * rows.height, min(2, rows.height // 10))
    is_stray = pl.col("len").sum().over("era") <= most_strays
    strays = eras.filter(is_stray)["day"].to_list()
    days = eras.filter(~is_stray)["day"]
    limits.refuse_above(
        limits.MAX_SPAN_YEARS,
        (days[-1] - days[0]).days // 365 if len(days) else 0,
        "years between its first and last row",
        "Check its dates, or split it.",
    )
    warnings = _swap_warning(rows)
    if not strays:
        return Reading(rows, warnings)
    warnings += left_out(
        rows.filter(day.is_in(strays)), "dated years away from all others", "written"
    )
    return Reading(rows.filter(~day.is_in(strays)), warnings)


def _swap_warning(rows: pl.DataFrame) -> list[str]:
    days = rows[CLOCK].dt.date().unique()
    months = days.dt.month().n_unique()
    if months < _MONTHS_THAT_SHOW_A_SWAP or (days.dt.day() > 12).any():
        return []
    return [
        f"Only days 1 to 12 occur, in {months} months: day and month may have been "
        "swapped, in the export or by `date_order`."
    ]
