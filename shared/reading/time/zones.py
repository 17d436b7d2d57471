"""Turning local clock times into UTC, through the days on which clocks change."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import available_timezones

import polars as pl

from shared.reading.formats.table import Heading
from shared.reading.notes import Reading, SettingNeededError, counted, first_place, left_out, shown
from shared.reading.time.stamps import CLOCK, IS_UTC

Zone = str | timedelta
"""A zone's name, or a fixed offset from UTC."""

# After a point stand either minutes or a fraction of an hour; real zones keep the two apart.
_MINUTES_AFTER_POINT = {"0": 0, "00": 0, "30": 30, "5": 30, "50": 30, "45": 45, "75": 45}
_UTC_NAME = re.compile(
    r"(?<![a-z])(?:utc|gmt)(?:\s*(?P<sign>[-+−–])\s*(?P<hours>[01]?\d)"
    rf"(?::?(?P<minutes>[0-5]\d)|[.,](?P<decimals>{'|'.join(_MINUTES_AFTER_POINT)}))?"
    r"h?(?!\d|[-\s]*min))?(?![a-z])",
    re.IGNORECASE,
)
_SECOND = timedelta(seconds=1)


def zone_of(heading: Heading, position: int, declared: str | None) -> tuple[Zone | None, list[str]]:
    """Return the zone of a column's naive stamps: the file's word, else the setting."""
    said = heading.stated("time ?_?zone")
    if said and "/" in said and said in available_timezones():
        stated: Zone = said
    elif found := _UTC_NAME.fullmatch(said or "") or _UTC_NAME.search(
        f"{heading.names[position]} {heading.unit_below(position)}"
    ):
        said, stated = found[0], _offset(found) or "UTC"
    elif said and declared:
        return declared, [
            f"The file's time zone {shown(said)} is not one we know, so `timezone` "
            f"({declared}) was used."
        ]
    else:
        return declared, []
    if declared in (None, stated):
        return stated, []
    return stated, [
        f"The file states its time zone as {shown(said)}, which was used in place "
        f"of `timezone` ({declared})."
    ]


def _offset(found: re.Match[str]) -> timedelta:
    minutes = _MINUTES_AFTER_POINT.get(found["decimals"], int(found["minutes"] or 0))
    offset = timedelta(hours=int(found["hours"] or 0), minutes=minutes)
    return offset if found["sign"] == "+" else -offset


def to_utc(
    rows: pl.DataFrame, zone: Zone | None, *, is_series: bool, marks_end: bool = False
) -> Reading:
    """Add ``ts``, the UTC time of each row's `CLOCK`.

    Parameters
    ----------
    rows : polars.DataFrame
        In the file's order, with ``unit`` and the stamp's text in ``written``.
    is_series : bool
        In a series, the order of rows tells the two passes of a repeated hour
        apart, and a time that never was gets no ``ts``. A log takes the first pass
        and the hour after.
    marks_end : bool
        Whether stamps end their intervals, as the first skipped time then can.
    """
    clock = pl.col(CLOCK)
    is_naive = ~pl.col(IS_UTC) & clock.is_not_null()
    as_utc = clock.dt.replace_time_zone("UTC")
    if zone == "UTC" or not rows.select(is_naive.any()).item():
        return Reading(rows.with_columns(ts=as_utc))
    if zone is None:
        raise SettingNeededError(
            f"its timestamps carry no UTC offset "
            f"({first_place(rows.filter(is_naive), 'written')}). Set `timezone`, "
            'such as "UTC" or "Europe/Paris".',
            "timezone",
        )
    if isinstance(zone, timedelta):
        return Reading(
            rows.with_columns(ts=pl.when(is_naive).then(as_utc - zone).otherwise(as_utc))
        )

    def localized(stamp: pl.Expr, ambiguous: str) -> pl.Expr:
        local = stamp.dt.replace_time_zone(zone, ambiguous=pl.lit(ambiguous), non_existent="null")
        return pl.when(is_naive).then(local.dt.convert_time_zone("UTC")).otherwise(as_utc)

    first = localized(clock, "earliest")
    if not is_series:
        later = localized(clock + timedelta(hours=1), "earliest")
        return Reading(rows.with_columns(ts=first.fill_null(later)))
    if marks_end:
        first = first.fill_null(localized(clock - _SECOND, "earliest") + _SECOND)
    rows = rows.with_columns(ts=first, second_pass=localized(clock, "latest"))
    warnings = left_out(
        rows.filter(pl.col("ts").is_null() & is_naive),
        f"at times that the clocks of {zone} skipped, so `timezone` may have to be "
        "one without summer time, such as Etc/GMT-1 for UTC+1",
        "written",
    )
    settled = _settle_repeated_hours(rows)
    return Reading(settled.rows.drop("second_pass"), warnings + settled.warnings)


def _settle_repeated_hours(rows: pl.DataFrame) -> Reading:
    repeated = rows.with_row_index("at").filter(pl.col("ts") != pl.col("second_pass"))
    if repeated.is_empty():
        return Reading(rows)
    step = pl.col(CLOCK).diff().over("unit").dt.total_seconds()
    forwards, backwards = rows.select(up=(step > 0).sum(), down=(step < 0).sum()).row(0)
    is_ordered = min(forwards, backwards) <= max(2, 0.1 * max(forwards, backwards))
    if backwards > forwards:
        repeated = repeated.reverse()

    moved, doubtful = [], []
    for _, hour in repeated.group_by("unit", pl.col(CLOCK).dt.date().alias("date")):
        is_second, is_certain = _second_pass(hour[CLOCK].to_list())
        moved.append(hour.filter(is_second))
        if not (is_certain and is_ordered):
            doubtful.append(hour)
    second = pl.concat(moved).sort("at")
    ts = rows["ts"].clone().scatter(second["at"], second["second_pass"])
    warnings = []
    if doubtful:
        unsure = pl.concat(doubtful).sort("at")
        warnings.append(
            f"The order of rows does not show which pass of the repeated autumn hour "
            f"is meant in {counted(unsure.height, 'row')} "
            f"({first_place(unsure, 'written')}); a time's first row was taken as "
            "summer time. Check `timezone`, or export with UTC offsets."
        )
    return Reading(rows.with_columns(ts), warnings)


def _second_pass(clocks: Sequence[datetime]) -> tuple[list[bool], bool]:
    """Tell which stamps of a repeated hour are its second pass, and if that is sure."""
    turns = [at for at, (a, b) in enumerate(pairwise(clocks), start=1) if b < a]
    if len(turns) == 1:
        return [at >= turns[0] for at in range(len(clocks))], True
    seen: Counter[datetime] = Counter()
    is_second = []
    for clock in clocks:
        is_second.append(seen[clock] % 2 == 1)
        seen[clock] += 1
    return is_second, set(seen.values()) == {2} and len(seen) == 1
