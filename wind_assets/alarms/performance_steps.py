"""The performance rows of ``wind.alarms``, found from the days that changed and stored sums."""

from dataclasses import asdict, replace
from datetime import date, datetime

import polars as pl

from shared.days import ONE_DAY, Days, during, start_of
from shared.errors import ModelSkipped
from shared.lake.schema import conform
from shared.pipeline.step import Input, Outputs
from shared.pipeline.work import Work
from wind_assets.alarms.daily import weigh_days
from wind_assets.alarms.losses import describe_days, describe_losses
from wind_assets.alarms.neighbours import MAX_NEIGHBOURS, Candidates
from wind_assets.alarms.performance import Watch, watch_performance
from wind_assets.alarms.table import (
    ALARMS,
    PERFORMANCE,
    PERFORMANCE_DAYS,
    PERFORMANCE_SUMS,
    SERIOUS_LOSS_PCT,
)
from wind_assets.alarms.watching import daily_evidence, finished_days, received_until
from wind_assets.models import MODELS, MODELS_STEP
from wind_assets.novelty.model_kind import NOVELTY_KIND
from wind_assets.novelty.steps import PERFORMANCE_HOURS
from wind_assets.quality.steps import CHECKED_SCADA, CHECKED_STEP
from wind_assets.scores import SCORES, SCORES_STEP

_STRETCH_DAYS = 64
PERFORMANCE_INPUTS = (
    Input(SCORES_STEP, peers=lambda site: site.novelty.alarms.use_neighbours),
    # The last day's rows tell whether it is over, even if only a neighbour's have changed.
    Input(CHECKED_STEP, days_before=1),
    Input(MODELS_STEP),
)


def performance_alarms(work: Work) -> Outputs:
    """Give a turbine's episodes of lost performance, and the days behind them."""
    window = MODELS.training_days(work, NOVELTY_KIND.name)
    if window is None:
        return {}
    # The day before may only now count as over.
    since = work.since and work.since - ONE_DAY
    if since and since <= window[1]:
        # Every day is judged against the training window, so a change there reaches them all.
        since = None
    is_training = during(start_of(window[0]), start_of(window[1] + ONE_DAY))
    try:
        fresh = daily_evidence(*_hours(work, window, since), is_training)
    except ModelSkipped:
        return {}
    fresh = conform(fresh.with_columns(day=pl.col("ts").dt.date()), PERFORMANCE_SUMS.columns)
    is_fresh = pl.col("day") >= (since or date.min)
    sums = pl.concat([work.stored(PERFORMANCE_SUMS).filter(~is_fresh), fresh.filter(is_fresh)])
    days = sums.with_columns(ts=pl.col("day").cast(pl.Datetime("us", "UTC")))
    watch = watch_performance(weigh_days(days, is_training), work.settings.novelty.alarms)
    return {
        ALARMS: _losses(work, watch, since),
        PERFORMANCE_DAYS: describe_days(watch),
        PERFORMANCE_SUMS: sums,
    }


def _hours(work: Work, window: Days, since: date | None) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Read the training window and the days to judge: the turbine's own, and its neighbours'."""
    if work.settings.novelty.alarms.use_neighbours:
        by_turbine, candidates = _site_hours(work, window)
    else:
        by_turbine = {work.unit: work.read(PERFORMANCE_HOURS, days=window)}
        candidates = Candidates([])

    def in_training(turbine: str) -> pl.DataFrame:
        hours = by_turbine.get(turbine, PERFORMANCE_HOURS.empty())
        return hours.filter(pl.col("day").is_between(*window))

    until, names = _received_until(work), list(by_turbine)
    alike = candidates.by_likeness(finished_days(in_training(work.unit), until))
    neighbours = [names[row] for row in alike if names[row] != work.unit][:MAX_NEIGHBOURS]

    (first, last), turbines = work.span, [work.unit, *neighbours]
    before, after = (first, window[0] - ONE_DAY), (window[1] + ONE_DAY, last)
    parts = [in_training(name) for name in turbines] + [
        work.read(PERFORMANCE_HOURS, peers=turbines if neighbours else False, days=days)
        for days in ([(since, last)] if since else [before, after])
        if days[0] <= days[1]
    ]
    hours = pl.concat(parts)
    own, *theirs = (hours.filter(turbine=name).sort("ts") for name in turbines)
    return finished_days(own, until), theirs


def _received_until(work: Work) -> datetime:
    rows = work.read(CHECKED_SCADA, columns=["interval_s"])
    if rows.is_empty():
        # The last days' files are in, but those days have failed or are still to be built.
        rows = work.read(CHECKED_SCADA, columns=["interval_s"], days=work.span)
    return received_until(rows)


def _site_hours(work: Work, window: Days) -> tuple[dict[str, pl.DataFrame], Candidates]:
    """Read every turbine's hours once for all whose training windows are about the same."""
    first, last = (day.toordinal() // _STRETCH_DAYS * _STRETCH_DAYS for day in window)
    days = date.fromordinal(first), date.fromordinal(last + _STRETCH_DAYS - 1)

    def read() -> tuple[dict[str, pl.DataFrame], Candidates]:
        turbines = work.read(PERFORMANCE_HOURS, peers=True, days=days).partition_by("turbine")
        return {hours["turbine"][0]: hours for hours in turbines}, Candidates(turbines)

    return work.once_per_batch(days, read)


def _losses(work: Work, watch: Watch, since: date | None) -> pl.DataFrame:
    """Describe the episodes, except those that were over and stored by ``since``."""
    over = work.stored(ALARMS).filter(
        pl.col("ended_at") <= start_of(since or date.min), component=PERFORMANCE
    )
    found = ALARMS.frame([asdict(episode) for episode in watch.losses])
    kept = over.join(found, ["started_at", "raised_at", "ended_at"], "semi")
    described_already = set(kept["raised_at"])
    losses = [episode for episode in watch.losses if episode.raised_at not in described_already]
    if not losses:
        return kept
    days = (losses[0].started_at.date(), work.span[1])
    power = work.read(CHECKED_SCADA, columns=["interval_s", "power_kw"], days=days)
    scores = work.read(SCORES, columns=["novelty_p", "is_curtailed", "healthy_power_kw"], days=days)
    described = describe_losses(
        replace(watch, losses=losses), scores.join(power, on="ts"), work.settings.novelty.alpha
    ).with_columns(
        component=pl.lit(PERFORMANCE),
        severity=pl.col("loss_pct") / SERIOUS_LOSS_PCT,
        signals=pl.lit(["power_kw"]),
    )
    return pl.concat([kept, conform(described, ALARMS.columns)])
