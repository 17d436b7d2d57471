"""The PV steps on a real lake, with a simulated field."""

import shutil
from datetime import date

import polars as pl
import pytest
import tomlkit

from pv_assets.simulator import DUAL_AXIS, GREENSBORO, SINGLE_AXIS, simulate_field
from tests.homes import build, drop, make_home, query

pytestmark = pytest.mark.slow

FIELD = simulate_field(
    {"S1": SINGLE_AXIS, "D1": DUAL_AXIS},
    first_day=date(2022, 3, 1),
    days=120,
    interval_s=3600,
    mttf_days=10,
    mttr_days=5,
)
DAY = GREENSBORO.day_of(pl.col("ts"))
SILENT_DAY, CUT = date(2022, 5, 10), date(2022, 5, 20)
ROWS = FIELD.data.filter(DAY.ne(SILENT_DAY))
SITE = FIELD.settings | {"train_until": date(2022, 4, 30)}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("field"), pv={"field": SITE})
    drop(home, ROWS, "field/scada/all.csv")
    build(home)
    return home


@pytest.fixture
def copy(home, tmp_path):
    return shutil.copytree(home, tmp_path / "home")


def test_days_match_the_planted_stalls(home):
    days = query(home, "FROM pv.tracker_days").join(FIELD.truth, on=["tracker", "day"])
    assert days.height == 240
    decided = days.filter(pl.col("state").is_in(["working", "failed"]))
    assert decided.height > 170
    assert (decided["state"].eq("failed") != decided["is_stalled"]).sum() <= 1
    assert days.filter(state="missing")["day"].to_list() == [SILENT_DAY] * 2
    assert days["in_training"].sum() == 2 * 61


def test_three_inverter_models_are_stored_and_one_is_used(home):
    models = query(home, "FROM pv.models WHERE kind = 'power' AND tracker = 'S1' ORDER BY method")
    assert models.select("method", "is_active").rows() == [
        ("linear", True),
        ("pvwatts", False),
        ("quadratic", False),
    ]
    used = query(home, "SELECT DISTINCT model_id FROM pv.simulated_power WHERE tracker = 'S1'")
    assert used.item() == models["model_id"][0]


def test_the_pool_is_fitted_where_one_tracker_has_too_few_failures(home):
    pool, *trackers = query(home, "FROM pv.reliability ORDER BY tracker NULLS FIRST").to_dicts()
    assert pool["n_failures"] == sum(each["n_failures"] for each in trackers)
    assert pool["mttf_low_days"] < 10 < pool["mttf_high_days"]
    assert pool["mttr_low_days"] < 5 < pool["mttr_high_days"]
    fewest = min(trackers, key=lambda each: each["n_failures"])
    assert fewest["up_distribution"] == "exponential"
    assert "constant rate" in fewest["reason"]
    curves = query(home, "FROM pv.reliability_curves WHERE tracker IS NULL ORDER BY t_days")
    assert curves["reliability"][0] == 1
    assert curves["reliability"].sum() == pytest.approx(pool["mttf_days"], rel=0.02)
    assert curves["reliability"].is_sorted(descending=True)
    assert curves["maintainability"].is_sorted()


def test_two_drops_give_the_same_tables_as_one(home, tmp_path):
    in_parts = make_home(tmp_path, pv={"field": SITE})
    drop(in_parts, ROWS.filter(DAY.lt(CUT), tracker="S1"), "field/scada/first.csv")
    build(in_parts)
    drop(in_parts, ROWS.filter(DAY.ge(CUT), tracker="S1"), "field/scada/second.csv")
    assert build(in_parts)["pv.tracker_days"]["day"].min() >= date(2022, 5, 19)
    for table in ("simulated_power", "tracker_days", "periods"):
        sql = f"FROM pv.{table} WHERE tracker = 'S1' ORDER BY ALL"
        assert query(in_parts, sql).equals(query(home, sql)), table


def test_a_correction_overrules_the_detector_on_its_days_only(copy):
    drop(
        copy, "tracker,start,end,state\nS1,2022-06-01,2022-06-02,stow\n", "field/corrections/a.csv"
    )
    build(copy)
    corrected = query(copy, "FROM pv.tracker_days WHERE source = 'correction' ORDER BY day")
    assert corrected.select("tracker", "day", "state", "lost_energy_kwh").rows() == [
        ("S1", date(2022, 6, day), "stow", None) for day in (1, 2)
    ]


def test_the_published_presets_wait_for_labels_and_then_use_them(copy):
    presets = {"detection": {"preset": "published"}, "reliability": {"preset": "published"}}
    (copy / "sunvane.toml").write_text(tomlkit.dumps({"pv": {"field": SITE | presets}}))
    state = pl.when("is_stalled").then(pl.lit("failed")).otherwise(pl.lit("working"))
    labels = FIELD.truth.filter(pl.col("day") <= SITE["train_until"], tracker="S1")
    drop(copy, labels.select("tracker", start="day", state=state), "field/corrections/a.csv")
    build(copy)
    days = query(copy, "FROM pv.tracker_days WHERE day > ?", SILENT_DAY)
    assert set(days.filter(tracker="D1")["cause"]) == {"no_model"}
    later = days.filter(tracker="S1").join(FIELD.truth, on=["tracker", "day"])
    assert (later["state"].eq("failed") == later["is_stalled"]).mean() > 0.8
