"""One `sunvane up`, with the real webserver and daemon, taken through an operator's weeks.

The deliveries happen in a fixture, so that the tests pass alone and in any order. Trackers go
through the same sensors in test_cluster.py.
"""

import os
import signal
from datetime import date
from types import SimpleNamespace

import polars as pl
import pytest

from benchmarks.faults.comparing import contents, published
from shared.home import Home
from shared.lake.store import Lake
from shared.lake.upkeep import count_files
from shared.locks import locked
from shared.orchestration.instance import open_instance
from shared.orchestration.jobs import RANGE_END_TAG, RANGE_START_TAG
from sunvane.assembly import build_pipeline
from tests.homes import build, drop_scada, make_home, query, wind_site
from tests.services import is_listening, sensors_only, serving, sunvane, wait_until
from wind_assets.pipeline import STEPS as WIND_STEPS
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

FARM = simulate_farm(["T01", "T02", "O'Neil/3"], first_day=date(2025, 3, 1), n_days=20)
DAY = pl.col("ts").dt.day()
SCORES = "FROM wind.scores JOIN wind.labels USING (site, turbine, day, ts) ORDER BY ALL"


@pytest.fixture(scope="module")
def deliveries(tmp_path_factory):
    """Deliver two turbines, then a correction and a third. Give what each left, and the server."""
    folder = make_home(
        tmp_path_factory.mktemp("unattended"),
        schedule=sensors_only(settle_seconds=1),
        wind={"farm": wind_site(power_curves={"methods": ["bins"]})},
    )
    build(folder, marts=True)
    midday = FARM.filter(DAY == 10, pl.col("ts").dt.hour().is_between(9, 14), turbine="T02")
    with serving(Home(folder)) as server:

        def deliver(**files):
            n_runs = len(server.runs())
            for name, rows in files.items():
                drop_scada(folder, rows, f"{name}.csv")
            server.wait_until_idle()
            wait_until(lambda: server.has_day("2025-03-20"), "the calendar follows the data")
            return SimpleNamespace(
                runs=server.runs()[n_runs:],
                scores=query(folder, SCORES),
                daily=query(folder, "FROM marts.turbine_daily"),
                published=published(server.home)["wind.scores"],
            )

        yield SimpleNamespace(
            first=deliver(scada=FARM.filter(pl.col("turbine").str.starts_with("T"))),
            second=deliver(
                correction=midday.with_columns(power_kw=-3.0),
                new=FARM.filter(DAY > 17, turbine="O'Neil/3"),
            ),
            server=server,
        )


@pytest.fixture
def server(deliveries):
    return deliveries.server


def ranges(runs, job_name):
    return [
        (run["tags"][RANGE_START_TAG], run["tags"][RANGE_END_TAG])
        for run in runs
        if run["jobName"] == job_name
    ]


def test_dropped_files_become_scores_and_marts_with_no_other_action(deliveries):
    first = deliveries.first
    assert first.scores["expected_power_kw"].count() == first.published[0] == 2 * 20 * 144
    assert first.daily["energy_mwh"].count() == 2 * 20
    assert [(run["jobName"], run["status"]) for run in first.runs] == [("catch_up", "SUCCESS")]


def test_a_late_correction_changes_its_day_alone_and_a_new_turbine_appears(deliveries):
    before, after = deliveries.first.scores, deliveries.second.scores
    changed = after.join(before, after.columns, "anti", nulls_equal=True)
    assert sorted(changed.select("turbine", pl.col("day").dt.day()).unique().rows()) == [
        *(("O'Neil/3", day) for day in (18, 19, 20)),
        ("T02", 10),
    ]
    assert deliveries.second.daily.filter(turbine="O'Neil/3").height == 3
    assert len(deliveries.second.runs) == 1


def test_a_backfill_launched_in_the_browser_materialises_its_partitions(server, browser):
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(120_000)
    n_runs = len(server.runs())
    n_turbines = query(server.home.root, "FROM wind.turbines").height
    page.goto(f"{server.url}/assets/wind/labels")
    page.get_by_role("button", name="Materialize…").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("textbox").first.fill("[2025-03-03...2025-03-12]")
    dialog.get_by_role("button", name="All").last.click()
    with page.expect_response(lambda reply: "LaunchPartitionBackfill" in reply.url) as launched:
        dialog.get_by_role("button", name="Launch backfill").click()
    backfill_id = launched.value.json()["data"]["launchPartitionBackfill"]["backfillId"]
    page.close()

    assert server.backfill_outcome(backfill_id) == "COMPLETED_SUCCESS"
    runs = server.runs()[n_runs:]
    assert len(runs) == n_turbines >= 2
    with open_instance(server.home) as instance:
        events = [event for run in runs for event in instance.all_logs(run["id"])]
    materialised = [event.asset_materialization for event in events if event.asset_materialization]
    assert len({event.partition for event in materialised}) == n_turbines * 10
    server.wait_until_idle()
    assert len(server.runs()) == n_runs + n_turbines, "unchanged results must set nothing else off"


def test_a_backfill_across_the_graph_builds_each_asset_in_one_run_of_the_chosen_days(server):
    before = contents(server.home.root)
    assets = [step.name for step in WIND_STEPS] + [
        task.name for task in build_pipeline(server.home).tasks
    ]
    backfill_id = server.backfill(assets, [f"2025-03-{day:02}|farm/T02" for day in range(1, 21)])
    assert server.backfill_outcome(backfill_id) == "COMPLETED_SUCCESS"
    # The sensor may already have followed it, for the other turbines.
    runs = [run for run in server.runs() if run["tags"].get("dagster/backfill") == backfill_id]
    # How the assets are grouped into runs depends on which run ends first, but each is in one.
    built = [".".join(key["path"]) for run in runs for key in run["assetSelection"]]
    assert sorted(built) == sorted(assets)
    by_day = [run for run in runs if "|" in run["tags"].get(RANGE_START_TAG, "")]
    assert set(ranges(by_day, "__ASSET_JOB")) == {("2025-03-01|farm/T02", "2025-03-20|farm/T02")}
    server.wait_until_idle()
    assert contents(server.home.root) == before


def test_sunvane_run_is_safe_beside_the_daemon(server):
    home = server.home.root
    (home / "inbox/farm/scada/new.csv").unlink()
    finished = sunvane("run", home=home)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    server.wait_until_idle()
    counts = "SELECT turbine, count(*) FROM wind.scores GROUP BY ALL ORDER BY ALL"
    assert query(home, counts).rows() == [("T01", 20 * 144), ("T02", 20 * 144)]
    assert {run["status"] for run in server.runs()} == {"SUCCESS"}


def test_the_run_page_shows_events_as_they_happen(server, browser):
    page = browser.new_page(viewport={"width": 1400, "height": 900})
    page.set_default_timeout(120_000)
    with open_instance(server.home) as instance, locked(server.home, "ingest"):
        run = instance.get_run_by_id(server.launch("read_inbox"))
        page.goto(f"{server.url}/runs/{run.run_id}")
        page.get_by_text("STEP_START").first.wait_for()
        for number in range(10):
            instance.report_engine_event(f"Live event {number}", run)
            page.get_by_text(f"Live event {number}").wait_for()
    page.get_by_text("RUN_SUCCESS").wait_for()
    page.close()
    server.wait_until_idle()


def test_the_daily_job_publishes_and_tidies_the_lake(server):
    home, before = server.home, contents(server.home.root)
    published_ns = home.warehouse.stat().st_mtime_ns
    with Lake(home) as lake:
        n_files = count_files(lake)
        run_id = server.launch("daily")
        server.wait_until_idle()
        assert count_files(lake) < n_files
    assert [run["status"] for run in server.runs() if run["id"] == run_id] == ["SUCCESS"]
    assert home.warehouse.stat().st_mtime_ns > published_ns
    assert contents(home.root) == before


def test_a_second_server_is_refused_in_one_sentence(server):
    assert is_listening(server.port)
    refused = sunvane("up", "--port", server.port, home=server.home.root)
    assert refused.returncode == 1
    assert f"Port {server.port} is in use" in refused.stderr
    assert "Traceback" not in refused.stderr


def test_ctrl_c_stops_every_process(tmp_path):
    home = Home(make_home(tmp_path, schedule=sensors_only(settle_seconds=1)))
    with serving(home) as server:
        wait_until(lambda: server.graphql("{ version }"), "the UI answers")
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.wait(timeout=120) == 0
        assert_all_ended(server)


def assert_all_ended(server):
    def is_group_gone():
        try:
            os.killpg(server.process.pid, 0)
        except ProcessLookupError:
            return True

    wait_until(is_group_gone, "the services have ended")
    assert not is_listening(server.port)
    assert "Traceback" not in (server.home.root / "up.out").read_text()
