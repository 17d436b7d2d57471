"""Alarms for a lasting loss of power, from one turbine's days."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime

import numpy as np
import polars as pl

from shared.days import ONE_DAY, during, start_of
from shared.errors import ModelSkipped
from shared.statistics import circular_blocks, weighted_mean
from wind_assets.alarms.episodes import Cusum, Episode, EpisodeFinder, Persistence
from wind_assets.novelty.settings import PerformanceAlarmSettings
from wind_assets.performance.days import daily_scatter, sum_days, weigh_days
from wind_assets.performance.neighbours import SiteHours, compare_with_neighbours

_MERGE_WITHIN = 5 * ONE_DAY
_FINDERS = {
    name: EpisodeFinder(rule, step=ONE_DAY, max_gap=7 * ONE_DAY, merge_within=_MERGE_WITHIN)
    for name, rule in (("cusum", Cusum(release=0.25)), ("persistence", Persistence(4, 6)))
}
# No day adds more than this, and CUSUM thresholds start above it: one day is never an alarm.
_LARGEST_EVIDENCE = 0.08
_THRESHOLDS = {"cusum": np.geomspace(0.1, 0.8, 16), "persistence": np.geomspace(0.004, 0.07, 16)}
_TOLERATED_GAIN, _GAIN_THRESHOLD = 0.05, 0.25
_BLOCK_DAYS = 10
_RESAMPLED_ALARMS = 15
_LEAST_RESAMPLED_YEARS = 5
_LEAST_REFERENCE_DAYS = 7
_CONFIRMATION_WINDOW = 28 * ONE_DAY
_PATIENCE = 10 * ONE_DAY

_NET_LOSS = pl.col("loss") - pl.col("baseline")


@dataclass(frozen=True)
class LossHistory:
    """One turbine's judged days, and the episodes among them.

    Attributes
    ----------
    days
        As given, with `baseline` held through each episode, `net_loss` above it, and the
        `value` that each day gave the rule.
    losses
        Episodes of real loss, as far as the neighbours can tell.
    anemometer_drifts
        Episodes that the anemometer's departure from the neighbours' explains.
    """

    days: pl.DataFrame
    losses: list[Episode]
    anemometer_drifts: list[Episode]


def detect_losses(
    turbine: str,
    site: SiteHours,
    settings: PerformanceAlarmSettings,
    *,
    training: tuple[datetime, datetime],
    until: datetime,
    read_hours: Callable[[list[str]], list[pl.DataFrame]] | None = None,
    earlier: tuple[pl.DataFrame, date] | None = None,
) -> tuple[LossHistory, pl.DataFrame]:
    """Find one turbine's episodes of lost performance. The asset and the evaluation both call this.

    Parameters
    ----------
    turbine : str
        Its name in ``site``.
    site : SiteHours
        The hours of the site's turbines. They must cover the training window.
    settings : PerformanceAlarmSettings
        The rule, the false-alarm budget and whether to use neighbours.
    training : tuple[datetime, datetime]
        Start and end of the window that the healthy curve was fitted to.
    until : datetime
        The end of the turbine's data. A day that is not over by then is left out.
    read_hours : callable, optional
        Gives the named turbines' hours of the training window and of the days to judge, if ``site``
        does not hold them all.
    earlier : tuple[polars.DataFrame, date], optional
        Daily sums from an earlier call, and the first day on which they no longer hold.

    Returns
    -------
    tuple
        The judged days with their episodes, and the daily sums to store.

    Raises
    ------
    ModelSkipped
        If it never ran freely in the training window.

    References
    ----------
    .. [1] Sunvane's own method. See "How an alarm is raised" in docs/methods/novelty.md.
    """
    is_training = during(*training)
    # The remaining hours of an unfinished day could still withdraw an alarm.
    is_finished = pl.col("ts").dt.truncate("1d") + ONE_DAY <= until
    in_training = site.hours[turbine].filter(is_training, is_finished)
    if in_training.is_empty():
        raise ModelSkipped("the training window holds no hour of free running")
    names = [turbine, *(site.neighbours(turbine, in_training) if settings.use_neighbours else [])]
    own, *theirs = read_hours(names) if read_hours else (site.hours[name] for name in names)
    compared = compare_with_neighbours(own.filter(is_finished), theirs, is_training)
    sums = sum_days(compared, is_training)
    if earlier:
        stored, is_fresh = earlier[0].select(sums.columns), pl.col("ts") >= start_of(earlier[1])
        sums = pl.concat([stored.filter(~is_fresh), sums.filter(is_fresh)])
    return find_loss_episodes(weigh_days(sums, is_training), settings), sums


def find_loss_episodes(days: pl.DataFrame, settings: PerformanceAlarmSettings) -> LossHistory:
    """Raise alarms where the daily loss adds up, at a threshold tuned on healthy training days.

    Parameters
    ----------
    days : polars.DataFrame
        The result of `weigh_days`.
    settings : PerformanceAlarmSettings
        The rule, the tolerated loss [%] and the false alarms allowed in a year.

    References
    ----------
    .. [1] Sunvane's own method. See "How an alarm is raised" in docs/methods/novelty.md.
    """
    scatter = daily_scatter(days, "loss") * pl.col("roughness")
    allowance = scatter.clip(lower_bound=settings.tolerated_loss_pct / 100)
    excess = (_NET_LOSS - allowance).clip(-_LARGEST_EVIDENCE, _LARGEST_EVIDENCE)
    evidence = (pl.col("weight") * excess).clip(upper_bound=_LARGEST_EVIDENCE).alias("value")

    finder, budget = _FINDERS[settings.rule], settings.false_alarms_per_year
    healthy = days.filter("is_reference").select(evidence).to_series()
    threshold = finder.tune_threshold(
        [_resampled(healthy, years=max(_RESAMPLED_ALARMS / budget, _LEAST_RESAMPLED_YEARS))],
        episodes_per_year=budget,
        candidates=_THRESHOLDS[settings.rule].tolist(),
    )

    # Each episode's end is found with the baseline held, or a lasting fault would become it.
    episodes: list[Episode] = []
    while later := finder.find(days.select("ts", evidence), threshold)[len(episodes) :]:
        held = _hold_baseline(days, replace(later[0], ended_at=None))
        episodes.append(finder.find(held.select("ts", evidence), threshold)[len(episodes)])
        days = _hold_baseline(days, episodes[-1])

    days = days.with_columns(evidence, net_loss=_NET_LOSS)
    confirmed = [(episode, _confirmed_at(days, episode)) for episode in episodes]
    return LossHistory(
        days,
        losses=[replace(episode, raised_at=moment) for episode, moment in confirmed if moment],
        anemometer_drifts=[
            *(
                episode
                for episode, moment in confirmed
                if not moment and _is_its_own(days, episode)
            ),
            *_low_readings(days),
        ],
    )


def _is_its_own(days: pl.DataFrame, episode: Episode) -> bool:
    """Two anemometers differ as much from either side. At fault is the one whose curve moved."""
    own, net = (
        days.filter(during(episode.started_at, episode.ended_at))
        .select(weighted_mean(pl.col(name), pl.col("weight")) for name in ("own_loss", "net_loss"))
        .row(0)
    )
    return bool(own > net / 2)


def _low_readings(days: pl.DataFrame) -> list[Episode]:
    """Find spells in which power beats the curve while the wind reads below the neighbours'."""
    if "raw_wind_excess" not in days:
        return []
    gain = -pl.max_horizontal("own_loss", "loss", pl.col("raw_wind_excess").fill_null(0))
    evidence = pl.col("weight") * (gain - _TOLERATED_GAIN).clip(
        -_LARGEST_EVIDENCE, _LARGEST_EVIDENCE
    )
    return _FINDERS["cusum"].find(days.select("ts", value=evidence), _GAIN_THRESHOLD)


def _hold_baseline(days: pl.DataFrame, episode: Episode) -> pl.DataFrame:
    """Keep the baseline as it was at the raise, for as long as the episode could reopen."""
    is_after = pl.col("ts") >= episode.raised_at
    is_held = is_after
    if episode.ended_at:
        is_held &= pl.col("ts") < episode.ended_at + _MERGE_WITHIN
    baseline, roughness = pl.col("baseline"), pl.col("roughness")
    # A passing gain may still fade from it, or a return to normal would never clear.
    held = pl.max_horizontal(baseline.filter(~is_after).last(), baseline.clip(upper_bound=0))
    return days.with_columns(
        baseline=pl.when(is_held).then(held).otherwise(baseline),
        roughness=pl.when(is_held).then(roughness.filter(~is_after).last()).otherwise(roughness),
    )


def _resampled(healthy: pl.Series, years: float) -> pl.DataFrame:
    """Splice random blocks of healthy days into many years.

    A year or less holds too few alarms to count, so a threshold tuned on it directly
    would hang on its one worst week.
    """
    n_blocks = round(years * 365 / _BLOCK_DAYS) if len(healthy) >= _LEAST_REFERENCE_DAYS else 0
    starts = np.random.default_rng(0).random(n_blocks) * len(healthy)
    offsets = np.arange(_BLOCK_DAYS)
    blocks = circular_blocks(healthy.to_numpy(), starts.astype(np.int64)[:, None], offsets)
    return pl.DataFrame({"value": blocks.ravel()}).with_columns(
        ts=datetime(2000, 1, 1, tzinfo=UTC) + pl.duration(days=pl.int_range(pl.len()))
    )


def _confirmed_at(days: pl.DataFrame, episode: Episode) -> datetime | None:
    """Give the first moment of the alarm at which the anemometer does not explain it.

    A real loss leaves the wind's excess at zero and a drifting anemometer makes it equal
    the loss, so the line is drawn halfway. A margin of one standard error favours the turbine
    at first and, as the days pass, the alarm.
    """
    weight, loss, excess = pl.col("weight"), pl.col("net_loss"), pl.col("wind_excess")
    trailing = (
        days.filter(pl.col("ts") >= episode.started_at)
        .rolling("ts", period=_CONFIRMATION_WINDOW)
        .agg(
            weighted_mean(loss, weight),
            weighted_mean(excess, weight),
            weight.sum(),
            pl.col("value").last(),
        )
    )
    waited = ((pl.col("ts") - episode.started_at) / _PATIENCE).clip(0, 1)
    standard_error = daily_scatter(days, "wind_excess") / weight.sqrt()
    is_explained = excess > loss / 2 + (2 * waited - 1) * standard_error
    is_losing = pl.col("value") > 0
    known_at = pl.col("ts") + ONE_DAY
    is_open = known_at >= episode.raised_at
    if episode.ended_at:
        is_open &= known_at < episode.ended_at
    confirmed = trailing.filter(is_open, is_losing, ~is_explained.fill_null(False))
    moment: datetime | None = confirmed.select(known_at.first()).item()
    return moment


def received_until(rows: pl.DataFrame) -> datetime:
    """Give the end of the last interval."""
    moment: datetime = rows.select((pl.col("ts") + pl.duration(seconds="interval_s")).max()).item()
    return moment
