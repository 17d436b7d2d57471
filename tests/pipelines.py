"""Runs pipelines, whole or made of a few chosen steps, on the real lake but without Dagster."""

import logging
from functools import partial

from shared.home import Home
from shared.inbox.ingest import ingest
from shared.pipeline import ledger
from shared.pipeline.graph import Pipeline
from shared.pipeline.planner import next_wave
from shared.pipeline.runner import StepRunner
from shared.pipeline.staleness import Staleness
from shared.pipeline.tasks import run_task
from sunvane.settings import load_settings

LOG = logging.getLogger("tests")


def pipeline_of(folder, *steps):
    home = Home.locate(folder)
    return Pipeline(home, steps, [], partial(load_settings, home))


def catch_up(pipeline, skip=()):
    """Build everything stale, and return the keys that were built, by asset."""
    settings, built = pipeline.load_settings(), {}
    with pipeline.open_lake() as lake:
        ingest(lake, pipeline.domains, settings, LOG)
        while wave := next_wave(pipeline, Staleness(lake, settings), skip):
            for step in wave.steps:
                assert step.name not in built, f"{step.name} was planned twice"
                StepRunner(step, lake, settings, LOG).run(wave.keys)
                built[step.name] = wave.keys.sort(ledger.KEY)
            for task in wave.tasks:
                run_task(task, lake, settings)
    return built


def run_step(pipeline, step, mode="never"):
    """Run one step on all of its partitions, stale or not."""
    settings = pipeline.load_settings()
    with pipeline.open_lake() as lake:
        keys = Staleness(lake, settings).wanted(step).select(ledger.KEY)
        return StepRunner(step, lake, settings, LOG, mode).run(keys)
