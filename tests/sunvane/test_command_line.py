"""The commands as a user types them, on one small simulated farm."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys

import dagster as dg
import duckdb
import polars as pl
import pytest

from shared.home import Home
from shared.orchestration.instance import open_instance
from sunvane.assembly import STEPS
from sunvane.cli.formats import write_json
from sunvane.running import RunResult, run
from tests.homes import drop, drop_scada, make_home, query, wind_site
from tests.services import sunvane
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

ODD_NAME = '=a/b\'; "c"|[bold]...'
FARM = simulate_farm(["T01", ODD_NAME], n_days=16)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("cli"), wind={"farm": wind_site()})
    drop_scada(home, FARM.filter(turbine="T01"), "T01.parquet")
    drop_scada(home, FARM.filter(turbine=ODD_NAME), "odd.csv")
    drop(home, "this,is\nnot,scada\n", "farm/scada/wrong.csv")
    return home, sunvane("run", home=home)


@pytest.fixture
def home(first_run):
    return first_run[0]


def test_a_rejected_file_gives_exit_1_and_its_cause_while_the_rest_is_published(first_run):
    home, finished = first_run
    assert finished.returncode == 1
    assert "Rejected inbox/farm/scada/wrong.csv" in finished.stdout
    assert "farm (simulated): 2 turbines, 2023-01-01 to 2023-01-16" in finished.stdout
    assert finished.stderr == ""
    with duckdb.connect(home / "warehouse.duckdb", read_only=True) as warehouse:
        totals = "SELECT turbine, sum(energy_mwh) FROM marts.turbine_daily GROUP BY ALL"
        energy_mwh = dict(warehouse.execute(totals).fetchall())
    expected = dict(FARM.group_by("turbine").agg(pl.col("power_kw").sum() / 6000).rows())
    assert energy_mwh == pytest.approx(expected)


def test_the_ui_has_the_history_with_row_counts_and_checks(home):
    with open_instance(Home(home)) as instance:
        assert {run.status for run in instance.get_runs()} == {dg.DagsterRunStatus.SUCCESS}
        key = dg.AssetKey(["wind", "checked_scada"])
        assert len(instance.get_materialized_partitions(key)) == 2 * 16
        metadata = instance.get_latest_materialization_event(key).asset_materialization.metadata
        check = instance.get_latest_asset_check_evaluation_record(dg.AssetCheckKey(key, "contract"))
    assert metadata["dagster/partition_row_count"].value == 144
    assert metadata["dagster/row_count"].value == FARM.height
    assert check.status.value == "SUCCEEDED"


def test_status_gives_rejections_skipped_models_and_pending_work(home):
    waiting = drop_scada(home, FARM.head(3), "waiting.csv")
    shown = sunvane("status", home=home).stdout
    waiting.unlink()
    assert "Rejected inbox/farm/scada/wrong.csv" in shown
    assert f"Skipped normal_behaviour model for {ODD_NAME}, T01" in shown
    assert "Pending: 1 file new, changed or removed" in shown


def test_a_second_run_with_nothing_new_commits_nothing(home):
    snapshots = "SELECT count(*) FROM lake.snapshots()"
    before = query(home, snapshots).item()
    assert "Nothing new" in sunvane("run", home=home).stdout
    assert query(home, snapshots).item() == before


def test_sql_keeps_text_as_text_in_every_format(home):
    sql = """SELECT turbine, min(ts) AS ts, -1.5 AS x, 'nan'::DOUBLE AS y
        FROM wind.labels GROUP BY ALL ORDER BY ALL"""
    shown = {
        name: sunvane("sql", sql, "--format", name, home=home).stdout
        for name in ("json", "csv", "table")
    }
    assert json.loads(shown["json"])[0] == {
        "turbine": ODD_NAME,
        "ts": "2023-01-01T00:00:00+00:00",
        "x": -1.5,
        "y": None,
    }
    first_row = list(csv.reader(io.StringIO(shown["csv"])))[1]
    assert (first_row[0], first_row[2]) == (f"'{ODD_NAME}", "-1.5")
    assert ODD_NAME in shown["table"]


def test_no_column_hides_another_of_its_name_in_json(capsys):
    with duckdb.connect() as connection:
        write_json(connection.execute("SELECT 1 AS a, 2 AS a, 3 AS a_1, 4 AS a"))
    assert json.loads(capsys.readouterr().out) == [{"a": 1, "a_2": 2, "a_1": 3, "a_3": 4}]


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ("DELETE FROM wind.labels", "read-only"),
        ("SELECT 1; DROP TABLE wind.labels", "one query"),
        ("FROM wind.lables", 'Did you mean "labels"'),
    ],
)
def test_sql_refuses_writes_and_explains_mistakes(home, sql, message):
    refused = sunvane("sql", sql, home=home)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert message in refused.stderr
    assert "Traceback" not in refused.stderr
    assert query(home, "FROM wind.labels").height == FARM.height


def test_evaluate_prints_stores_and_publishes_its_figures(home):
    finished = sunvane(
        "evaluate", "power-curves", "--turbine", "T01", "--method", "bins", home=home
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "bins" in finished.stdout
    with duckdb.connect(home / "warehouse.duckdb", read_only=True) as warehouse:
        stored = (
            "SELECT min(value) FROM wind.evaluations WHERE method = 'bins' AND metric = 'rmse_kw'"
        )
        assert 0 < warehouse.execute(stored).fetchall()[0][0] < 200


def test_refit_adds_a_version_that_the_scores_then_name(home):
    (home / "inbox/farm/scada/wrong.csv").unlink()
    assert sunvane("run", "--refit", home=home).returncode == 0
    used = """SELECT DISTINCT version, is_active FROM wind.scores
        JOIN wind.models ON power_curve_model_id = model_id"""
    assert query(home, used).rows() == [(2, True)]
    assert query(home, "SELECT min(version) FROM wind.models").item() == 1


def test_a_warehouse_that_a_client_holds_is_swapped_in_by_a_later_run(home, monkeypatch):
    replace, published_ns = os.replace, (home / "warehouse.duckdb").stat().st_mtime_ns

    def as_on_windows(source, target):
        if os.path.basename(target) == "warehouse.duckdb":  # noqa: PTH119
            raise PermissionError(13, "The file is being used by another process")
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    query(home, "DELETE FROM ops.partitions WHERE asset = 'publish.warehouse'")
    for n_runs in (1, 0):
        result = run(home)
        assert (result.ok, result.n_runs) == (True, n_runs)
        assert "another program holds it open" in result.notices[0]
    assert "warehouse.duckdb is out of date" in sunvane("status", home=home).stdout
    assert (home / "warehouse.duckdb").stat().st_mtime_ns == published_ns
    monkeypatch.undo()
    assert run(home) == RunResult()
    assert (home / "warehouse.duckdb").stat().st_mtime_ns > published_ns


def test_an_emptied_inbox_gives_exit_1_and_costs_nothing_until_the_site_is_withdrawn(home):
    n_models = query(home, "FROM wind.models").height
    shutil.rmtree(home / "inbox/farm")
    finished = sunvane("run", home=home)
    assert finished.returncode == 1
    for said in (finished.stdout, sunvane("status", home=home).stdout):
        assert "2 files vanished from inbox/farm/" in said
        assert "sunvane run --withdraw farm" in said
    assert "2 of its files vanished" in (home / "reports/fleet.html").read_text("utf-8")
    assert query(home, "FROM wind.scores").height == FARM.height

    assert sunvane("run", "--withdraw", "farm", home=home).returncode == 0
    assert query(home, "FROM wind.scores").is_empty()
    assert query(home, "SELECT is_active FROM wind.models").rows() == [(False,)] * n_models


def test_a_new_home_runs_and_has_every_table(tmp_path):
    environment = os.environ | {"SUNVANE_HOME": str(tmp_path / "new")}
    assert "Made a home" in sunvane("init", env=environment).stdout
    assert "Run `sunvane run` first" in sunvane("sql", "SELECT 1", env=environment).stderr
    finished = sunvane("run", env=environment)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert "The inbox is empty" in finished.stdout
    with duckdb.connect(tmp_path / "new/warehouse.duckdb", read_only=True) as warehouse:
        assert all(warehouse.execute(f"FROM {step.name}").fetchall() == [] for step in STEPS)


def test_bad_settings_give_exit_2_and_no_traceback(tmp_path):
    refused = sunvane("run", home=make_home(tmp_path, wind={"farm": wind_site(time_zone="UTC")}))
    assert refused.returncode == 2
    assert "wind.farm.time_zone: unknown key. Did you mean timezone?" in refused.stderr
    assert "Traceback" not in refused.stderr


@pytest.mark.parametrize(
    ("module", "too_heavy"),
    [
        ("sunvane.cli.app", "polars pydantic duckdb dagster"),
        ("sunvane.querying", "polars pydantic dagster"),
        ("sunvane.cli.running", "dagster scipy sklearn xgboost torch pvlib pandas plotly"),
    ],
)
def test_quick_commands_load_no_heavy_library(module, too_heavy):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert module in loaded
    assert set(too_heavy.split()) & set(loaded) == set()
