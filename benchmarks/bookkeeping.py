"""Times the same backfill of ``wind.raw_scada`` on our event log and on Dagster's stock one.

Bookkeeping is the run's wall time, less that of the same step called without Dagster.
"""

import logging
import os
import tempfile
import time
from pathlib import Path

import dagster as dg

from benchmarks.end_to_end import simulated_fleet
from shared.home import Home
from shared.inbox.ingest import ingest
from shared.orchestration.driver import QUIET
from shared.orchestration.instance import open_instance
from shared.orchestration.jobs import RANGE_END_TAG, RANGE_START_TAG, Jobs, job_name
from shared.orchestration.partitions import partition_key
from shared.orchestration.results import asset_key
from shared.pipeline.ledger import KEY
from shared.pipeline.runner import StepRunner
from shared.pipeline.staleness import Staleness
from sunvane.assembly import build_pipeline
from wind_assets.intake.steps import RAW_STEP

N_TURBINES = 8


def main() -> None:
    log = logging.getLogger(__name__)
    with tempfile.TemporaryDirectory() as scratch:
        simulated_fleet(Path(scratch), N_TURBINES)
        pipeline = build_pipeline(Home(Path(scratch)))
        settings = pipeline.load_settings()
        with pipeline.open_lake() as lake:
            ingest(lake, pipeline.domains, settings, log)
            keys = Staleness(lake, settings).stale(RAW_STEP)
            jobs = Jobs(pipeline, lake, in_process=True)

            def bare_s() -> float:
                started = time.perf_counter()
                StepRunner(RAW_STEP, lake, settings, log).run(keys)
                return time.perf_counter() - started

            def backfill_s(instance: dg.DagsterInstance) -> float:
                jobs.register(lake, instance)
                job = jobs.definitions.resolve_job_def(job_name(RAW_STEP))
                ends = [partition_key(*row) for row in keys.sort(KEY)[[0, -1]].rows()]
                tags = dict(zip((RANGE_START_TAG, RANGE_END_TAG), ends, strict=True))
                started = time.perf_counter()
                job.execute_in_process(
                    QUIET, instance, asset_selection=[asset_key(RAW_STEP.name)], tags=tags
                )
                return time.perf_counter() - started

            # The first call only fills the table, so that every timed one replaces rows.
            work_s = [bare_s(), bare_s()][1]
            with open_instance(pipeline.home) as ours:
                ours_ms = 1000 * (backfill_s(ours) - work_s) / keys.height
            del os.environ["DAGSTER_EVENT_BATCH_SIZE"]
            with dg.DagsterInstance.local_temp(tempfile.mkdtemp(dir=scratch)) as stock:
                stock_ms = 1000 * (backfill_s(stock) - work_s) / keys.height
    print(f"Bookkeeping per partition, over {keys.height:,} of them (simulated data):")
    print(f"ours {ours_ms:.2f} ms, stock {stock_ms:.1f} ms, {stock_ms / ours_ms:.0f} times as long")


if __name__ == "__main__":
    main()
