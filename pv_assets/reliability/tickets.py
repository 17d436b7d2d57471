"""Up and down periods from an O&M logbook, and how far they agree with what was detected."""

from datetime import timedelta

import polars as pl

from pv_assets.reliability.periods import DOWN
from pv_assets.states import State
from pv_assets.tracker import Location

_OTHER_EQUIPMENT = (
    "invert|module|panel|string|combiner|meter|transformer|fuse|cable|grid|weather|pyrano|scada"
    "|fence|vegetation|clean|inspect"
)
# A ticket is opened some days after a stall begins, and closed some days after it ends.
SLACK = timedelta(days=7)


def tracker_tickets(failures: pl.DataFrame, location: Location) -> pl.DataFrame:
    """Give ``tracker``, ``opened`` and ``closed`` of the entries that name a tracker, by day.

    Those about other equipment are left out. One with no closing date has a null ``closed``.
    """
    own = failures.drop_nulls("tracker").filter(~pl.col("component").str.contains(_OTHER_EQUIPMENT))
    days = own.select(
        "tracker", opened=location.day_of(pl.col("ts")), closed=location.day_of(pl.col("closed_ts"))
    )
    return days.unique().sort("tracker", "opened")


def ticket_days(tickets: pl.DataFrame, trackers: list[str]) -> pl.DataFrame:
    """Give every tracker a ``state`` for each day from the first ticket to the last.

    A tracker is down from the day its ticket opens to the day before it closes, and for one day if
    no closing is given. ``trackers`` adds those that never had a ticket.
    """
    last_down = pl.max_horizontal("opened", pl.col("closed") - timedelta(days=1))
    down = (
        tickets.select("tracker", day=pl.date_ranges("opened", last_down)).explode("day").unique()
    )
    # Each end of the record has a day of work, so that its first and last outage are whole.
    calendar = down.select(
        day=pl.date_range(pl.min("day") - timedelta(days=1), pl.max("day") + timedelta(days=1))
    )
    names = pl.DataFrame({"tracker": sorted({*trackers, *tickets["tracker"]})})
    days = names.join(calendar, how="cross").join(
        down.with_columns(state=pl.lit(State.FAILED.value)), ["tracker", "day"], "left"
    )
    return days.with_columns(
        pl.col("state").fill_null(State.WORKING.value),
        energy_kwh=pl.lit(None, pl.Float64),
        lost_energy_kwh=pl.lit(None, pl.Float64),
    )


def agreement(tickets: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Count, by tracker, the tickets in the measured time and the outages that each side shares."""
    watched = periods.group_by("tracker").agg(first=pl.min("start_day"), last=pl.max("end_day"))
    seen = (
        tickets.join(watched, "tracker")
        .filter(pl.col("opened").is_between("first", "last"))
        .with_row_index()
    )
    outages = periods.filter(pl.col("state") == DOWN, "is_new_failure")
    pairs = seen.join(outages, "tracker").filter(
        pl.col("opened") <= pl.col("end_day") + SLACK,
        pl.coalesce("closed", "opened") >= pl.col("start_day") - SLACK,
    )
    counts = [
        seen.group_by("tracker").len("n_tickets"),
        outages.group_by("tracker").len("n_detected"),
        pairs.group_by("tracker").agg(
            n_tickets_detected=pl.n_unique("index"), n_detected_ticketed=pl.n_unique("start_day")
        ),
    ]
    for count in counts:
        watched = watched.join(count, "tracker", "left")
    return watched.drop("first", "last").fill_null(0)
