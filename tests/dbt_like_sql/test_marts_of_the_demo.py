"""The marts of the demo's simulated sites."""

import re
from pathlib import Path

import polars as pl
import pytest

from benchmarks.report import listed_items, match, planted_faults, tracker_outages
from shared.lake.store import Lake
from shared.pipeline.ledger import failures
from sunvane.assembly import build_pipeline
from sunvane.cli.demo import show_attention
from sunvane.demo.sites import SIMULATED_FARM
from sunvane.querying import read_only_query

pytestmark = pytest.mark.slow

MANUAL = (Path(__file__).parents[2] / "docs" / "queries.md").read_text(encoding="utf-8")
QUERIES = dict(re.findall(r"^## (.*?)\n.*?```sql\n(.*?)```", MANUAL, re.DOTALL | re.MULTILINE))


@pytest.fixture(scope="module")
def lake(demo_home):
    with Lake(demo_home) as opened:
        yield opened


@pytest.fixture(scope="module")
def faults():
    return planted_faults()


def test_every_data_test_passes(demo_home, lake):
    tasks = build_pipeline(demo_home).tasks
    verdicts = {(own.name, test.name): test.judge(lake) for own in tasks for test in own.checks}
    assert verdicts
    assert failures(lake).rows() == []
    assert {name: own.summary for name, own in verdicts.items() if not own.passed} == {}


def test_every_mart_has_rows_and_a_comment_on_each_column(lake):
    columns = lake.query(
        "SELECT table_name, column_name, comment FROM duckdb_columns() WHERE schema_name = 'marts'"
    )
    assert columns.filter(pl.col("comment").fill_null("") == "").rows() == []
    for mart in columns["table_name"].unique():
        assert lake.query(f"SELECT count(*) FROM marts.{mart}").item() > 0, mart


@pytest.mark.parametrize("mart", ["turbine_daily", "turbine_monthly", "site_daily", "site_monthly"])
def test_energy_agrees_with_the_file_and_losses_with_the_scores(demo_home, lake, mart):
    power_kw = pl.read_csv(demo_home.inbox / SIMULATED_FARM / "scada" / "*.csv")["power_kw"]
    lost_mwh = lake.query("SELECT sum(lost_energy_kwh) / 1000 FROM wind.scores").item()
    totals = (
        lake.query(f"SELECT energy_mwh, lost_energy_mwh FROM marts.{mart}").sum().row(0, named=True)
    )
    assert totals["energy_mwh"] == pytest.approx(power_kw.sum() / 6000, rel=0.005)
    assert totals["lost_energy_mwh"] == pytest.approx(lost_mwh)


def test_every_recent_fault_has_an_item_and_every_item_a_fault(lake, faults):
    recent = faults.filter("is_recent")
    missed, not_planted = match(recent, listed_items(lake))
    assert recent["kind"].n_unique() == 7
    assert missed.rows() == []
    assert not_planted["summary"].to_list() == []


def test_older_stalls_are_summed_up_for_each_tracker(lake, faults):
    stalls = faults.filter(kind="tracker_stall")
    repeaters = lake.query("SELECT unit FROM marts.attention WHERE kind = 'repeated_stalls'")
    missed, not_planted = match(stalls, tracker_outages(lake))
    assert set(repeaters["unit"]) == set(stalls["unit"])
    # A stall that begins and ends under cloud leaves no trace.
    assert missed.height <= 0.1 * stalls.height
    assert not_planted.rows() == []


def test_the_demo_ends_with_the_list_and_the_report(demo_home, lake, capsys):
    show_attention(demo_home)
    printed = capsys.readouterr().out
    for summary in lake.query("FROM marts.attention")["summary"]:
        assert f"(simulated): {summary}" in printed
    assert printed.endswith(f"{demo_home.reports / 'fleet.html'}\n")


@pytest.mark.parametrize("question", QUERIES)
def test_each_query_of_the_manual_gives_rows(demo_home, question):
    with read_only_query(demo_home, QUERIES[question]) as cursor:
        assert cursor.fetchall()


def test_no_query_of_the_manual_is_overlooked():
    assert len(QUERIES) == MANUAL.count("```sql") >= 12
