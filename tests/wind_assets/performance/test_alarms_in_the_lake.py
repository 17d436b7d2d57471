"""Novelty scores and performance alarms as the platform stores them, on a simulated farm."""

import logging
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shared.errors import ModelSkipped, UserError
from shared.home import Home
from shared.lake.store import Lake
from shared.models.kind import Period
from shared.pipeline.work import Batch, SiteReader, Work
from sunvane.settings import load_settings
from tests.homes import build, drop_scada, make_home, query, wind_site
from wind_assets.evaluation.novelty.site import evaluate_site
from wind_assets.evaluation.request import Request
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import MODELS
from wind_assets.models import MODELS_STEP
from wind_assets.novelty.model_kind import NOVELTY_KIND
from wind_assets.simulator import Fault, simulate_farm

pytestmark = pytest.mark.slow


def day(number):
    return datetime(2023, 1, 1, tzinfo=UTC) + timedelta(days=number)


def home_of(folder, *parts):
    home = make_home(folder, wind={"farm": wind_site(train_until=date(2023, 2, 4))})
    for number, rows in enumerate(parts):
        drop_scada(home, rows, f"part{number}.csv")
        build(home)
    return home


@pytest.fixture(scope="module")
def rows():
    loss = Fault("T01", "power_loss", day(55), day(85), 0.08)
    farm = simulate_farm(n_days=85, planted=[loss])
    return farm.filter((pl.col("turbine") != "T03") | (pl.col("ts") < day(5)))


@pytest.fixture(scope="module")
def home(tmp_path_factory, rows):
    return home_of(tmp_path_factory.mktemp("whole"), rows)


@pytest.fixture
def site(home):
    with Lake(Home.locate(home)) as lake:
        yield SiteReader(lake, WIND, "farm", load_settings(Home.locate(home)).wind["farm"])


def evaluate(site, turbines, methods):
    return evaluate_site(Request(site, turbines, methods, seed=0))


def test_the_losing_turbine_has_one_open_alarm(home):
    (alarm,) = query(home, "SELECT * FROM wind.alarms").to_dicts()
    assert (alarm["turbine"], alarm["component"], alarm["ended_at"]) == ("T01", "performance", None)
    assert day(55) < alarm["raised_at"] <= day(62)
    assert alarm["severity"] == pytest.approx(0.8, abs=0.2)
    assert alarm["lost_energy_mwh"] > 10
    assert "neighbours" in alarm["evidence"]
    days = query(home, "SELECT * FROM wind.performance_days WHERE verdict = 'loss'")
    assert days["net_loss_pct"].median() == pytest.approx(8, abs=1)


def test_every_row_has_a_p_value_or_a_reason(home):
    scores = query(home, "SELECT * FROM wind.scores")
    assert (scores["novelty_p"].is_null() == scores["novelty_reason"].is_not_null()).all()
    assert scores.filter(turbine="T03")["novelty_reason"].unique().to_list() == ["no_model"]
    assert scores.filter("novelty_in_training")["day"].max() == date(2023, 2, 4)


def test_data_in_two_parts_gives_the_same_tables(home, rows, tmp_path):
    is_early = pl.col("ts") < day(56.5)
    split = home_of(tmp_path, rows.filter(is_early), rows.filter(~is_early))
    for sql in (
        "SELECT turbine, ts, novelty_p, novelty_reason, healthy_power_kw FROM wind.scores",
        "FROM wind.performance_hours",
        "FROM wind.alarms",
    ):
        assert_frame_equal(query(split, sql), query(home, sql), check_row_order=False)


def test_no_scheduled_refit_is_judged_while_an_alarm_is_open(site):
    def loss(turbine):
        days = (day(70).date(), day(84).date())
        work = Work(
            Batch(MODELS_STEP, site, [turbine], None, logging.getLogger()), turbine, [], days
        )
        period = Period(work, days, {"labels": MODELS.active(work, "labels")})
        return NOVELTY_KIND.loss(MODELS.active(work, "novelty"), period)

    assert 0 < loss("T02") < 50
    with pytest.raises(ModelSkipped, match="alarm is open"):
        loss("T01")


def test_evaluation_compares_detectors_with_both_baselines(site, monkeypatch):
    monkeypatch.setattr("wind_assets.evaluation.novelty.site.TRIALS_PER_SIZE", 2)
    untouched, curve, detectors, by_fault, agreement = (
        findings.rows for findings in evaluate(site, ["T02", "T03"], ["mvn"])
    )
    assert untouched.select("turbine", "episodes").rows() == [("T02", 0)]
    assert curve["alarmed_share"][0] < curve["alarmed_share"][-1] == 1
    fitted = detectors.filter(detector="mvn")
    assert fitted.height == 6
    assert fitted["false_alarm_rate"].is_between(0.005, 0.015).all()
    assert by_fault.filter(detector="mvn")["derating"].min() > 0.8
    assert detectors.filter(detector="copy_last_label")["onset"].item() == 0
    assert agreement.filter(detector="never_alarm")["accuracy"].item() == pytest.approx(0.8, 0.01)
    static = agreement.filter(mode="static")["false_alarm_rate"]
    assert static.to_list() == pytest.approx([0.1] * 3, abs=0.001)


def test_evaluation_explains_what_it_cannot_do(site):
    with pytest.raises(UserError, match="did you mean 'mvn'"):
        evaluate(site, ["T02"], ["mnv"])
    with pytest.raises(UserError, match="T03: a simulated loss needs 21 days"):
        evaluate(site, ["T03"], [])
