"""Ranges of days and of time."""

from datetime import UTC, date, datetime, time, timedelta

import polars as pl

# The first day and the last.
Days = tuple[date, date]
ONE_DAY = timedelta(days=1)


def start_of(day: date) -> datetime:
    """Give the UTC midnight at which a day starts."""
    return datetime.combine(day, time(), UTC)


def during(start: datetime, end: datetime | None) -> pl.Expr:
    """True where ``ts`` lies from ``start`` up to ``end``, if there is one."""
    return pl.col("ts").is_between(start, end, closed="left") if end else pl.col("ts") >= start
