"""The performance rows of ``wind.alarms``, found from the days that changed and stored sums."""

from dataclasses import asdict, replace
from datetime import date, datetime
from functools import partial

import polars as pl

from shared.days import ONE_DAY, Days, start_of
from shared.errors import ModelSkipped
from shared.lake.schema import conform
from shared.pipeline.step import Input, Outputs
from shared.pipeline.work import Work
from wind_assets.alarms.tables import ALARMS, PERFORMANCE, SERIOUS_LOSS_PCT
from wind_assets.intake.tables import MODELS
from wind_assets.novelty.model_kind import NOVELTY_KIND
from wind_assets.novelty.settings import NoveltySite
from wind_assets.novelty.tables import PERFORMANCE_HOURS
from wind_assets.performance.alarms import LossHistory, detect_losses, received_until
from wind_assets.performance.description import describe_days, describe_losses
from wind_assets.performance.neighbours import SiteHours
from wind_assets.performance.tables import PERFORMANCE_DAYS, PERFORMANCE_SUMS
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA
from wind_assets.scores import SCORES, SCORES_STEP

_STRETCH_DAYS = 64
PERFORMANCE_INPUTS = (
    Input(SCORES_STEP, peers=lambda site: site.novelty.alarms.use_neighbours),
    # The last day's rows tell whether it is over, even if only a neighbour's have changed.
    Input(CHECKED_STEP, days_before=1),
    Input(MODELS),
)


def performance_alarms(work: Work[NoveltySite]) -> Outputs:
    """Give a turbine's episodes of lost performance, and the days behind them."""
    window = MODELS.training_days(work, NOVELTY_KIND.name)
    if window is None:
        return {}
    # The day before may only now count as over.
    since = work.since and work.since - ONE_DAY
    if since and since <= window[1]:
        # Every day is judged against the training window, so a change there reaches them all.
        since = None
    site = _site_hours(work, window)
    if work.unit not in site.hours:
        return {}
    stored = work.stored(PERFORMANCE_SUMS).with_columns(
        ts=pl.col("day").cast(pl.Datetime("us", "UTC"))
    )
    try:
        history, sums = detect_losses(
            work.unit,
            site,
            work.settings.novelty.alarms,
            training=(start_of(window[0]), start_of(window[1] + ONE_DAY)),
            until=_received_until(work),
            read_hours=partial(_read_hours, work, site, window, since),
            earlier=(stored, since) if since else None,
        )
    except ModelSkipped:
        return {}
    return {
        ALARMS: _losses(work, history, since),
        PERFORMANCE_DAYS: describe_days(history),
        PERFORMANCE_SUMS: sums,
    }


def _read_hours(
    work: Work[NoveltySite], site: SiteHours, window: Days, since: date | None, names: list[str]
) -> list[pl.DataFrame]:
    """Give each turbine's hours of the training window, and of the days to judge."""
    first, last = work.span
    before, after = (first, window[0] - ONE_DAY), (window[1] + ONE_DAY, last)
    parts = [site.hours[name].filter(pl.col("day").is_between(*window)) for name in names] + [
        work.read(PERFORMANCE_HOURS, peers=names if names[1:] else False, days=days)
        for days in ([(since, last)] if since else [before, after])
        if days[0] <= days[1]
    ]
    hours = pl.concat(parts)
    return [hours.filter(turbine=name).sort("ts") for name in names]


def _received_until(work: Work[NoveltySite]) -> datetime:
    rows = work.read(CHECKED_SCADA, columns=["interval_s"])
    if rows.is_empty():
        # The last days' files are in, but those days have failed or are still to be built.
        rows = work.read(CHECKED_SCADA, columns=["interval_s"], days=work.span)
    return received_until(rows)


def _site_hours(work: Work[NoveltySite], window: Days) -> SiteHours:
    """Read every turbine's hours once for all whose training windows are about the same."""
    if not work.settings.novelty.alarms.use_neighbours:
        return SiteHours({work.unit: work.read(PERFORMANCE_HOURS, days=window)})
    first, last = (day.toordinal() // _STRETCH_DAYS * _STRETCH_DAYS for day in window)
    days = date.fromordinal(first), date.fromordinal(last + _STRETCH_DAYS - 1)

    def read() -> SiteHours:
        turbines = work.read(PERFORMANCE_HOURS, peers=True, days=days).partition_by("turbine")
        return SiteHours({hours["turbine"][0]: hours for hours in turbines})

    return work.once_per_batch(days, read)


def _losses(work: Work[NoveltySite], history: LossHistory, since: date | None) -> pl.DataFrame:
    """Describe the episodes, except those that were over and stored by ``since``."""
    over = work.stored(ALARMS).filter(
        pl.col("ended_at") <= start_of(since or date.min), component=PERFORMANCE
    )
    found = ALARMS.frame([asdict(episode) for episode in history.losses])
    kept = over.join(found, ["started_at", "raised_at", "ended_at"], "semi")
    described_already = set(kept["raised_at"])
    losses = [episode for episode in history.losses if episode.raised_at not in described_already]
    if not losses:
        return kept
    days = (losses[0].started_at.date(), work.span[1])
    power = work.read(CHECKED_SCADA, columns=["interval_s", "power_kw"], days=days)
    scores = work.read(SCORES, columns=["novelty_p", "is_curtailed", "healthy_power_kw"], days=days)
    described = describe_losses(
        replace(history, losses=losses), scores.join(power, on="ts"), work.settings.novelty.alpha
    ).with_columns(
        component=pl.lit(PERFORMANCE),
        severity=pl.col("loss_pct") / SERIOUS_LOSS_PCT,
        signals=pl.lit(["power_kw"]),
    )
    return pl.concat([kept, conform(described, ALARMS.columns)])
