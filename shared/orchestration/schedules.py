"""The jobs that bring a whole home up to date, and their schedules. None needs the sensors."""

from datetime import UTC, date, datetime, timedelta

import dagster as dg
import polars as pl

from shared.errors import reraise_interrupt
from shared.inbox.vanished import missing_sites
from shared.lake.quoting import literal, literals
from shared.lake.store import Lake
from shared.lake.upkeep import count_files, make_room, tidy
from shared.locks import PLANNING_LOCK, locked
from shared.orchestration.backoff import WAVE_TAG
from shared.orchestration.driver import CATCH_UP_JOB, CatchUp
from shared.orchestration.preparing import prepare
from shared.orchestration.results import asset_key
from shared.pipeline import ledger
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.staleness import Staleness
from shared.pipeline.work import Refit
from shared.settings.platform import ScheduleSettings

REFIT_DAYS = {"never": "1 * *", "monthly": "1 * *", "weekly": "* * 0"}


def schedules(pipeline: Pipeline, settings: ScheduleSettings) -> list[dg.ScheduleDefinition]:
    """Declare both schedules. The refit one is off unless the settings ask for it."""
    at = f"{settings.daily_at.minute} {settings.daily_at.hour}"
    running, stopped = dg.DefaultScheduleStatus.RUNNING, dg.DefaultScheduleStatus.STOPPED
    return [
        dg.ScheduleDefinition(
            "daily_schedule",
            job=daily_job(pipeline),
            cron_schedule=f"{at} * * *",
            execution_timezone=settings.timezone,
            default_status=running,
        ),
        dg.ScheduleDefinition(
            "refit_schedule",
            job=refit_job(pipeline),
            cron_schedule=f"{at} {REFIT_DAYS[settings.refit]}",
            execution_timezone=settings.timezone,
            default_status=stopped if settings.refit == "never" else running,
        ),
    ]


def daily_job(pipeline: Pipeline) -> dg.JobDefinition:
    @dg.op(out=dg.Out(dg.Nothing))
    def build_yesterday_and_stale(
        context: dg.OpExecutionContext, lake: dg.ResourceParam[Lake]
    ) -> None:
        """Build yesterday's partitions and everything stale or failed, then publish."""
        yesterday = datetime.now(UTC).date() - timedelta(days=1)
        is_due = f"site IS NULL AND asset IN {literals(own.name for own in pipeline.tasks)}"
        is_due = f"day = {literal(yesterday)}" + f" OR ({is_due})" * bool(pipeline.tasks)
        make_room(pipeline.home)
        prepare(pipeline, lake)
        ledger.mark_stale(lake, lake.read(ledger.PARTITIONS, where=is_due))
        failure = None
        try:
            _catch_up(pipeline, context, lake, "never")
        except Exception as error:
            # Upkeep follows whatever became of the runs, unless this one is being terminated.
            reraise_interrupt(error)
            failure = error
        before = count_files(lake)
        tidy(lake)
        context.log.info("Upkeep took the lake from %d files to %d.", before, count_files(lake))
        _warn_of_silence(pipeline, context, lake, yesterday)
        if failure:
            raise failure

    @dg.job(description="Builds yesterday and anything stale, publishes, and tidies the lake.")
    def daily() -> None:
        build_yesterday_and_stale()

    return daily


def refit_job(pipeline: Pipeline) -> dg.JobDefinition:
    @dg.op(out=dg.Out(dg.Nothing))
    def challenge_models(context: dg.OpExecutionContext, lake: dg.ResourceParam[Lake]) -> None:
        """Fit new models, promote those that are no worse on held-out days, and re-score."""
        _catch_up(pipeline, context, lake, "if_no_worse")

    @dg.job(description="Refits every model, and promotes it only if it is no worse.")
    def refit() -> None:
        challenge_models()

    return refit


def catch_up_job(pipeline: Pipeline) -> dg.JobDefinition:
    @dg.op(out=dg.Out(dg.Nothing))
    def build_what_is_stale(context: dg.OpExecutionContext, lake: dg.ResourceParam[Lake]) -> None:
        """Read settled files, and carry every change through to the report."""
        settle_seconds: float | None = pipeline.load_settings().schedule.settle_seconds
        # Files may still be arriving when the rescoring sensor asks.
        if context.run.tags.get(WAVE_TAG, FILES.name) != FILES.name:
            settle_seconds = None
        with locked(pipeline.home, PLANNING_LOCK):
            CatchUp(pipeline, lake, context).run("never", settle_seconds).raise_crashes()

    @dg.job(name=CATCH_UP_JOB, description="Builds all that is new or stale, in one run.")
    def job() -> None:
        build_what_is_stale()

    return job


class ChosenDays(dg.Config):
    """Days as ``2016-03-01``. With no site or unit, all are taken."""

    first_day: str
    last_day: str
    site: str | None = None
    unit: str | None = None


def rebuild_job(pipeline: Pipeline) -> dg.JobDefinition:
    @dg.op(out=dg.Out(dg.Nothing))
    def days(
        context: dg.OpExecutionContext, config: ChosenDays, lake: dg.ResourceParam[Lake]
    ) -> None:
        """Build the chosen days of every asset again, and whatever changes with them."""
        among = {name: [own] for name in ("site", "unit") if (own := getattr(config, name))}
        span = date.fromisoformat(config.first_day), date.fromisoformat(config.last_day)
        if (chosen := lake.read(ledger.PARTITIONS, among=among, days=span)).is_empty():
            raise dg.Failure(
                "There is no data for that choice. `sunvane status` says what there is."
            )
        ledger.mark_stale(lake, chosen)
        _catch_up(pipeline, context, lake, "never")

    @dg.job(description="Backfills any days, also those before the calendar's first.")
    def rebuild_days() -> None:
        days()

    return rebuild_days


def _catch_up(pipeline: Pipeline, context: dg.OpExecutionContext, lake: Lake, refit: Refit) -> None:
    settle_seconds = pipeline.load_settings().schedule.settle_seconds
    with locked(pipeline.home, PLANNING_LOCK):
        tally = CatchUp(pipeline, lake, context).run(refit, settle_seconds)
    context.log.info("Partitions built: %s", dict(tally.built))
    tally.crashes |= missing_sites(lake)
    tally.raise_crashes()


def _warn_of_silence(
    pipeline: Pipeline, context: dg.OpExecutionContext, lake: Lake, yesterday: date
) -> None:
    staleness = Staleness(lake, pipeline.load_settings())
    for step in (step for step in pipeline.steps if step.merges_files):
        silent = staleness.spans(step.domain).filter(pl.col("last_day") < yesterday)
        names = [f"{site}/{unit} (last on {last})" for site, unit, _, last in silent.rows()]
        if names:
            message = f"Nothing for {yesterday} from {', '.join(names)}."
            context.log.warning("%s", message)
            context.log_event(
                dg.AssetObservation(asset_key(step.name), message, {"silent": len(names)})
            )
