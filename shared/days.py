"""Ranges of days, and where a UTC day starts."""

from datetime import UTC, date, datetime, time, timedelta

# The first day and the last.
Days = tuple[date, date]
ONE_DAY = timedelta(days=1)


def start_of(day: date) -> datetime:
    """Give the UTC midnight at which a day starts."""
    return datetime.combine(day, time(), UTC)
