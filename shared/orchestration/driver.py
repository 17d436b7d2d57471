"""Brings a home up to date in one Dagster run, from its files to its report."""

import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import partial

import dagster as dg
import polars as pl

from shared.dagster_internals.history import trim_history
from shared.errors import UserError, describe_error, reraise_interrupt
from shared.inbox.ingest import ingest
from shared.inbox.scan import Router, find_changes
from shared.lake.store import Lake
from shared.locks import locked
from shared.orchestration import liveness
from shared.orchestration.partitions import DomainPartitions, calendar
from shared.orchestration.results import Result, files_result, step_result, task_result
from shared.pipeline.crew import Crew, Helper, LocalHelper
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.ledger import KEY
from shared.pipeline.planner import next_wave
from shared.pipeline.runner import StepRunner
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Step, Task
from shared.pipeline.tasks import in_threads, run_task
from shared.pipeline.work import Refit
from shared.process import usable_processes
from shared.settings.platform import PlatformSettings

CATCH_UP_JOB = "catch_up"
QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# An asset normally needs one wave. More mean that something else keeps changing its inputs.
MAX_WAVES_PER_ASSET = 3
# So much to read means that helpers will be needed, and they can start meanwhile.
BACKFILL_BYTES = 3_000_000


@dataclass
class Tally:
    """What a catch-up did: runs, and partitions by asset. ``crashes`` are errors by asset."""

    n_runs: int = 0
    built: Counter[str] = field(default_factory=Counter)
    crashes: dict[str, str] = field(default_factory=dict)

    def raise_crashes(self) -> None:
        if self.crashes:
            raise dg.Failure("; ".join(f"{name}: {why}" for name, why in self.crashes.items()))


def _helpers(pipeline: Pipeline, settings: PlatformSettings) -> list[Helper]:
    if not pipeline.builder:
        return []
    n_processes = settings.compute.processes or usable_processes()
    helpers: list[Helper] = []
    if settings.cluster:
        from shared.orchestration.workers import WorkerHelper

        # Several workers may share a machine, so each computes in one process unless told to.
        n_processes = settings.compute.processes or 1
        helpers += [
            WorkerHelper(pipeline.builder, pipeline.home, settings.cluster)
            for _ in range(settings.cluster.workers)
        ]
    return [
        *(LocalHelper(pipeline.builder, pipeline.home) for _ in range(n_processes - 1)),
        *helpers,
    ]


class CatchUp:
    """Builds what is stale, inside a run. The caller holds the home's planning lock."""

    def __init__(self, pipeline: Pipeline, lake: Lake, context: dg.OpExecutionContext) -> None:
        self._pipeline, self._lake, self._context = pipeline, lake, context
        self._settings = pipeline.load_settings()
        self._tally, self._waves = Tally(n_runs=1), Counter[str]()
        self._crew = Crew(_helpers(pipeline, self._settings))

    def run(self, refit: Refit = "never", settle_seconds: float | None = 0) -> Tally:
        """Files must have been left alone for ``settle_seconds``. With None, none is read."""
        pipeline, instance = self._pipeline, self._context.instance
        with self._crew:
            if settle_seconds is not None:
                self._read_inbox(settle_seconds)
            self._first_days = {}
            for domain in pipeline.domains:
                partitions = DomainPartitions(domain, *calendar(self._lake, domain))
                partitions.register(self._lake, instance)
                self._first_days[domain] = partitions.first_day
            self._staleness = Staleness(self._lake, self._settings)
            for step in pipeline.steps if refit != "never" else ():
                if step.fits_models:
                    # Its inputs first, and nothing downstream until the new models are in.
                    later = {own.name for own in pipeline.steps[pipeline.steps.index(step) :]}
                    self._run_steps(later)
                    keys = self._staleness.wanted(step).select(KEY)
                    self._attempt(step.name, partial(self._step, step, keys, refit))
            self._run_steps(set())
        n_threads = self._settings.compute.processes or usable_processes()
        with closing(
            in_threads(pipeline.tasks, self._staleness, self._lake, self._task, n_threads)
        ) as ended:
            for task, built in ended:
                self._attempt(task.name, built.result)
        if days := self._settings.schedule.history_days:
            trim_history(instance, datetime.now(UTC) - timedelta(days=days))
        return self._tally

    def _read_inbox(self, settle_seconds: float) -> None:
        lake, domains, log = self._lake, self._pipeline.domains, self._context.log
        changes = find_changes(lake, Router(domains, self._settings))
        if sum(file.size_bytes for file in changes.pending) > BACKFILL_BYTES:
            self._crew.start(self._crew.size)
        if changes or changes.missing:
            read = partial(ingest, lake, domains, self._settings, log, settle_seconds)
            self._attempt(FILES.name, lambda: files_result(lake, read(), log))

    def _run_steps(self, held_back: set[str]) -> None:
        held_back |= {task.name for task in self._pipeline.tasks}
        while True:
            tired = {name for name, count in self._waves.items() if count >= MAX_WAVES_PER_ASSET}
            skip = held_back | tired | self._tally.crashes.keys()
            if not (wave := next_wave(self._pipeline, self._staleness, skip)):
                return
            self._waves.update(wave.assets)
            for step in wave.steps:
                assert wave.keys is not None
                self._attempt(step.name, partial(self._step, step, wave.keys, "never"))

    def _step(self, step: Step, keys: pl.DataFrame, refit: Refit) -> Result:
        runner = StepRunner(
            step,
            self._lake,
            self._settings,
            self._context.log,
            refit,
            staleness=self._staleness,
            crew=self._crew,
        )
        try:
            outcome = runner.run(keys)
        finally:
            self._staleness.built(step.name)
        self._tally.built[step.name] += keys.height
        is_shown = (pl.col("day") >= self._first_days[step.domain]).fill_null(True)
        unbuilt = self._staleness.entries(step.name).drop_nulls("error").sort(KEY)
        return step_result(step, outcome, unbuilt, outcome.entries.filter(is_shown))

    def _task(self, task: Task, lake: Lake) -> Result:
        return task_result(task, lake, run_task(task, lake, self._settings, self._staleness))

    def _attempt(self, asset: str, build: Callable[[], Result]) -> None:
        """One asset's crash is noted, and the others go on."""
        try:
            result = build()
        except Exception as error:
            reraise_interrupt(error)
            is_ours = not isinstance(error, UserError)
            self._context.log.error("%s failed: %s", asset, error, exc_info=is_ours)
            self._tally.crashes[asset] = describe_error(error)
            return
        result.store(self._context.instance, self._context.run)
        if result.crash:
            self._tally.crashes[asset] = result.crash


class Driver:
    """Makes that run in this process, with no daemon. The caller holds the planning lock."""

    def __init__(self, pipeline: Pipeline, lake: Lake, instance: dg.DagsterInstance) -> None:
        self._pipeline, self._lake, self._instance = pipeline, lake, instance

    def catch_up(self, refit: Refit = "never", settle_seconds: float = 0) -> Tally:
        home, run_id = self._pipeline.home, str(uuid.uuid4())
        ended: list[Tally | BaseException] = []

        @dg.op(out=dg.Out(dg.Nothing))
        def build_what_is_stale(context: dg.OpExecutionContext) -> None:
            try:
                tally = CatchUp(self._pipeline, self._lake, context).run(refit, settle_seconds)
            except BaseException as error:
                ended.append(error)
                raise
            ended.append(tally)
            tally.raise_crashes()

        @dg.job(name=CATCH_UP_JOB)
        def job() -> None:
            build_what_is_stale()

        liveness.fail_dead_runs(home, self._instance)
        # No daemon could retry it: it has no code location to be launched from.
        tags = {liveness.LOCKED_TAG: run_id, "dagster/max_retries": "0"}
        with locked(home, liveness.run_lock_name(run_id)):
            job.execute_in_process(
                QUIET, self._instance, raise_on_error=False, tags=tags, run_id=run_id
            )
        # Dagster turns Ctrl-C into an error of its own, or ends the run before it has begun.
        if not ended or not isinstance(ended[0], Tally | Exception):
            raise KeyboardInterrupt
        if isinstance(ended[0], Exception):
            raise ended[0]
        return ended[0]
