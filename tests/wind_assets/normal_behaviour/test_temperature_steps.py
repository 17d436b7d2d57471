import json
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shared.errors import UserError
from shared.home import Home
from shared.lake.store import Lake
from shared.pipeline.work import SiteReader
from sunvane.settings import load_settings
from tests.homes import build, drop, drop_scada, make_home, query, refit, wind_site
from tests.wind_assets.normal_behaviour.farms import day
from wind_assets.evaluation.normal_behaviour.site import evaluate_site
from wind_assets.evaluation.request import Request
from wind_assets.intake.steps import WIND
from wind_assets.models import MODELS_STEP
from wind_assets.simulator import Fault, simulate_farm

pytestmark = pytest.mark.slow

ROWS = simulate_farm(
    ["T01"], n_days=75, planted=[Fault("T01", "overheating", day(50), day(75), 15, "gearbox")]
).with_columns(never_logged=pl.lit(None, pl.Float64))
SITE = wind_site(train_days=40) | {
    "temperatures": {"gearbox": ["gear_bearing", "gear_oil"], "transformer": ["never_logged"]}
}
SCORES = "SELECT * FROM wind.temperature_scores ORDER BY signal, method, ts"
ALARMS = "SELECT * FROM wind.alarms WHERE component <> 'performance'"


def home_with(folder, *parts):
    home = make_home(folder, wind={"farm": SITE})
    for number, rows in enumerate(parts):
        drop_scada(home, rows, f"{number}.csv")
        build(home)
    return home


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return home_with(tmp_path_factory.mktemp("temperatures"), ROWS)


def evaluate(home, *methods):
    with Lake(Home.locate(home)) as lake:
        site = load_settings(Home.locate(home)).sites("wind")["farm"]
        return evaluate_site(Request(SiteReader(lake, WIND, "farm", site), ["T01"], methods, 0))


def test_overheating_reaches_the_alarms_and_the_daily_drift(home):
    (alarm,) = query(home, ALARMS).to_dicts()
    assert (alarm["component"], alarm["diagnosis"], alarm["ended_at"]) == (
        "gearbox",
        "component",
        None,
    )
    assert day(50) < alarm["raised_at"] < day(70)
    assert alarm["severity"] == pytest.approx(1.5, abs=0.15)
    days = query(home, "SELECT * FROM wind.temperature_days ORDER BY day")
    assert days["drift_k"][-1] == pytest.approx(12, abs=1)
    assert days["estimated_share"].min() == 1


def test_scores_name_their_model_and_a_signal_without_one_has_its_reason(home):
    scores = query(home, SCORES)
    models = query(home, "SELECT * FROM wind.models WHERE kind = 'normal_behaviour'")
    assert set(scores["model_id"]) == set(models["model_id"])
    assert scores.height == 75 * 24 * models.height
    assert scores.filter("in_training")["day"].max() == date(2023, 2, 9)
    not_fitted = json.loads(models["metrics"][0])["not_fitted"]
    assert "no usable reading" in not_fitted["temp_never_logged_c, linear"]


def test_data_in_two_parts_gives_the_same_rows(home, tmp_path):
    is_early = pl.col("ts") < day(55.51)
    other = home_with(tmp_path, ROWS.filter(is_early), ROWS.filter(~is_early))
    assert_frame_equal(query(other, SCORES), query(home, SCORES))
    assert_frame_equal(query(other, ALARMS), query(home, ALARMS))

    drop(
        other, "turbine,component,timestamp\nT01,GEARBOX,2023-03-14T00:00Z\n", "farm/failures/a.csv"
    )
    assert "wind.temperature_scores" not in build(other)
    assert query(other, ALARMS)["ended_at"].to_list() == [day(72)]
    episodes, *_ = evaluate(other, "linear")
    assert episodes.rows.select("episodes", "caught", "false_per_year").row(0) == (1, 1, 0)


def test_a_scheduled_refit_waits_while_an_alarm_is_open(home):
    refit(home, MODELS_STEP, "if_no_worse")
    status = query(home, "SELECT * FROM wind.model_status WHERE kind = 'normal_behaviour'")
    assert status["version"].item() == 1
    assert "alarm is open" in status["reason"].item()


def test_evaluating_an_unknown_method_is_a_clear_error(home):
    with pytest.raises(UserError, match="did you mean 'linear'"):
        evaluate(home, "liner")
