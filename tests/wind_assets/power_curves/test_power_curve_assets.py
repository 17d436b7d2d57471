"""Power curves through the real steps and lake, on a simulated farm."""

import json
from dataclasses import replace
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shared.days import during
from shared.errors import UserError
from shared.home import Home
from shared.lake.store import Lake
from shared.models.fitting import models_step
from shared.pipeline.work import SiteReader
from sunvane.settings import load_settings
from tests.homes import drop_scada, make_home, query, wind_site
from tests.pipelines import catch_up, pipeline_of
from wind_assets.evaluation.power_curves import evaluate_site
from wind_assets.evaluation.request import Request
from wind_assets.intake.steps import RAW_STEP, WIND
from wind_assets.intake.tables import MODELS
from wind_assets.labels.model_kind import LABELS_KIND
from wind_assets.labels.steps import LABELS_STEP
from wind_assets.monthly.steps import FLEET_STEP, MONTHLY_STEP
from wind_assets.power_curves.model_kind import POWER_CURVE_KIND
from wind_assets.power_curves.steps import POWER_CURVES_STEP
from wind_assets.power_curves.tables import SCORE_COLUMNS
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.scores import SCORES_STEP
from wind_assets.simulator import Fault, simulate_farm

pytestmark = pytest.mark.slow

FIRST_DAY = date(2023, 1, 12)
FEBRUARY = datetime(2023, 2, 1, tzinfo=UTC), datetime(2023, 3, 1, tzinfo=UTC)
STOP = datetime(2023, 2, 3, tzinfo=UTC), datetime(2023, 2, 6, tzinfo=UTC)
SITE = wind_site(train_until=date(2023, 1, 31), turbines={"NEW": {"rotor_diameter_m": 70}})
MANUFACTURER = {"manufacturer_curve": [[14, 2000], [25, 2000]]}
STEPS = (
    RAW_STEP,
    replace(CHECKED_STEP, checks=()),
    models_step(MODELS, CHECKED_STEP, [LABELS_KIND, POWER_CURVE_KIND]),
    POWER_CURVES_STEP,
    LABELS_STEP,
    SCORES_STEP,
    MONTHLY_STEP,
    FLEET_STEP,
)


def build(home):
    """Run only the steps that power curves need or feed."""
    catch_up(pipeline_of(home, *STEPS))
    assert query(home, "select error from ops.partitions where error <> ''").rows() == []


def simulate(planted=()):
    return simulate_farm(["T01", "T02", "NEW"], first_day=FIRST_DAY, n_days=30, planted=planted)


@pytest.fixture(scope="module")
def rows():
    """T01 stops for three days, T02 loses 2% in February, and NEW is young and unlike them."""
    planted = [Fault("T01", "stop", *STOP), Fault("T02", "power_loss", *FEBRUARY, size=0.02)]
    return simulate(planted).filter((pl.col("turbine") != "NEW") | (pl.col("ts").dt.day() == 30))


@pytest.fixture(scope="module")
def home(tmp_path_factory, rows):
    site = SITE | {"power_curves": MANUFACTURER}
    home = make_home(tmp_path_factory.mktemp("curves"), wind={"farm": site})
    drop_scada(home, rows)
    build(home)
    return home


def evaluate(home, turbines, methods):
    located = Home.locate(home)
    with Lake(located) as lake:
        site = SiteReader(lake, WIND, "farm", load_settings(located).wind["farm"])
        return evaluate_site(Request(site, turbines, methods, seed=0))


def test_every_curve_is_stored_and_the_best_is_active(home):
    models = query(home, "from wind.models where kind = 'power_curve' and turbine = 'T01'")
    rmse_kw = [json.loads(metrics)["rmse_kw"] for metrics in models["metrics"]]
    assert set(models["method"]) == {"bins", "tsk_ols", "tsk_bisquare", "xgboost"}
    assert models["is_active"].to_list() == [each == min(rmse_kw) for each in rmse_kw]
    plateau = query(home, "from wind.power_curves where turbine = 'T01' and wind_speed_ms = 15")
    assert set(plateau["model_id"]) == set(models["model_id"])
    assert plateau["power_kw"].to_list() == pytest.approx([2000] * 4, rel=0.01)


def test_annual_energy_agrees_with_production_in_the_training_window(home, rows):
    energy = query(home, "from wind.annual_energy where is_active and wind = 'site'")
    produced_share = (
        rows.filter(pl.col("ts") < FEBRUARY[0], turbine="T02")["power_kw"].mean() / 2000
    )
    assert energy.filter(turbine="T02")["capacity_factor"].item() == pytest.approx(
        produced_share, rel=0.05
    )


def test_a_stop_costs_what_the_turbine_would_have_made(home):
    true_mwh = simulate().filter(during(*STOP), turbine="T01")["power_kw"].sum() / 6000
    losses = query(home, "from wind.monthly_losses where turbine = 'T01' order by month")
    assert losses["lost_energy_mwh"].to_list() == pytest.approx([0, true_mwh], abs=0.02 * true_mwh)


def test_a_small_loss_shows_against_the_reference_the_fleet_and_the_manufacturer(home):
    months = query(home, "from wind.monthly_performance where turbine = 'T02' order by month")
    assert months["reference_ratio"].to_list() == pytest.approx([1, 0.98], abs=0.01)
    assert months["fleet_ratio"].to_list() == pytest.approx([1, 0.98], abs=0.01)
    assert months["manufacturer_ratio"].to_list() == pytest.approx([1, 0.98], abs=0.01)
    drift = query(home, "from wind.power_drift where turbine = 'T02' order by day")
    assert drift["smoothed_power_z"][-1] < -0.5


def test_scores_name_their_curve_and_its_training_window(home):
    last_trained = query(
        home,
        "select max(day) from wind.scores join wind.models on power_curve_model_id = model_id "
        "where power_curve_in_training and is_active",
    )
    assert last_trained.item() == date(2023, 1, 31)


def test_without_a_curve_estimates_are_null_with_a_reason(home):
    scores = query(
        home,
        "select distinct expected_power_kw, lost_energy_kwh, power_curve_reason "
        "from wind.scores where turbine = 'NEW'",
    )
    assert scores.rows() == [(None, None, "no_model")]
    status = query(home, "from wind.model_status where turbine = 'NEW' and kind = 'power_curve'")
    assert "needs 180" in status["reason"].item()


def test_two_deliveries_and_a_late_manufacturers_curve_give_the_same_tables(home, rows, tmp_path):
    split = make_home(tmp_path, wind={"farm": SITE})
    is_early = pl.col("ts") < datetime(2023, 2, 4, 12, tzinfo=UTC)
    drop_scada(split, rows.filter(is_early), "early.csv")
    build(split)
    make_home(split, wind={"farm": SITE | {"power_curves": MANUFACTURER}})
    drop_scada(split, rows.filter(~is_early), "late.csv")
    build(split)
    columns = ", ".join(column.name for column in SCORE_COLUMNS)
    tables = ["power_curves", "annual_energy", "monthly_losses", "fleet_power_curves"]
    for sql in [
        f"select turbine, ts, {columns} from wind.scores",
        *(f"from wind.{table}" for table in tables),
    ]:
        assert_frame_equal(*(query(each, f"{sql} order by all") for each in (home, split)))


def test_evaluation_reports_results_and_skipped_turbines(home):
    accuracy, _, skipped = evaluate(home, ["T01", "NEW"], ["bins"])
    assert accuracy.rows.select("turbine", "method").rows() == [("T01", "bins")]
    assert accuracy.rows["r2"].item() > 0.99
    assert skipped.rows["turbine"].to_list() == ["NEW"]


@pytest.mark.parametrize(
    ("turbine", "method", "message"),
    [("T01", "bin", "did you mean 'bins'"), ("NEW", "bins", "hours of normal operation")],
)
def test_evaluation_explains_what_it_cannot_do(home, turbine, method, message):
    with pytest.raises(UserError, match=message):
        evaluate(home, [turbine], [method])
