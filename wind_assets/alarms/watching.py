"""From the hours of a site's turbines to one turbine's episodes of lost performance."""

from collections.abc import Iterable, Sequence
from datetime import datetime

import polars as pl

from shared.days import ONE_DAY, during
from shared.errors import ModelSkipped
from wind_assets.alarms.daily import sum_days, weigh_days
from wind_assets.alarms.neighbours import MAX_NEIGHBOURS, Candidates, compare_with_neighbours
from wind_assets.alarms.performance import Watch, watch_performance
from wind_assets.novelty.settings import PerformanceAlarmSettings


def watch_turbine(
    hours: pl.DataFrame,
    others: Iterable[pl.DataFrame],
    settings: PerformanceAlarmSettings,
    *,
    training: tuple[datetime, datetime],
    until: datetime,
) -> Watch:
    """Follow one turbine through its whole history.

    Parameters
    ----------
    hours, others
        `summarise_hours` of this turbine, and of each other turbine of the site.
    training
        Start and end of the window that its model learnt from.
    until
        The end of its data.

    Raises
    ------
    ModelSkipped
        If it never ran freely in the training window.
    """
    is_training = during(*training)
    others = list(others) if settings.use_neighbours else []
    candidates = Candidates([other.filter(is_training) for other in others])
    hours = finished_days(hours, until)
    neighbours = [others[row] for row in candidates.by_likeness(hours)[:MAX_NEIGHBOURS]]
    days = daily_evidence(hours, neighbours, is_training)
    return watch_performance(weigh_days(days, is_training), settings)


def finished_days(hours: pl.DataFrame, until: datetime) -> pl.DataFrame:
    """Leave out a day that is not over, so that its remaining hours cannot withdraw an alarm."""
    return hours.filter(pl.col("ts").dt.truncate("1d") + ONE_DAY <= until)


def daily_evidence(
    hours: pl.DataFrame, neighbours: Sequence[pl.DataFrame], is_training: pl.Expr
) -> pl.DataFrame:
    """Give `sum_days` for the days in ``hours``, which must include the training window."""
    if hours.filter(is_training).is_empty():
        raise ModelSkipped("the training window holds no hour of free running")
    return sum_days(compare_with_neighbours(hours, neighbours, is_training), is_training)


def received_until(rows: pl.DataFrame) -> datetime:
    """Give the end of the last interval."""
    moment: datetime = rows.select((pl.col("ts") + pl.duration(seconds="interval_s")).max()).item()
    return moment
