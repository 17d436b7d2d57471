"""When models are fitted, kept, retired and promoted, shown on a model of mean power."""

import json
from datetime import date

import polars as pl
import pytest
import sklearn

from shared.errors import ModelSkipped
from shared.models.fitting import models_step
from shared.models.kind import FittedModel, ModelKind
from shared.models.windows import training_windows
from shared.orchestration.preparing import prepare
from shared.settings.site import SiteSettings
from tests.homes import drop_scada, make_home, query, wind_site
from tests.pipelines import catch_up, pipeline_of, run_step
from wind_assets.intake.steps import RAW_STEP
from wind_assets.intake.tables import MODELS, RAW_SCADA
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

ROWS = simulate_farm(["T1"], n_days=60)


def fit_mean(period):
    power_kw = period.read(RAW_SCADA)["power_kw"]
    if len(power_kw) < 5 * 144:
        raise ModelSkipped("needs five days")
    return [FittedModel("mean", str(power_kw.mean()).encode())]


def error_kw(models, period):
    return abs(period.read(RAW_SCADA)["power_kw"].mean() - float(models[0].parameters))


MEAN = ModelKind(
    "mean",
    fit_mean,
    lambda site, turbine: site.cut_in_ms,
    error_kw,
    load=lambda work, stored: float(stored[0].parameters),
)
STEP = models_step(MODELS, RAW_STEP, [MEAN])


@pytest.fixture
def home(tmp_path):
    return make_home(tmp_path, wind={"farm": wind_site()})


def deliver(home, first, last, power_kw=100.0, step=STEP):
    rows = ROWS.filter(pl.col("ts").dt.ordinal_day().is_between(first, last))
    drop_scada(home, rows.with_columns(power_kw=power_kw), f"{first}.csv")
    catch_up(pipeline_of(home, RAW_STEP, step))


def versions(home):
    return query(home, "SELECT version, is_active FROM wind.models ORDER BY version").rows()


def reason(home, kind="mean"):
    return query(home, "SELECT reason FROM wind.model_status WHERE kind = ?", kind).item()


def test_the_first_fit_waits_for_history_and_new_data_does_not_refit(home):
    deliver(home, 1, 2)
    assert (versions(home), reason(home)) == ([], "needs five days")
    deliver(home, 3, 6)
    deliver(home, 7, 20)
    assert (versions(home), reason(home)) == ([(1, True)], None)
    assert query(home, "SELECT train_end FROM wind.models").item() == date(2023, 1, 6)


def test_a_refit_or_a_changed_setting_adds_a_version_and_keeps_the_old(home):
    deliver(home, 1, 10)
    run_step(pipeline_of(home, RAW_STEP, STEP), STEP, "always")
    make_home(home, wind={"farm": wind_site(cut_in_ms=4)})
    catch_up(pipeline_of(home, RAW_STEP, STEP))
    assert versions(home) == [(1, False), (2, False), (3, True)]


def test_a_model_that_has_seen_days_now_barred_is_retired(home):
    deliver(home, 1, 10)
    make_home(home, wind={"farm": wind_site(train_until=date(2022, 1, 1))})
    catch_up(pipeline_of(home, RAW_STEP, STEP))
    assert versions(home) == [(1, False)]
    assert "train_until" in reason(home)


@pytest.mark.parametrize(("latest_kw", "is_promoted"), [(500.0, True), (100.0, False)])
def test_a_challenger_is_promoted_only_if_no_worse_on_days_neither_saw(
    home, latest_kw, is_promoted
):
    deliver(home, 1, 10, 100.0)
    deliver(home, 11, 35, 500.0)
    deliver(home, 36, 60, latest_kw)
    run_step(pipeline_of(home, RAW_STEP, STEP), STEP, "if_no_worse")
    assert versions(home) == [(1, not is_promoted), (2, is_promoted)]
    assert query(home, "SELECT max(train_end) FROM wind.models").item() == date(2023, 2, 4)
    assert is_promoted or "Version 2 was not promoted" in reason(home)


def test_a_kind_that_crashes_is_reported_and_the_others_are_still_fitted(home):
    crashing = ModelKind("crashing", lambda period: 1 / 0, lambda site, turbine: None, error_kw)
    deliver(home, 1, 10, step=models_step(MODELS, RAW_STEP, [crashing, MEAN]))
    assert versions(home) == [(1, True)]
    assert "ZeroDivisionError" in reason(home, "crashing")
    assert query(home, "SELECT asset FROM ops.partitions WHERE error <> ''").item() == "wind.models"


def test_a_first_fit_prefers_the_first_year_and_a_refit_takes_the_latest():
    span = (date(2021, 1, 1), date(2023, 12, 31))
    first, latest = (span[0], date(2021, 12, 31)), (date(2023, 1, 1), span[1])
    assert training_windows(SiteSettings(), span, is_refit=False) == [first, latest]
    assert training_windows(SiteSettings(), span, is_refit=True) == [latest]
    limited = SiteSettings(train_until=date(2022, 3, 31))
    assert training_windows(limited, span, is_refit=True) == [(span[0], date(2022, 3, 31))]


def test_versions_outlive_their_files_and_the_same_files_get_the_same_model_back(home):
    other = drop_scada(home, ROWS.head(10).with_columns(turbine=pl.lit("T2")), "other.csv")
    deliver(home, 1, 10)
    stored = query(home, "FROM wind.models")
    other.with_name("1.csv").unlink()
    catch_up(pipeline_of(home, RAW_STEP, STEP))
    assert versions(home) == [(1, False)]
    assert query(home, "FROM wind.model_status WHERE turbine = 'T1'").is_empty()
    deliver(home, 1, 10)
    assert query(home, "FROM wind.models").equals(stored)

    other.with_name("1.csv").unlink()
    catch_up(pipeline_of(home, RAW_STEP, STEP))
    deliver(home, 1, 10, power_kw=300.0)
    assert versions(home) == [(1, False), (2, True)]


def spoil(home, libraries='{"scikit-learn": "0.1"}'):
    """Make it look as if other library versions had stored models that no longer load."""
    query(home, "UPDATE wind.models SET parameters = 'old format', libraries = ?", libraries)
    query(home, "UPDATE wind.model_status SET libraries = ?", libraries)


def after_upgrade(home):
    pipeline = pipeline_of(home, RAW_STEP, STEP)
    with pipeline.open_lake() as lake:
        prepare(pipeline, lake)
    return catch_up(pipeline)


@pytest.mark.parametrize("libraries", ['{"scikit-learn": "0.1"}', None])
def test_a_model_that_no_longer_loads_is_refitted_on_its_own_window(home, libraries):
    deliver(home, 1, 10)
    deliver(home, 11, 20, power_kw=500.0)
    assert after_upgrade(home) == {}
    spoil(home, libraries)
    after_upgrade(home)
    old, new = query(home, "FROM wind.models ORDER BY version").to_dicts()
    assert (old["is_active"], old["parameters"]) == (False, b"old format")
    assert (new["is_active"], new["parameters"]) == (True, b"100.0")
    assert json.loads(new["libraries"])["scikit-learn"] == sklearn.__version__
    assert "no longer loads (ValueError" in new["notice"]
    assert "refitted on 2023-01-01 to 2023-01-10" in new["notice"]
    assert ("scikit-learn was 0.1" in new["notice"]) == bool(libraries)
    assert after_upgrade(home) == {}


def test_a_model_that_still_loads_stays_in_force_after_an_upgrade(home):
    deliver(home, 1, 10)
    query(home, "UPDATE wind.model_status SET libraries = '{}'")
    assert list(after_upgrade(home)) == ["wind.models"]
    assert versions(home) == [(1, True)]


@pytest.mark.parametrize(("last_day", "is_refitted"), [(20, True), (12, False)])
def test_without_its_window_s_files_it_learns_from_others_or_says_why_not(
    home, last_day, is_refitted
):
    deliver(home, 1, 10)
    deliver(home, 11, last_day)
    (home / "inbox/farm/scada/1.csv").unlink()
    spoil(home)
    after_upgrade(home)
    assert versions(home) == [(1, False), (2, True)][: 1 + is_refitted]
    assert is_refitted or "no longer loads" in reason(home)
