"""Losses and their causes, from files to the attention list. Each site is simulated."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.homes import build, drop, make_home, query

pytestmark = pytest.mark.slow
N_DAYS, RATED_KW = 24, 2000
START = datetime(2023, 1, 1)
DAY, HOUR = pl.col("time").dt.ordinal_day(), pl.col("time").dt.hour()
WIND, POWER, DUE = pl.col("wind"), pl.col("power"), pl.col("due")
COLUMNS = {"timestamp": "time", "turbine": "name", "power_kw": "power", "wind_speed_ms": "wind"}
COLUMNS |= {"ambient_temp_c": "air", "wind_direction_deg": "from"}
LOG = """turbine,start,end,status,code,message
T1,2023-01-10 00:00,2023-01-10 12:00,Stop,310,Pitch converter fault
T1,2023-01-10 00:05,2023-01-10 12:00,Stop,20,Safety chain open
T1,2023-01-14 08:00,2023-01-14 14:00,Stop,5,Service mode
T1,2023-01-18 00:00,2023-01-18 06:00,Stop,77,Code of the site's own
"""


def farm(n_turbines=1, gale_ms=0):
    rng, steps = np.random.default_rng(0), np.arange(N_DAYS * 144)
    shared = 9.5 + 4.5 * np.sin(steps / 41) + np.sin(steps / 7) + rng.normal(0, 0.5, steps.size)
    shared += gale_ms * np.exp(-(((steps - 14 * 144) / 60) ** 2))
    turbines = []
    for number in range(n_turbines):
        wind = shared * (1 + 0.03 * number) + rng.normal(0, 0.25, steps.size)
        due = RATED_KW * np.clip((wind * rng.normal(1, 0.015, steps.size) / 12) ** 3, 0, 1)
        columns = {
            "time": [START + timedelta(minutes=10 * int(step)) for step in steps],
            "name": f"T{number + 1}",
            "wind": wind,
            "due": due * (wind > 3) + rng.normal(0, 3, steps.size),
            "air": 9 + rng.normal(0, 0.5, steps.size),
            "from": (steps / 1.37 + rng.normal(0, 3, steps.size)) % 360,
        }
        turbines.append(pl.DataFrame(columns))
    return pl.concat(turbines).with_columns(power=DUE)


def where(rows, *conditions, **values):
    return rows.with_columns(
        pl.when(*conditions).then(value).otherwise(name).alias(name)
        for name, value in values.items()
    )


def of(*names):
    return pl.col("name").is_in(names)


def capped(level_kw):
    return pl.min_horizontal(POWER, level_kw + DUE % 5)


def sites():
    one, four, gale = farm(), farm(4), farm(gale_ms=20)
    is_waiting = pl.when(WIND > 25).then(True).when(WIND < 20).then(False).forward_fill()
    scatter = pl.lit(np.random.default_rng(1).uniform(0.39, 0.41, one.height))
    is_logged = (
        ((DAY == 10) & (HOUR < 12))
        | ((DAY == 14) & HOUR.is_between(8, 13))
        | ((DAY == 18) & (HOUR < 6))
    )
    dark = where(four, of("T1"), DAY > 19, power=0.0, wind=0.0)
    dead = where(four, of("T1"), power=-5 - DUE % 2)
    return {
        "dark": where(dark, of("T2"), DAY > 19, power=0.0, wind=None),
        "dead": where(dead, of("T2"), power=capped(1400)),
        "new": where(farm(2), of("T2"), DAY == 24, power=0.0).filter(of("T1") | (DAY > 22)),
        "silent": farm(3).filter(~of("T1") | (DAY < 20)),
        "storm": where(gale, is_waiting, power=-3.0),
        "ice": where(one, DAY.is_between(18, 21), power=scatter * POWER, air=pl.col("air") - 12),
        "high_shelf": where(one, DAY.is_between(18, 21), power=capped(1920)),
        "drift": where(farm(2), of("T2"), DAY > 18, wind=0.7 * WIND),
        "grid": where(four, DAY == 20, HOUR < 10, power=-2.0),
        "site_cap": where(four, DAY.is_between(18, 20), power=capped(600)),
        "noise": where(one, (HOUR >= 22) | (HOUR < 6), DAY > 8, power=capped(900)),
        "sector": where(one, pl.col("from").is_between(100, 150), power=capped(500)),
        "log": where(one, is_logged, power=-2.0),
        "midnight": where(one, DAY > 22, power=-2.0).head(23 * 144 + 1),
    }


SITES = sites()


def true_loss_mwh(site, *names):
    return SITES[site].filter(of(*names or ["T1"])).select((DUE - POWER).sum() / 6000).item()


@pytest.fixture(scope="module")
def ask(built_once):
    def make(home):
        site = {"rated_power_kw": RATED_KW, "timezone": "UTC", "columns": COLUMNS}
        site["power_curves"] = {"methods": ["bins"]}
        mapped = site | {"labels": {"status_map": {"codes": {"77": "grid"}}}}
        make_home(home, wind=dict.fromkeys(SITES, site) | {"log": mapped})
        for name, rows in SITES.items():
            drop(home, rows.drop("due").write_csv(float_precision=2), f"{name}/scada/farm.csv")
        drop(home, LOG, "log/events/log.csv")
        build(home, marts=True)

    home = built_once("farm_losses", make)
    return lambda table, site: query(home, f"FROM {table} WHERE site = ?", site)


def listed(ask, site):
    return sorted(ask("marts.attention", site)["unit", "kind", "is_open"].rows())


def month(ask, site, turbine="T1"):
    return ask("marts.turbine_monthly", site).filter(turbine=turbine).row(named=True)


@pytest.mark.parametrize("turbine", ["T1", "T2"])
def test_a_dark_turbine_loses_what_its_neighbours_wind_would_give(ask, turbine):
    assert listed(ask, "dark") == [("T1", "stop", True), ("T2", "stop", True)]
    lost_mwh = month(ask, "dark", turbine)["lost_stopped_mwh"]
    assert lost_mwh == pytest.approx(true_loss_mwh("dark", turbine), rel=0.03)
    scores = ask("wind.scores", "dark").filter(turbine=turbine, day=date(2023, 1, 22))
    assert scores["wind_reference"].mode().item() == "neighbours"


@pytest.mark.parametrize(("site", "turbine"), [("dead", "T1"), ("dead", "T2"), ("new", "T2")])
def test_a_turbine_without_a_curve_borrows_a_sisters(ask, site, turbine):
    lost_mwh = month(ask, site, turbine)["lost_energy_mwh"]
    assert lost_mwh == pytest.approx(true_loss_mwh(site, turbine), rel=0.05)
    status = ask("wind.model_status", site).filter(turbine=turbine, kind="power_curve")
    assert "is used meanwhile" in status["reason"].item()


def test_silence_is_no_stop_but_has_energy_at_stake(ask):
    assert listed(ask, "silent") == [("T1", "no_data", True)]
    assert month(ask, "silent")["lost_energy_mwh"] == pytest.approx(0, abs=0.1)
    true_mwh = farm().filter(DAY >= 20)["due"].sum() / 6000
    stake = ask("marts.attention", "silent")["summary"].str.extract(r"about (\d+) MWh").item()
    assert int(stake) == pytest.approx(true_mwh, rel=0.15)


def test_the_wait_after_a_storm_is_high_wind(ask):
    totals = month(ask, "storm")
    waiting_mwh = SITES["storm"].filter(WIND <= 25).select((DUE - POWER).sum() / 6000).item()
    assert totals["lost_high_wind_mwh"] == pytest.approx(waiting_mwh, rel=0.02)
    assert (totals["time_availability"], listed(ask, "storm")) == (1, [])


def test_scattered_losses_in_frost_are_icing_and_no_curtailment(ask):
    totals = month(ask, "ice")
    assert totals["lost_icing_mwh"] == pytest.approx(true_loss_mwh("ice"), rel=0.05)
    assert totals["lost_curtailed_mwh"] < 0.02 * totals["lost_icing_mwh"]
    assert ask("marts.attention", "ice")["component"].to_list() == ["icing"]


def test_a_shelf_just_under_rated_is_found(ask):
    lost_mwh = month(ask, "high_shelf")["lost_curtailed_mwh"]
    assert lost_mwh == pytest.approx(true_loss_mwh("high_shelf"), rel=0.2)


def test_of_two_anemometers_the_one_whose_curve_moved_is_blamed(ask):
    assert listed(ask, "drift") == [("T2", "anemometer_drift", True)]
    assert "% low" in ask("marts.attention", "drift")["summary"].item()


def test_an_event_of_the_whole_site_is_one_item_and_no_failure(ask):
    assert listed(ask, "grid") == [("grid", "stop", False)]
    assert listed(ask, "site_cap") == [("site_cap", "curtailment", False)]
    totals = month(ask, "grid")
    assert totals["lost_grid_mwh"] == pytest.approx(true_loss_mwh("grid"), rel=0.1)
    assert totals["time_availability"] < totals["technical_availability"] == 1
    assert ask("wind.stop_reliability", "grid")["n_forced_stops"].sum() == 0


@pytest.mark.parametrize(
    ("site", "schedule"), [("noise", "22:00–06:00 UTC"), ("sector", "wind from about 1")]
)
def test_recurring_curtailment_is_a_schedule(ask, site, schedule):
    item = ask("marts.attention", site).row(named=True)
    assert (item["component"], item["severity"]) == ("schedule", "low")
    assert schedule in item["summary"]


def test_a_log_gives_each_stop_its_root_code_and_category(ask):
    causes = ask("marts.stop_causes", "log").filter(turbine="T1").sort("hours", "code")
    assert causes["code", "category", "hours"].rows() == [
        ("5", "maintenance", 6),
        ("77", "grid", 6),
        ("310", "forced", 12),
    ]
    stops = ask("wind.stop_reliability", "log").row(named=True)
    assert (stops["n_stops"], stops["n_forced_stops"]) == (3, 1)
    assert stops["mtbf_hours"] == pytest.approx(24 * N_DAYS - 12)
    assert month(ask, "log")["technical_availability"] == pytest.approx(1 - 12 / (24 * N_DAYS - 6))


def test_a_stop_stays_open_over_a_closing_midnight_row(ask):
    assert ask("marts.attention", "midnight")["severity", "is_open"].rows() == [("high", True)]


@pytest.mark.parametrize("site", SITES)
def test_the_account_by_cause_adds_up_to_the_loss(ask, site):
    by_cause_mwh = ask("wind.loss_days", site)["lost_energy_kwh"].sum() / 1000
    assert by_cause_mwh == pytest.approx(ask("marts.site_monthly", site)["lost_energy_mwh"].sum())


def test_a_site_read_in_groups_of_turbines_gives_the_same_labels(tmp_path, monkeypatch):
    def labels(home):
        site = {"rated_power_kw": RATED_KW, "timezone": "UTC", "columns": COLUMNS}
        make_home(home, wind={"dark": site | {"power_curves": {"methods": ["bins"]}}})
        # One turbine starts late, so the groups' time axes differ.
        rows = SITES["dark"].drop("due").filter(~of("T2") | (DAY > 2))
        drop(home, rows.write_csv(float_precision=2), "dark/scada/farm.csv")
        build(home)
        return query(home, "FROM wind.labels ORDER BY turbine, ts")

    whole = labels(tmp_path / "whole")
    monkeypatch.setattr("wind_assets.neighbours.model_kind.BATCH_UNIT_DAYS", 30)
    assert whole["neighbours_wind_ms"].count()
    assert labels(tmp_path / "grouped").equals(whole)
