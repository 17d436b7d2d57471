"""However the work is split, interrupted or moved, the tables come out the same."""

import random
import shutil
import time
from datetime import UTC, datetime

import dagster as dg
import duckdb
import polars as pl
import pytest

from benchmarks.faults.comparing import contents
from shared.home import Home
from shared.lake.store import Transaction
from shared.orchestration.driver import Driver
from shared.orchestration.instance import open_instance
from shared.pipeline import ledger
from shared.pipeline.runner import StepRunner
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Grain
from sunvane.assembly import WAREHOUSE, build_pipeline
from sunvane.running import run
from tests.homes import build, drop_scada, make_home, query, wind_site
from tests.pipelines import LOG, pipeline_of
from tests.services import SUNVANE, background, wait_until
from wind_assets.intake.steps import RAW_STEP
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.simulator import Fault, simulate_farm

pytestmark = pytest.mark.slow


def at(day, hour, minute=0):
    return datetime(2023, 1, day, hour, minute, tzinfo=UTC)


# Each fault is too short to be recognised on one side of midnight alone.
FARM = simulate_farm(
    ["T1", "T2"],
    n_days=16,
    planted=[
        Fault("T1", "frozen_anemometer", at(13, 23, 30), at(14, 0, 30)),
        Fault("T1", "power_loss", at(14, 23, 40), at(15, 0, 20), size=0.6),
        Fault("T2", "stop", at(5, 20), at(6, 4)),
    ],
)


def new_home(folder):
    make_home(folder, wind={"farm": wind_site(power_curves={"methods": ["bins"]})})
    drop_scada(folder, FARM)
    return folder


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("undisturbed"))
    build(home, marts=True)
    return home


def test_single_partitions_and_reruns_equal_the_range_run_in_a_copied_home(undisturbed, tmp_path):
    expected = contents(undisturbed)
    home = shutil.copytree(undisturbed, tmp_path / "moved here")
    hidden = (undisturbed / "lake").rename(undisturbed / "hidden")
    try:
        pipeline = build_pipeline(Home(home))
        settings = pipeline.load_settings()
        with pipeline.open_lake() as lake:
            for step in (step for step in pipeline.steps if step.grain is Grain.DAY):
                keys = Staleness(lake, settings).wanted(step).select(ledger.KEY)
                for key in keys.filter(pl.col("day").dt.day() > 12, unit="T1").iter_slices(1):
                    StepRunner(step, lake, settings, LOG).run(key)
        assert build(home, marts=True) == {}
        assert contents(home) == expected
    finally:
        hidden.rename(undisturbed / "lake")
    assert query(home, "FROM wind.checked_scada WHERE wind_speed_ms_flag = 'frozen'").height == 6


def test_after_kills_at_random_moments_the_next_run_gets_there(undisturbed, tmp_path):
    home, rng = new_home(tmp_path), random.Random(7)

    def n_files():
        return len(list(home.glob("lake/data/**/*.parquet")))

    for _ in range(4):
        goal = n_files() + rng.randint(2, 9)
        with background([*SUNVANE, "run", "--home", home], tmp_path / "run.out") as process:
            wait_until(lambda: n_files() >= goal or process.poll() is not None, "it writes", 0.01)  # noqa: B023
            time.sleep(rng.uniform(0, 0.05))
        assert process.returncode == -9, (tmp_path / "run.out").read_text()
    assert run(home).ok
    assert contents(home) == contents(undisturbed)
    with open_instance(Home(home)) as instance:
        assert all(record.is_finished for record in instance.get_runs())
        assert instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))


def test_after_a_failed_write_the_next_run_gets_there(undisturbed, tmp_path, monkeypatch):
    home, insert = new_home(tmp_path), Transaction.insert

    def insert_until_the_disk_is_full(self, table, *arguments):
        insert(self, table, *arguments)
        if table.name == "wind.quality_days":
            raise OSError(28, "No space left on device")

    pipeline = pipeline_of(home, RAW_STEP, CHECKED_STEP)
    with monkeypatch.context() as patched, pipeline.open_lake() as lake:
        patched.setattr(Transaction, "insert", insert_until_the_disk_is_full)
        with open_instance(pipeline.home) as instance:
            tally = Driver(pipeline, lake, instance).catch_up()
    assert "No space left on device" in tally.crashes["wind.checked_scada"]
    assert query(home, "FROM wind.checked_scada").is_empty()
    build(home, marts=True)
    assert contents(home) == contents(undisturbed)


def test_a_patched_warehouse_equals_the_lake_and_a_tampered_one_is_written_anew(
    undisturbed, tmp_path
):
    home = shutil.copytree(undisturbed, tmp_path / "home")
    pipeline = build_pipeline(Home(home))
    (task,) = [task for task in pipeline.tasks if task.name == WAREHOUSE]

    def scores_written():
        with pipeline.open_lake() as lake:
            written = task.run(lake, pipeline.load_settings())["rows_written"]
            lake.connection.execute(f"ATTACH '{home}/warehouse.duckdb' AS copy (READ_ONLY)")
            for name in (
                table.name
                for step in pipeline.steps
                for table in step.tables
                if not table.is_private
            ):
                stored, copied = f"FROM lake.{name}", f"FROM copy.{name}"
                differing = (
                    f"({stored} EXCEPT ALL {copied}) UNION ALL ({copied} EXCEPT ALL {stored})"
                )
                assert lake.query(differing).is_empty(), name
        return written.get("wind.scores", 0)

    fix = FARM.filter(pl.col("ts").is_between(at(9, 10), at(9, 14)), turbine="T2")
    drop_scada(home, fix.with_columns(power_kw=-2.0), "fix.csv")
    build(home)
    assert scores_written() == 144
    with duckdb.connect(home / "warehouse.duckdb") as warehouse:
        warehouse.execute("DELETE FROM wind.scores WHERE turbine = 'T1'")
    assert scores_written() == FARM.height
