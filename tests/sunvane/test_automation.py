"""The definitions, sensors and scheduled jobs, driven in this process on a real instance."""

import time
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

import dagster as dg
import polars as pl
import pytest

from shared.dagster_internals.history import trim_history
from shared.home import Home
from shared.inbox.scan import Changes, InboxFile
from shared.lake.schema import SITE, Table
from shared.orchestration import liveness, partitions
from shared.orchestration.backoff import WAVE_TAG
from shared.orchestration.driver import Driver
from shared.orchestration.instance import open_instance
from shared.orchestration.jobs import INBOX_JOB, Jobs
from shared.orchestration.schedules import daily_job, rebuild_job
from shared.orchestration.sensors import PATIENCE, Watcher, has_settled
from shared.pipeline.step import Grain, Input, Step
from sunvane.assembly import STEPS
from sunvane.definitions import build_definitions
from tests.homes import drop_scada, make_home, query, wind_site
from tests.pipelines import catch_up, pipeline_of
from wind_assets.intake.steps import RAW_STEP, WIND
from wind_assets.intake.tables import DAY, RAW_SCADA, TURBINE
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

FARM = simulate_farm(["T1", "T2"], first_day=date(2025, 3, 1), n_days=4)
SEEN = Table("wind.seen", "Days with data.", (SITE, TURBINE, DAY))
SEEN_STEP = Step(
    WIND,
    Grain.DAY,
    (SEEN,),
    (Input(RAW_STEP),),
    lambda work: {SEEN: work.read(RAW_SCADA).select("day").unique()},
)


@pytest.fixture
def home(tmp_path):
    return make_home(tmp_path, schedule={"settle_seconds": 0}, wind={"farm": wind_site()})


@pytest.fixture
def instance(home):
    with open_instance(Home(home)) as opened:
        yield opened


def jobs_of(home):
    pipeline = pipeline_of(home, RAW_STEP, SEEN_STEP)
    with pipeline.open_lake() as lake:
        return Jobs(pipeline, lake)


def ticker(home, instance):
    """Give a function that ticks both sensors, for what each asks for or why it waits."""
    sensors = Watcher(jobs_of(home)).sensors()

    def tick():
        results = [own.evaluate_tick(dg.build_sensor_context(instance)) for own in sensors]
        return [result.run_requests or result.skip_message for result in results]

    return tick


def test_every_asset_is_described_partitioned_and_in_the_lineage(home):
    definitions = build_definitions(Home(home))
    dg.Definitions.validate_loadable(definitions)
    graph = definitions.resolve_asset_graph()
    for step in STEPS:
        node = graph.get(dg.AssetKey(step.name.split(".")))
        assert node.description
        assert node.parent_keys
        assert node.backfill_policy.max_partitions_per_run is None
        assert all(column.description for column in node.metadata["dagster/column_schema"].columns)
    scores = graph.get(dg.AssetKey(["wind", "scores"]))
    assert scores.partitions_def.partition_dimension_names == ["day", "turbine"]
    assert {key.path[1] for key in scores.parent_keys} == {"checked_scada", "labels", "models"}


def test_schedules_follow_the_settings_and_sensors_are_on(home):
    make_home(home, schedule={"daily_at": "06:30", "timezone": "Europe/Paris", "refit": "weekly"})
    definitions = build_definitions(Home(home))
    assert [
        (own.name, own.cron_schedule, own.execution_timezone, own.default_status.value)
        for own in definitions.schedules
    ] == [
        ("daily_schedule", "30 6 * * *", "Europe/Paris", "RUNNING"),
        ("refit_schedule", "30 6 * * 0", "Europe/Paris", "RUNNING"),
    ]
    assert {own.name: own.default_status.value for own in definitions.sensors} == dict.fromkeys(
        ["inbox", "rescore", "webhook"], "RUNNING"
    )


def test_broken_settings_stop_neither_the_definitions_nor_the_sensors(home, instance):
    tick = ticker(home, instance)
    make_home(home, wind={"farm": wind_site(cut_inn_ms=3)})
    assert build_definitions(Home(home)).schedules[1].default_status.value == "STOPPED"
    assert "Did you mean cut_in_ms?" in tick()[0]


def test_files_are_read_once_all_have_settled_or_some_have_waited_long():
    def changes(*ages_s):
        touched = [int((time.time() - age_s) * 1e9) for age_s in ages_s]
        return Changes([InboxFile("f", Path("f"), 1, at, at) for at in touched], [], {})

    assert not has_settled(changes(), 100)
    assert not has_settled(changes(1, 150), 100)
    assert has_settled(changes(101, 150), 100)
    assert has_settled(changes(1, 100 * PATIENCE + 1), 100)


def test_five_thousand_waiting_files_make_one_request(home, instance):
    folder = home / "inbox/farm/scada"
    folder.mkdir(parents=True)
    for number in range(5000):
        (folder / f"{number}.csv").write_text("never opened by the sensor")
    requests, _ = ticker(home, instance)()
    assert [request.tags[WAVE_TAG] for request in requests] == ["ops.files"]


def test_the_rescoring_sensor_follows_work_done_by_hand_and_then_rests(home, instance):
    drop_scada(home, FARM)
    catch_up(pipeline_of(home, RAW_STEP))
    tick = ticker(home, instance)
    waiting, (request,) = tick()
    assert (waiting, request.tags[WAVE_TAG]) == ("Nothing new.", "wind.seen")
    catch_up(pipeline_of(home, RAW_STEP, SEEN_STEP))
    assert tick() == ["Nothing new.", "All fresh."]


def test_a_dead_run_is_failed_and_work_that_keeps_dying_gets_a_rest(home, instance):
    drop_scada(home, FARM)
    tick, job = ticker(home, instance), jobs_of(home).definitions.resolve_job_def(INBOX_JOB)
    start = partial(instance.create_run_for_job, job, status=dg.DagsterRunStatus.STARTED)

    def die(run):
        instance.add_run_tags(run.run_id, {liveness.LOCKED_TAG: run.run_id})

    run = start(tags={WAVE_TAG: "ops.files"})
    assert tick()[0] == "Waiting for the runs under way."
    die(run)
    assert tick()[0][0].tags[WAVE_TAG] == "ops.files"
    assert instance.get_run_by_id(run.run_id).is_failure
    die(start(tags={WAVE_TAG: "ops.files"}))
    assert tick()[0] == "Resting after failures: ['ops.files']."


def test_the_daily_job_builds_yesterday_and_warns_of_silent_turbines(home, instance):
    yesterday = datetime.now(UTC).date() - timedelta(days=1)
    farm = simulate_farm(["T1", "T2"], first_day=yesterday - timedelta(days=3), n_days=4)
    drop_scada(
        home, farm.filter((pl.col("turbine") == "T1") | (pl.col("ts").dt.date() < yesterday))
    )
    pipeline = pipeline_of(home, RAW_STEP, SEEN_STEP)
    catch_up(pipeline)
    with pipeline.open_lake() as lake:
        result = daily_job(pipeline).execute_in_process(instance=instance, resources={"lake": lake})
    built = instance.get_materialized_partitions(dg.AssetKey(["wind", "seen"]))
    assert built == {f"{yesterday}|farm/T1"}
    (warning,) = result.get_asset_observation_events()
    assert warning.asset_observation_data.asset_observation.description == (
        f"Nothing for {yesterday} from farm/T2 (last on {yesterday - timedelta(days=1)})."
    )


def test_vanished_files_are_read_once_by_the_sensor_and_fail_the_daily_job(home, instance):
    export, pipeline = drop_scada(home, FARM), pipeline_of(home, RAW_STEP, SEEN_STEP)
    catch_up(pipeline)
    export.unlink()
    tick = ticker(home, instance)
    assert tick()[0][0].tags[WAVE_TAG] == "ops.files"
    with pipeline.open_lake() as lake:
        result = daily_job(pipeline).execute_in_process(
            instance=instance, resources={"lake": lake}, raise_on_error=False
        )
        assert lake.read(RAW_SCADA).height == FARM.height
    assert "1 file vanished" in result.get_step_failure_events()[0].step_failure_data.error.message
    assert "1 file vanished" in tick()[0]


def test_a_run_that_dies_while_it_is_being_terminated_ends_as_cancelled(home, instance):
    job = jobs_of(home).definitions.resolve_job_def(INBOX_JOB)
    run = instance.create_run_for_job(job, status=dg.DagsterRunStatus.CANCELING)
    instance.add_run_tags(run.run_id, {liveness.LOCKED_TAG: run.run_id})
    liveness.fail_dead_runs(Home(home), instance)
    assert instance.get_run_by_id(run.run_id).status is dg.DagsterRunStatus.CANCELED


def days_shown(home):
    grid = jobs_of(home).partitions[WIND].by_grain[Grain.DAY]
    return grid.get_partitions_def_for_dimension("day").get_partition_keys()


def test_the_calendar_ends_with_the_data_and_earlier_days_are_rebuilt_by_a_job(
    home, instance, monkeypatch
):
    drop_scada(home, FARM)
    pipeline = pipeline_of(home, RAW_STEP, SEEN_STEP)
    catch_up(pipeline)
    assert days_shown(home) == [f"2025-03-0{day}" for day in (1, 2, 3, 4)]
    monkeypatch.setattr(partitions, "MAX_CELLS", 5)
    assert days_shown(home) == ["2025-03-03", "2025-03-04"]

    query(home, "DELETE FROM wind.seen")
    chosen = {"first_day": "2025-03-01", "last_day": "2025-03-01", "unit": "T2"}
    with pipeline.open_lake() as lake:
        rebuild_job(pipeline).execute_in_process(
            {"ops": {"days": {"config": chosen}}}, instance, resources={"lake": lake}
        )
    assert query(home, "FROM wind.seen").rows() == [("farm", "T2", date(2025, 3, 1))]


def test_trimmed_history_still_shows_every_partition_as_built(home, instance):
    pipeline, key = pipeline_of(home, RAW_STEP), dg.AssetKey(["wind", "raw_scada"])
    with pipeline.open_lake() as lake:
        for power_kw in (1.0, 2.0):
            drop_scada(home, FARM.with_columns(power_kw=power_kw))
            Driver(pipeline, lake, instance).catch_up()
    assert len(instance.fetch_materializations(key, 100).records) == 16
    assert trim_history(instance, datetime.now(UTC) - timedelta(days=1)) == 0
    assert trim_history(instance, datetime.now(UTC) + timedelta(seconds=2)) == 2
    assert instance.get_runs() == []
    assert [path.name for path in home.glob("dagster/history/runs/*.db")] == ["index.db"]
    records = instance.fetch_materializations(key, 100).records
    assert len(records) == len(instance.get_materialized_partitions(key)) == 8
    assert records[-1].asset_materialization.metadata["dagster/partition_row_count"].value == 144
