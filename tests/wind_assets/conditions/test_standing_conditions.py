from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks import normal_behaviour as benchmark
from benchmarks.datasets import DataUnavailable
from tests.homes import build, drop, make_home, query
from wind_assets.conditions.comparison import compare_parts, phase_groups
from wind_assets.conditions.episodes import find_conditions
from wind_assets.evaluation.normal_behaviour import faults
from wind_assets.normal_behaviour.heat import daily_heat
from wind_assets.normal_behaviour.record import nearest_peers

FIRST_DAY, N_DAYS = date(2023, 1, 1), 90
PHASES = [f"temp_trafo_l{n}_c" for n in (1, 2, 3)]
PARTS = {"gearbox": ["temp_oil_c"], "transformer": PHASES}
DAY = pl.col("ts").dt.ordinal_day()
LOAD = pl.col("power_kw") / 2000


def farm(n_turbines, n_days=N_DAYS):
    """Simulate turbines whose parts follow load and weather, with the middle phase the warmest."""
    rng, steps = np.random.default_rng(0), np.arange(n_days * 144)
    ts = pl.datetime_range(
        FIRST_DAY, FIRST_DAY + timedelta(n_days), "10m", closed="left", time_zone="UTC", eager=True
    )
    air, turbines = 10 + 8 * np.sin(steps / 900) + rng.normal(0, 0.2, steps.size), {}
    for number in range(n_turbines):
        wind = 9 + 4 * np.sin(steps / 53) + rng.normal(0, 0.6, steps.size)
        load = np.clip((wind / 12) ** 3, 0, 1)
        rises = {"temp_oil_c": 20, PHASES[0]: 40, PHASES[1]: 50, PHASES[2]: 40}
        turbines[f"T{number + 1}"] = pl.DataFrame(
            {"ts": ts, "interval_s": 600, "wind": wind, "power_kw": 2000 * load, "air": air}
            | {"oil_bar": 3 + 2 * load + rng.normal(0, 0.05, steps.size)}
            | {
                name: air + 30 + rise * load + rng.normal(rng.normal(0, 0.7), 0.5, steps.size)
                for name, rise in rises.items()
            }
        )
    return turbines


def warmed(turbines, signal, size_k, when=True):
    rise_k = pl.when(when).then(size_k * LOAD).otherwise(0)
    return turbines | {"T1": turbines["T1"].with_columns(pl.col(signal) + rise_k)}


def conditions(turbines, repaired=(), until=FIRST_DAY + timedelta(N_DAYS - 1)):
    heat = pl.concat(
        daily_heat(rows, ["temp_oil_c", *PHASES], 2000).with_columns(turbine=pl.lit(name))
        for name, rows in turbines.items()
    ).filter(pl.col("day") <= until)
    days = compare_parts(heat, PARTS, {("T1", "gearbox"): repaired})
    return [
        {"turbine": name} | row
        for name in turbines
        for row in find_conditions(days.filter(turbine=name), {"gearbox": repaired}, until)
    ]


@pytest.mark.parametrize("n_turbines", [1, 2, 4, 9])
def test_a_healthy_fleet_has_none(n_turbines):
    assert conditions(farm(n_turbines)) == []


@pytest.mark.parametrize(("n_turbines", "size_k"), [(2, 14), (4, 10), (9, 8)])
def test_a_part_that_was_warm_from_the_start_is_found_within_weeks(n_turbines, size_k):
    (found,) = conditions(warmed(farm(n_turbines), "temp_oil_c", size_k))
    assert (found["turbine"], found["component"], found["is_open"]) == ("T1", "gearbox", True)
    assert found["first_day"] < date(2023, 1, 15)
    assert found["size_k"] == pytest.approx(0.93 * size_k, abs=2)


def test_phases_that_disagree_need_no_sister():
    (found,) = conditions(warmed(farm(1), PHASES[2], 14))
    assert (found["component"], found["test"]) == ("transformer", "phases")


@pytest.mark.parametrize(("logged", "latest_day"), [([date(2023, 2, 9)], 9), ([], 15)])
def test_a_repair_closes_it_whether_logged_or_not(logged, latest_day):
    (found,) = conditions(warmed(farm(4), "temp_oil_c", 12, DAY <= 40), logged)
    assert date(2023, 2, 9) <= found["last_day"] <= date(2023, 2, latest_day)


def test_it_opens_on_the_same_day_without_the_future():
    turbines = warmed(farm(4), "temp_oil_c", 12, DAY > 30)
    first_day = conditions(turbines)[0]["first_day"]
    assert conditions(turbines, until=first_day)[0]["first_day"] == first_day
    assert conditions(turbines, until=first_day - timedelta(1)) == []


def test_two_bearings_are_no_phases():
    bearings, windings = ["temp_bear_1_c", "temp_bear_2_c"], [f"temp_stator_{p}_c" for p in "uvw"]
    assert phase_groups("drive", [*bearings, *windings]) == [windings]


def test_peers_are_the_most_alike_and_then_the_next_in_number():
    fleet = [f"T{n}" for n in range(1, 22)]
    assert nearest_peers("T2", fleet) == ["T1", "T3", "T4", "T5"]
    assert nearest_peers("T2", fleet, ["T9", "T17", "T4", "T20", "T1"]) == [
        "T17",
        "T20",
        "T4",
        "T9",
    ]


def test_edps_three_cooling_and_winding_faults_stand_before_their_repair():
    """A regression test: the method was conceived after these faults were known."""
    try:
        records = benchmark.edp_records()
    except DataUnavailable as absent:
        pytest.skip(str(absent))
    found = benchmark.edp_conditions(records)
    caught = {f[:2] for f in faults.distinct_faults(records) for s in found if s.stands_before(f)}
    assert caught >= {("T01", "transformer"), ("T07", "transformer"), ("T06", "generator")}
    scores = faults.score_spells(found, records, faults.whole_records(records))
    assert scores["false_per_year"] <= 3
    assert scores["share_of_part_days"] <= 0.15


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """T1's gearbox is warm throughout, T2's oil pressure sinks, and T3's transformer flares up."""
    turbines = warmed(farm(3, n_days=50), "temp_oil_c", 14)
    is_flaring = (DAY == 45) & (pl.col("ts").dt.hour() < 14)
    heat = (is_flaring.cum_sum() / 12).clip(0, 1) * is_flaring
    turbines["T2"] = turbines["T2"].with_columns(pl.col("oil_bar") - 0.8 * (DAY > 44))
    turbines["T3"] = turbines["T3"].with_columns(
        pl.col(PHASES[0]) + 26 * heat, pl.col(PHASES[1]) + 5 * heat
    )
    columns = {
        "timestamp": "ts",
        "power_kw": "power_kw",
        "wind_speed_ms": "wind",
        "ambient_temp_c": "air",
    }
    site = {
        "rated_power_kw": 2000,
        "train_until": date(2023, 2, 8),
        "columns": columns,
        "temperatures": {
            "gearbox": ["Oil (C)"],
            "transformer": ["Trafo L1", "Trafo L2", "Trafo L3"],
        },
        "signals": {"oil_pressure": {"column": "oil_bar", "unit": "bar"}},
        "normal_behaviour": {"models": ["linear"], "withdrawn_inputs": ["wind"]},
        "power_curves": {"methods": ["bins"]},
    }
    home = make_home(tmp_path_factory.mktemp("health"), wind={"farm": site})
    headers = dict(
        zip(["temp_oil_c", *PHASES], ["Oil (C)", "Trafo L1", "Trafo L2", "Trafo L3"], strict=True)
    )
    for name, rows in turbines.items():
        drop(home, rows.rename(headers), f"farm/scada/{name}.parquet")
    build(home, marts=True)
    return home


@pytest.mark.slow
def test_each_trouble_is_listed_in_the_sites_own_words(home):
    items = {row["unit"]: row for row in query(home, "FROM marts.attention").to_dicts()}
    kinds = {unit: item["kind"] for unit, item in items.items()}
    assert kinds == {"T1": "inspect", "T2": "signal_departure", "T3": "overheating"}
    assert items["T1"]["evidence"].startswith("Oil (C) runs 1")
    assert "bar too low" in items["T2"]["summary"]
    assert "Trafo L2 moved too" in items["T3"]["evidence"]
    assert query(
        home, "SELECT size FROM wind.alarms WHERE size_unit = 'bar'"
    ).item() == pytest.approx(-0.8, abs=0.1)


@pytest.mark.slow
def test_an_input_is_withdrawn_by_its_header(home):
    metrics = query(home, "SELECT metrics FROM wind.models WHERE kind = 'normal_behaviour'")[
        "metrics"
    ]
    assert metrics.str.contains("ambient_temp_c").all()
    assert not metrics.str.contains("wind_speed_ms").any()
