"""Simulated files that only make sense together, through the real lake, in any order."""

import polars as pl
import pytest

from tests.homes import build, drop, make_home, query
from tests.sunvane.add.exports import SITE, solar, wind

pytestmark = pytest.mark.slow

COLUMNS = {"timestamp": "time", "turbine": "who", "power_kw": "power", "wind_speed_ms": "wind"}
FARM = {"timezone": "UTC", "rated_power_kw": 2000, "columns": COLUMNS}
MARTS = [
    "ops.sites",
    "ops.acks",
    "staging.stg_turbine_intervals",
    *(
        f"intermediate.int_{name}"
        for name in ("unit_days", "unit_flags", "misread_signals", "alarms")
    ),
    *(f"intermediate.int_{name}_findings" for name in ("site", "data", "turbine", "tracker")),
    *(
        f"marts.{name}"
        for name in ("units", "turbine_daily", "tracker_outages", "findings", "attention")
    ),
]


def farm(*names, days=6):
    return pl.concat(
        wind(days, seed=at).with_columns(who=pl.lit(name)) for at, name in enumerate(names)
    )


def message(home, name):
    return query(home, "SELECT message FROM ops.files WHERE path LIKE ?", f"%/{name}").item() or ""


def test_a_log_finds_its_turbines_though_it_came_first(tmp_path):
    make_home(tmp_path, wind={"a": FARM})
    span = "2023-01-16 00:00,2023-01-17 00:00,Stop"
    drop(tmp_path, f"machine_nr,time_on,time_off,status\n11,{span}\n", "a/events/by_value.csv")
    drop(
        tmp_path, f"turbine,start,end,status\nwtg 012,{span}\nWTG13,{span}\n", "a/events/named.csv"
    )
    drop(tmp_path, "start,end,status\n2023-01-19 00:00,2023-01-19 00:10,Info\n", "a/events/all.csv")
    build(tmp_path)
    drop(tmp_path, farm("WTG11", "WTG12", "WTG20"), "a/scada/farm.csv")
    build(tmp_path, marts=MARTS)
    assert query(tmp_path, "SELECT turbine FROM wind.events ORDER BY 1")["turbine"].to_list() == [
        "WTG11",
        "WTG12",
        "WTG13",
        None,
    ]
    assert "no measurements for 'WTG13'" in message(tmp_path, "named.csv")
    assert "hold for the whole site" in message(tmp_path, "all.csv")
    conflicts = query(
        tmp_path, "SELECT unit FROM marts.attention WHERE kind = 'log_conflict' ORDER BY 1"
    )
    assert conflicts["unit"].to_list() == ["WTG11", "WTG12"]
    assert build(tmp_path) == {}


def test_a_new_spelling_continues_a_turbine_unless_both_run_at_once(tmp_path):
    make_home(tmp_path, wind={"a": FARM, "b": FARM})
    early = pl.col("time") < "2023-01-18"
    drop(tmp_path, farm("T01").filter(early), "a/scada/1.csv")
    drop(tmp_path, farm("t 1").filter(~early), "a/scada/later.csv")
    drop(tmp_path, farm("T01"), "b/scada/1.csv")
    drop(tmp_path, farm("T1"), "b/scada/2.csv")
    build(tmp_path)
    counts = query(
        tmp_path, "SELECT site, turbine, count(*) FROM wind.raw_scada GROUP BY ALL ORDER BY ALL"
    )
    assert counts.rows() == [("a", "T01", 864), ("b", "T01", 864), ("b", "T1", 864)]
    assert "'t 1' is taken as 'T01'" in message(tmp_path, "later.csv")


def test_a_mast_serves_the_site_but_replaces_no_turbines_own_wind(tmp_path):
    make_home(tmp_path, wind={"a": FARM | {"columns": COLUMNS | {"ambient_temp_c": "air"}}})
    drop(tmp_path, farm("T1"), "a/scada/1.csv")
    drop(tmp_path, farm("T2").drop("wind"), "a/scada/2.csv")
    drop(tmp_path, farm("MM1").select("time", "who", wind=7.0, air=4.0), "a/scada/3.csv")
    build(tmp_path)
    found = "SELECT turbine, avg(wind_speed_ms) = 7, avg(ambient_temp_c) "
    found += "FROM wind.raw_scada GROUP BY 1 ORDER BY 1"
    assert query(tmp_path, found).rows() == [("T1", False, 4), ("T2", True, 4)]
    assert message(tmp_path, "2.csv") == ""


def test_a_weather_station_once_declared_as_a_tracker_serves_the_site(tmp_path):
    spec = {"mount": "single_axis", "rated_power_kw": 1000}
    columns = {"timestamp": "time", "tracker": "who", "power_kw": "power", "ghi_wm2": "ghi"}
    trackers = dict.fromkeys(["inv", "mast"], spec)
    make_home(tmp_path, pv={"a": SITE | {"columns": columns, "trackers": trackers}})
    drop(tmp_path, solar().select("time", "power", who=pl.lit("inv")), "a/scada/power.csv")
    build(tmp_path, marts=MARTS)
    assert query(tmp_path, "SELECT kind FROM marts.attention WHERE rank = 1").item() == "not_judged"

    drop(tmp_path, solar().select("time", "ghi", who=pl.lit("mast")), "a/scada/weather.csv")
    build(tmp_path, marts=MARTS)
    states = query(tmp_path, "SELECT DISTINCT tracker FROM pv.tracker_days WHERE state = 'working'")
    assert states.rows() == query(tmp_path, "SELECT tracker FROM pv.trackers").rows() == [("inv",)]
    assert "serves the whole site: 'mast'" in message(tmp_path, "weather.csv")
    assert query(tmp_path, "FROM marts.attention WHERE kind = 'not_judged'").is_empty()


def test_each_wrong_setting_is_one_finding_that_names_it(tmp_path):
    mapped = COLUMNS | {"pressure_hpa": "oil", "wind_direction_deg": "vane"}
    make_home(
        tmp_path, wind={"a": FARM | {"columns": mapped}, "b": FARM | {"units": {"power": "W"}}}
    )
    wobble = pl.int_range(pl.len()) % 11 - 5
    drop(
        tmp_path,
        farm("T1", "T2", "T3").with_columns(oil=170 + wobble, vane=wobble),
        "a/scada/a.csv",
    )
    drop(tmp_path, farm("T1", "T2", "T3"), "b/scada/b.csv")
    build(tmp_path, marts=MARTS)
    items = query(
        tmp_path,
        "SELECT site, regexp_extract(summary, '`(.+?)`', 1) FROM marts.attention ORDER BY rank",
    )
    assert items.rows() == [
        ("b", "units.power"),
        ("a", "columns.pressure_hpa"),
        ("a", "columns.wind_direction_deg"),
    ]
