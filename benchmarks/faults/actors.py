"""The processes that the trials start: ``python -m benchmarks.faults.actors ROLE HOME``.

Each prints a line when it has loaded its libraries, so that a kill lands in its work.
"""

import logging
import sys
from datetime import timedelta
from importlib import import_module

from shared.home import Home
from shared.inbox.ingest import ingest
from shared.lake.upkeep import tidy
from shared.pipeline import ledger
from shared.pipeline.planner import next_wave
from shared.pipeline.runner import StepRunner
from shared.pipeline.staleness import Staleness
from shared.pipeline.tasks import run_task
from sunvane.assembly import WAREHOUSE, build_pipeline
from sunvane.running import run

LOG = logging.getLogger(__name__)


def ready() -> None:
    print("ready", flush=True)


def running(home: Home) -> None:
    for heavy in ("shared.orchestration.driver", "great_expectations"):
        import_module(heavy)
    ready()
    run(home.root)


def upkeep(home: Home) -> None:
    """Rewrite a table, so that there is something to free, and tidy with no retention."""
    pipeline = build_pipeline(home)
    settings, raw = pipeline.load_settings(), pipeline.steps[0]
    with pipeline.open_lake() as lake:
        keys = Staleness(lake, settings).entries(raw.name).select(ledger.KEY)
        StepRunner(raw, lake, settings, LOG).run(keys.gather_every(2))
        ready()
        tidy(lake, timedelta(0))


def publishing(home: Home) -> None:
    pipeline = build_pipeline(home)
    (task,) = (task for task in pipeline.tasks if task.name == WAREHOUSE)
    with pipeline.open_lake() as lake:
        ready()
        task.run(lake, pipeline.load_settings())


def writing(home: Home) -> None:
    """Build all that is stale without the planning lock, as runs launched by hand do."""
    pipeline = build_pipeline(home)
    settings = pipeline.load_settings()
    with pipeline.open_lake() as lake:
        ready()
        sys.stdin.read()
        ingest(lake, pipeline.domains, settings, LOG)
        while wave := next_wave(pipeline, Staleness(lake, settings)):
            for step in wave.steps:
                assert wave.keys is not None
                StepRunner(step, lake, settings, LOG).run(wave.keys)
            for task in wave.tasks[:1]:
                run_task(task, lake, settings)


if __name__ == "__main__":
    roles = {role.__name__: role for role in (running, upkeep, publishing, writing)}
    roles[sys.argv[1]](Home.locate(sys.argv[2]))
