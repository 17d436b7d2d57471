"""Brings a home up to date through Dagster runs in this process, with no daemon."""

import uuid
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
import polars as pl

from shared.inbox.scan import Router, find_changes
from shared.lake.store import Lake
from shared.locks import locked
from shared.orchestration import liveness
from shared.orchestration.assets import REFIT_TAG, SETTLE_TAG, asset_key
from shared.orchestration.jobs import INBOX_JOB, Jobs
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.ledger import KEY
from shared.pipeline.planner import Wave, next_wave
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Step
from shared.pipeline.work import Refit

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
# An asset normally needs one wave. More mean that something else keeps changing its inputs.
MAX_WAVES_PER_ASSET = 3


@dataclass
class Tally:
    """What a catch-up did: runs, and partitions by asset. ``crashes`` are errors by asset."""

    n_runs: int = 0
    built: Counter[str] = field(default_factory=Counter)
    crashes: dict[str, str] = field(default_factory=dict)


class Driver:
    """Runs waves until nothing is stale. The caller holds the home's planning lock."""

    def __init__(self, pipeline: Pipeline, lake: Lake, instance: dg.DagsterInstance) -> None:
        self._pipeline, self._lake, self._instance = pipeline, lake, instance
        self._settings = pipeline.load_settings()
        self._jobs = Jobs(pipeline, lake, in_process=True)
        self._tally = Tally()

    def catch_up(self, refit: Refit = "never", settle_seconds: float = 0) -> Tally:
        pipeline = self._pipeline
        liveness.fail_dead_runs(pipeline.home, self._instance)
        changes = find_changes(self._lake, Router(pipeline.domains, self._settings))
        if changes or changes.missing:
            tags = {SETTLE_TAG: str(settle_seconds)}
            self._execute(dg.RunRequest(job_name=INBOX_JOB, tags=tags), [FILES.name])
            self._jobs = Jobs(pipeline, self._lake, in_process=True)
        waves: Counter[str] = Counter()
        for step in pipeline.steps if refit != "never" else ():
            if step.fits_models:
                # Its inputs first, and nothing downstream until the new models are in.
                later = pipeline.steps[pipeline.steps.index(step) :]
                held_back = {own.name for own in later} | {task.name for task in pipeline.tasks}
                self._run_waves(waves, held_back)
                self._refit(step, refit)
        self._run_waves(waves, set())
        return self._tally

    def _run_waves(self, waves: Counter[str], held_back: set[str]) -> None:
        while True:
            tired = {name for name, count in waves.items() if count >= MAX_WAVES_PER_ASSET}
            skip = held_back | tired | self._tally.crashes.keys()
            wave = next_wave(self._pipeline, Staleness(self._lake, self._settings), skip)
            if wave is None:
                return
            waves.update(wave.assets)
            self._run(wave)

    def _refit(self, step: Step, refit: Refit) -> None:
        keys: pl.DataFrame = Staleness(self._lake, self._settings).wanted(step).select(KEY)
        self._run(Wave([step], keys), {REFIT_TAG: refit})

    def _run(self, wave: Wave, tags: Mapping[str, str] | None = None) -> None:
        for request in self._jobs.requests(wave, self._lake, self._instance, tags):
            self._execute(request, wave.assets)
        if wave.keys is not None:
            self._tally.built.update(dict.fromkeys(wave.assets, wave.keys.height))

    def _execute(self, request: dg.RunRequest, assets: list[str]) -> None:
        job = self._jobs.definitions.resolve_job_def(str(request.job_name))
        run_id = str(uuid.uuid4())
        # No daemon could retry it: it has no code location to be launched from.
        tags = {**request.tags, liveness.LOCKED_TAG: run_id, "dagster/max_retries": "0"}
        with locked(self._pipeline.home, liveness.run_lock_name(run_id)):
            result = job.execute_in_process(
                run_config=QUIET,
                instance=self._instance,
                asset_selection=request.asset_selection,
                tags=tags,
                run_id=run_id,
                raise_on_error=False,
            )
        self._tally.n_runs += 1
        if not result.success:
            self._tally.crashes |= _causes(result, assets)


def _causes(result: dg.ExecuteInProcessResult, assets: list[str]) -> dict[str, str]:
    """Say why each failed asset of a run failed. Dagster turns Ctrl-C into a failure: undo that."""
    by_step = {asset_key(name).to_python_identifier(): name for name in assets}
    causes = {}
    for event in result.get_step_failure_events():
        error = event.step_failure_data.error
        if "DagsterExecutionInterruptedError" in _error_types(error):
            raise KeyboardInterrupt
        cause = (error.cause or error).message.strip() if error else "Dagster gave no reason."
        causes[by_step[str(event.step_key)]] = cause
    return causes or {assets[0]: f"Run {result.run_id} failed; the Dagster UI has its log."}


def _error_types(error: Any) -> list[str]:
    return [error.cls_name, *_error_types(error.cause)] if error else []
