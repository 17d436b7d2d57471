"""The two sensors that keep a home up to date: one for the inbox, one for everything after it.

Neither keeps a cursor. Each tick compares the ledger with the files and settings, so
nothing is missed after a restart, a crash or a run started by hand.
"""

import threading
import time
from collections.abc import Callable

import dagster as dg

from shared.dagster_internals.daemon import definitions_reloader, is_backfilling
from shared.errors import UserError
from shared.inbox.scan import Changes, Router, find_changes
from shared.inbox.vanished import describe_missing
from shared.lake.publish import retry_swap
from shared.lake.store import Lake
from shared.locks import PLANNING_LOCK, is_held
from shared.orchestration import liveness
from shared.orchestration.backoff import WAVE_TAG, resting_assets
from shared.orchestration.jobs import Jobs
from shared.orchestration.schedules import catch_up_job
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.hashing import digest
from shared.pipeline.planner import next_wave
from shared.pipeline.staleness import Staleness

TICK_SECONDS = 5
# While files keep coming, the settled ones wait this many settling times for the rest, so that
# first models are not fitted on the first file of a bulk copy.
PATIENCE = 30
Requests = list[dg.RunRequest] | dg.SkipReason


class Watcher:
    """Holds what the sensors share between ticks, so that an idle tick costs next to nothing."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs, self._pipeline = jobs, jobs.pipeline
        self._loaded_shape = _shape(jobs.pipeline)
        self._ticking, self._reloading = threading.Lock(), threading.Lock()
        self._lake: Lake | None = None
        self._idle_at: int | None = None
        self._asked_at: int | None = None

    def sensors(self) -> list[dg.SensorDefinition]:
        job = catch_up_job(self._pipeline)

        def sensor(name: str, description: str, watches_inbox: bool) -> dg.SensorDefinition:
            return dg.SensorDefinition(
                name,
                description=description,
                evaluation_fn=lambda context: self._tick(context, watches_inbox),
                job=job,
                minimum_interval_seconds=TICK_SECONDS,
                default_status=dg.DefaultSensorStatus.RUNNING,
            )

        return [
            sensor("inbox", "Carries settled files through to the report.", True),
            sensor("rescore", "Builds whatever else has gone stale.", False),
        ]

    def _tick(self, context: dg.SensorEvaluationContext, watches_inbox: bool) -> Requests:
        with self._ticking:
            # Put back only after a good tick, so that a broken connection is not used again.
            lake, self._lake = self._lake, None
            try:
                lake = lake or self._pipeline.open_lake()
                requests = self._plan(context, lake, watches_inbox)
            except UserError as error:
                return dg.SkipReason(str(error))
            self._lake = lake
            return requests

    def _plan(
        self, context: dg.SensorEvaluationContext, lake: Lake, watches_inbox: bool
    ) -> Requests:
        pipeline, instance = self._pipeline, context.instance
        if _is_busy(pipeline, instance):
            return dg.SkipReason("Waiting for the runs under way.")
        retry_swap(pipeline.home)
        settings, resting = pipeline.load_settings(), resting_assets(lake, instance)
        if _shape(pipeline) != self._loaded_shape:
            return self._reload(context)

        changes = find_changes(lake, Router(pipeline.domains, settings))
        has_files = FILES.name not in resting and has_settled(
            changes, settings.schedule.settle_seconds
        )
        if has_files:
            # That run builds all else that is stale too.
            return _request(FILES.name) if watches_inbox else dg.SkipReason("Files come first.")
        if watches_inbox:
            idle = " ".join(describe_missing(changes.missing).values()) or "Nothing new."
            waiting = "Files are still arriving." if changes else idle
            return dg.SkipReason(_resting(resting) if FILES.name in resting else waiting)

        outputs = [task.output.exists() for task in pipeline.tasks if task.output]
        versions = [task.version(settings) for task in pipeline.tasks]
        state = digest(lake.snapshot_id(), settings, resting, outputs, versions)
        if state != self._idle_at:
            staleness = Staleness(lake, settings)
            if changes and staleness.entries(FILES.name).is_empty():
                return dg.SkipReason(
                    "A new home reads its files before it builds marts of nothing."
                )
            if wave := next_wave(pipeline, staleness, resting):
                # A good run that changed nothing had other code, as after an upgrade.
                if state == self._asked_at and any(
                    run.is_success for run in instance.get_runs(limit=1)
                ):
                    self._asked_at = None
                    return self._reload(context)
                self._asked_at = state
                return _request(wave.assets[0])
            if not self._jobs.shows_the_data(lake):
                return self._reload(context)
            self._jobs.register(lake, instance)
            self._idle_at = state
        return dg.SkipReason(_resting(resting) if resting else "All fresh.")

    def _reload(self, context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Have the definitions loaded again, as the button in the UI would."""

        def reload(reloader: Callable[[], object]) -> None:
            try:
                reloader()
            finally:
                self._reloading.release()

        # In the background, because the reload ends the process that this tick runs in.
        if (reloader := definitions_reloader(context)) and self._reloading.acquire(False):
            threading.Thread(target=reload, args=[reloader], daemon=True).start()
        return dg.SkipReason("Reloading for other days, or a changed schedule or SQL model.")


def _request(first_asset: str) -> list[dg.RunRequest]:
    return [dg.RunRequest(tags={WAVE_TAG: first_asset})]


def _resting(assets: list[str]) -> str:
    return f"Resting after failures: {assets}."


def has_settled(changes: Changes, settle_seconds: float) -> bool:
    """Say whether it is time to read the inbox."""
    ages_s = [time.time() - file.touched_ns / 1e9 for file in changes.pending]
    if not ages_s:
        return bool(changes.removed)
    return min(ages_s) >= settle_seconds or max(ages_s) >= PATIENCE * settle_seconds


def _is_busy(pipeline: Pipeline, instance: dg.DagsterInstance) -> bool:
    liveness.fail_dead_runs(pipeline.home, instance)
    unfinished = dg.RunsFilter(statuses=[dg.DagsterRunStatus.QUEUED, *liveness.UNDER_WAY])
    return bool(
        is_held(pipeline.home, PLANNING_LOCK)
        or instance.get_runs_count(unfinished)
        or is_backfilling(instance)
    )


def _shape(pipeline: Pipeline) -> int | None:
    """Digest what is fixed when the definitions load, apart from the calendars."""
    try:
        settings = pipeline.load_settings()
    except UserError:
        return None
    own_sql = [(path.name, path.stat().st_mtime_ns) for path in pipeline.home.sql.rglob("*")]
    return digest(settings.schedule, sorted(own_sql))
