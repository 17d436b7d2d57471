import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from shared.errors import UserError
from shared.models.fitting import models_step
from shared.pipeline.work import SiteReader
from tests.homes import drop, drop_scada, make_home, query, wind_site
from tests.pipelines import catch_up, pipeline_of, run_step
from wind_assets.evaluation.labels.site import evaluate_site
from wind_assets.evaluation.request import Request
from wind_assets.intake.steps import RAW_STEP, WIND
from wind_assets.intake.tables import MODELS
from wind_assets.labels.model_kind import LABELS_KIND
from wind_assets.labels.steps import LABELS_STEP
from wind_assets.power_curves.model_kind import POWER_CURVE_KIND
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.scores import SCORES_STEP
from wind_assets.simulator import Fault, simulate_farm
from wind_assets.stops.steps import EPISODES_STEP

pytestmark = pytest.mark.slow

START = datetime(2023, 1, 1, tzinfo=UTC)
LOG = "turbine,start,end,code\nT01,2023-01-20 06:00:00+00:00,2023-01-20 07:00:00+00:00,4711\n"
CORRECTED = "T01,2023-01-21 06:00:00+00:00,2023-01-21 08:00:00+00:00,underperforming"
LABELS = "FROM wind.labels ORDER BY turbine, ts"
READING = (RAW_STEP, replace(CHECKED_STEP, checks=()))
LABELLERS_STEP = models_step(MODELS, CHECKED_STEP, [LABELS_KIND])


def build(home):
    """Run only the steps up to the labels."""
    catch_up(pipeline_of(home, *READING, LABELLERS_STEP, LABELS_STEP))


def every_other_day(turbine, kind, first_day, size=0.0):
    """Faults that run over midnight."""
    starts = [START + timedelta(days=day, hours=20) for day in range(first_day, 30, 2)]
    return [Fault(turbine, kind, start, start + timedelta(hours=8), size) for start in starts]


@pytest.fixture(scope="module")
def scada():
    """T01 has faults to learn from, and T02 has none."""
    planted = every_other_day("T01", "stop", 0) + every_other_day("T01", "curtailment", 1, 0.2)
    return simulate_farm(["T01", "T02"], n_days=30, planted=planted)


def new_home(folder, **labels):
    labels = {"status_map": {"codes": {"4711": "stop"}}} | labels
    return make_home(folder, wind={"farm": wind_site(labels=labels, train_until=date(2023, 1, 25))})


@pytest.fixture(scope="module")
def home(tmp_path_factory, scada):
    home = new_home(tmp_path_factory.mktemp("labels"))
    drop_scada(home, scada)
    drop(home, LOG, "farm/events/log.csv")
    models = models_step(MODELS, CHECKED_STEP, [LABELS_KIND, POWER_CURVE_KIND])
    catch_up(pipeline_of(home, *READING, models, LABELS_STEP, SCORES_STEP, EPISODES_STEP))
    return home


def test_every_row_names_its_source_and_model(home, scada):
    labels = query(home, LABELS)
    models = query(home, "SELECT model_id FROM wind.models WHERE kind = 'labels' AND is_active")
    assert labels.height == scada.height
    assert set(labels["model_id"]) == set(models["model_id"])
    assert labels.filter(source="log")["state"].to_list() == ["unavailable"] * 6
    assert labels.filter(pl.col("state") != "unknown")["probability"].min() >= 0.5


def test_episodes_add_up_to_the_rows_and_their_losses(home, scada):
    hours, lost_kwh = query(
        home, "SELECT sum(duration_h), sum(lost_energy_kwh) FROM wind.state_episodes"
    ).row(0)
    scored_kwh = query(home, "SELECT sum(lost_energy_kwh) FROM wind.scores").item()
    assert hours == pytest.approx(scada.height / 6)
    assert lost_kwh == pytest.approx(scored_kwh)
    assert lost_kwh > 10_000


def test_late_data_and_a_revoked_correction_end_in_the_same_labels(home, scada, tmp_path):
    other, cut = new_home(tmp_path), START + timedelta(days=28)
    drop_scada(other, scada.filter(pl.col("ts") < cut), "early.csv")
    drop(other, LOG, "farm/events/log.csv")
    drop(other, f"turbine,start,end,state\n{CORRECTED}\n", "farm/corrections/z.csv")
    build(other)
    corrected = query(other, LABELS).filter(source="correction")
    assert corrected["state"].to_list() == ["underperforming"] * 12

    drop_scada(other, scada.filter(pl.col("ts") >= cut), "late.csv")
    drop(other, f"turbine,start,end,state,revoked\n{CORRECTED},true\n", "farm/corrections/a.csv")
    build(other)
    assert query(other, LABELS).equals(query(home, LABELS))


def test_a_classifier_borrows_faults_and_is_refitted_on_a_correction(scada, tmp_path):
    home = new_home(tmp_path, method="logistic_regression")
    drop_scada(home, scada)
    build(home)
    drop(home, f"turbine,start,end,state\n{CORRECTED}\n", "farm/corrections/c.csv")
    build(home)
    models = query(home, "FROM wind.models WHERE kind = 'labels' AND is_active ORDER BY turbine")
    assert set(models["method"]) == {"logistic_regression"}
    assert [json.loads(metrics)["n_turbines"] for metrics in models["metrics"]] == [1, 2]
    assert models["version"].to_list() == [2, 1]
    sources = query(home, LABELS)["source"]
    assert (sources == "correction").sum() == 12
    assert (sources == "model").mean() > 0.9


def test_a_scheduled_refit_that_learnt_a_fault_is_not_promoted(tmp_path):
    onset = START + timedelta(days=8)
    loss = Fault("T01", "power_loss", onset, START + timedelta(days=99), 0.4)
    scada = simulate_farm(["T01"], n_days=50, planted=[loss])
    home = make_home(tmp_path, wind={"farm": wind_site()})
    drop_scada(home, scada.filter(pl.col("ts") < onset), "early.csv")
    build(home)
    drop_scada(home, scada.filter(pl.col("ts") >= onset), "late.csv")
    verdict = "T01,2023-02-05 00:00:00+00:00,2023-02-15 00:00:00+00:00,underperforming"
    drop(home, f"turbine,start,end,state\n{verdict}\n", "farm/corrections/c.csv")
    build(home)
    run_step(pipeline_of(home, *READING, LABELLERS_STEP), LABELLERS_STEP, "if_no_worse")
    version, reason = query(home, "SELECT version, reason FROM wind.model_status").row(0)
    assert version == 1
    assert "not promoted" in reason


def test_a_single_day_is_labelled_as_far_as_it_can_be(scada, tmp_path):
    home = new_home(tmp_path)
    drop_scada(home, scada.head(144))
    build(home)
    labels = query(home, LABELS)
    reason = query(home, "SELECT reason FROM wind.model_status WHERE kind = 'labels'").item()
    assert labels["model_id"].is_null().all()
    assert {"stopped", "no_curve"} <= set(labels["reason"])
    assert "the data has 1" in reason


def evaluate(home, methods):
    pipeline = pipeline_of(home, *READING)
    with pipeline.open_lake() as lake:
        site = SiteReader(lake, WIND, "farm", pipeline.load_settings().sites("wind")["farm"])
        return evaluate_site(Request(site, ["T02"], methods, seed=0))


def test_evaluation_scores_each_state_and_ranks_the_methods(home):
    *_, by_state, ranking = evaluate(home, ["dbscan", "rules"])
    assert by_state.rows.filter(method="rules", state="unavailable")["f1"].item() > 0.98
    assert ranking.rows["method"].to_list() == ["rules", "dbscan"]
    assert "time only" in ranking.note


def test_evaluation_refuses_an_unknown_method(home):
    with pytest.raises(UserError, match="did you mean 'xgboost'"):
        evaluate(home, ["xgbost"])
