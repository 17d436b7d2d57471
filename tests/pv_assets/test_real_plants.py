"""Plants as people run them, from `sunvane add` to the attention list.

They are simulated with pvlib alone, and clip at a DC/AC ratio of 1.3. Each is a site of one home.
"""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pvlib
import pytest
import typer
from typer.testing import CliRunner

from benchmarks.plants import Weather, block
from pv_assets.tracker import Location
from sunvane.cli.add import add
from tests.homes import build, query

pytestmark = pytest.mark.slow
PLACE = "--timezone Etc/GMT+7 --latitude 39 --longitude -104 --rated-power-kw 1000"
HEALTHY = np.full(20, np.nan)
DAY, HOUR = pl.col("time").dt.day(), pl.col("time").dt.hour()
WITH_GHI = ["time", "power_kw", "ghi", "temp_air"]


def last_days_at(angle_deg):
    return np.where(np.arange(20) >= 12, angle_deg, np.nan)


def plant(stalled_deg=HEALTHY, share=1.0, month=5, air_c=15.0, seed=0):
    times = pd.date_range(f"2023-{month}-01", periods=20 * 24, freq="1h", tz="Etc/GMT+7")
    sky = pvlib.location.Location(39, -104).get_clearsky(
        times + pd.Timedelta(minutes=30), "simplified_solis"
    )
    hours = sky[["ghi", "dhi"]].set_axis(times).assign(temp_air=air_c + np.sin(np.arange(480) / 4))
    is_overcast = times.day.isin([3, 7])
    hours.loc[is_overcast, "ghi"] *= 0.25
    hours.loc[is_overcast, "dhi"] = hours.loc[is_overcast, "ghi"]
    weather = Weather("", hours, Location(39, -104, 0, -25_200))
    rows = block(weather, stalled_deg, np.random.default_rng(seed), share)
    return rows.select(
        "power_kw",
        time=pl.col("ts").dt.convert_time_zone("Etc/GMT+7").dt.replace_time_zone(None),
        ghi="ghi_wm2",
        poa="poa_wm2",
        temp_air="ambient_temp_c",
        tracker_angle="tracker_angle_deg",
    )


def lost_kwh(rows):
    return plant()["power_kw"].sum() - rows["power_kw"].sum()


def replaced(rows, where, power):
    return rows.with_columns(power_kw=pl.when(where).then(power).otherwise("power_kw"))


STALLED, ONE_ROW = plant(last_days_at(-30)), plant(last_days_at(-30), share=0.25)
HALF_LEVEL = plant(last_days_at(0), share=0.5, seed=3)
ANGLES = {f"Row{n}_Angle": (ONE_ROW if n == 3 else plant())["tracker_angle"] for n in range(1, 5)}
TICKETS = pl.DataFrame(
    {
        "tracker": f"Row {n % 4}",
        "opened": date(2021, 1, 1) + timedelta(days=18 * n + n**2 % 7),
        "closed": date(2021, 1, 4) + timedelta(days=18 * n + n**2 % 7),
        "component": "slew drive",
    }
    for n in range(40)
)
STOWS = "start,end,status\n" + "".join(
    f"2023-05-{day} 13:00,2023-05-{day} 20:00,Hail stow\n" for day in (10, 14, 18)
)


def fixed_array():
    rows = plant()
    times = pd.DatetimeIndex(rows["time"]).tz_localize("Etc/GMT+7") + pd.Timedelta(minutes=30)
    sun, ghi = pvlib.solarposition.get_solarposition(times, 39, -104), rows["ghi"].to_numpy()
    split = pvlib.irradiance.erbs(ghi, sun["zenith"], times)
    light = pvlib.irradiance.get_total_irradiance(
        25, 180, sun["zenith"], sun["azimuth"], split["dni"], ghi, split["dhi"]
    )
    return rows.with_columns(power_kw=0.85 * light["poa_global"].to_numpy()).select(WITH_GHI)


def sites():
    healthy, winter = plant(), plant(month=1, air_c=-4)
    frozen = pl.when(DAY > 12).then(12.0).otherwise("tracker_angle")
    is_stowed = DAY.is_in([10, 14, 18]) & (HOUR >= 13)
    is_snowy = DAY.is_in([9, 10]) | ((DAY == 17) & (HOUR < 11))
    powers = {"INV1": healthy, "INV2": plant(seed=1), "INV3": HALF_LEVEL}
    return {
        "healthy": [healthy.select(WITH_GHI)],
        "december": [plant(month=12).select(WITH_GHI)],
        "ghi": [STALLED.select(WITH_GHI)],
        "poa": [STALLED.select("time", "power_kw", Irradiance="poa")],
        "power": [STALLED.select("time", "power_kw")],
        "angle": [STALLED.select("time", "tracker_angle")],
        "neighbours": [
            healthy.select("time", "ghi").with_columns(
                rows["power_kw"].alias(f"{name}_Power_kW") for name, rows in powers.items()
            )
        ],
        "rows": [ONE_ROW.select(WITH_GHI).with_columns(**ANGLES)],
        "rows_alone": [healthy.select("time").with_columns(**ANGLES)],
        "frozen": [healthy.select(*WITH_GHI, tracker_angle=frozen)],
        "late": [healthy.select(WITH_GHI).with_columns(pl.col("time") + timedelta(hours=1))],
        "outage": [replaced(healthy, DAY > 12, 0.0).select(WITH_GHI)],
        "snow": [replaced(winter, is_snowy, 0.1 * pl.col("power_kw")).select(WITH_GHI)],
        "stow": [
            replaced(healthy, is_stowed, plant(np.full(20, -55))["power_kw"]).select(WITH_GHI),
            STOWS,
        ],
        "looks_fixed": [fixed_array()],
        "fixed": [fixed_array()],
        "tickets": [TICKETS],
    }


@pytest.fixture(scope="module")
def ask(built_once):
    def make(home):
        app = typer.Typer()
        app.command()(add)
        for site, files in sites().items():
            (folder := home.parent / f"export_{site}").mkdir()
            for name, content in zip(("block", "events"), files, strict=False):
                text = content if isinstance(content, str) else content.write_csv(float_precision=2)
                (folder / f"{name}.csv").write_text(text)
            mount = "fixed" if site == "fixed" else "single_axis"
            flags = f"--site {site} --mount {mount} {PLACE}".split()
            arguments = [*map(str, sorted(folder.iterdir())), "--home", str(home), *flags]
            assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
        build(home, marts=True)

    home = built_once("real_plants", make)
    return lambda table, site: query(home, f"FROM {table} WHERE site = ?", site)


def pool(ask, site):
    return ask("pv.reliability", site).filter(pl.col("tracker").is_null()).row(0, named=True)


@pytest.mark.parametrize("site", ["healthy", "december", "fixed"])
def test_a_healthy_plant_works_on_its_clear_days_and_lists_nothing(ask, site):
    assert ask("pv.tracker_days", site)["state"].eq("working").sum() >= 17
    assert ask("marts.attention", site)["summary"].to_list() == []


def test_no_failure_gives_a_lower_bound(ask):
    indices = pool(ask, "healthy")
    assert indices["mttf_days"] is None
    assert indices["mttf_low_days"] == pytest.approx(20 / -np.log(0.05))


@pytest.mark.parametrize("site", ["ghi", "poa", "power", "angle"])
def test_one_stall_is_one_outage_whatever_is_logged(ask, site):
    outage = ask("pv.periods", site).filter(state="down").row(named=True)
    assert (outage["start_day"], outage["end_day"]) == (date(2023, 5, 13), date(2023, 5, 20))
    assert pool(ask, site)["mttf_days"] == pytest.approx(12)
    assert ask("marts.attention", site)["kind"].to_list() == ["tracker_stall"]


def test_availability_counts_all_days_and_all_energy(ask):
    indices, made_kwh = pool(ask, "ghi"), STALLED["power_kw"].sum()
    assert indices["availability"] == pytest.approx(0.6)
    true_share = made_kwh / (made_kwh + lost_kwh(STALLED))
    assert indices["energy_availability"] == pytest.approx(true_share, abs=0.015)


def test_neighbours_show_half_the_rows_stuck_level_behind_clipping(ask):
    outage = ask("pv.periods", "neighbours").filter(state="down").row(named=True)
    assert (outage["tracker"], outage["min_days"]) == ("INV3", 8)
    assert outage["lost_energy_kwh"] == pytest.approx(lost_kwh(HALF_LEVEL), rel=0.25)


@pytest.mark.parametrize("site", ["rows", "rows_alone"])
def test_each_row_has_its_own_outages(ask, site):
    outage = ask("pv.row_periods", site).filter(state="down").row(named=True)
    assert (outage["row"], outage["min_days"]) == ("Row3", 8)
    assert outage["stall_angle_deg"] == pytest.approx(-30, abs=1)
    assert pool(ask, site)["mttf_days"] == pytest.approx(72)
    assert ask("marts.attention", site)["kind"].to_list() == ["tracker_stall"]


def test_a_meters_energy_is_counted_once_however_many_rows_it_has(ask):
    days = ask("pv.tracker_days", "rows")
    assert days["energy_kwh"].sum() == pytest.approx(ONE_ROW["power_kw"].sum(), rel=0.001)
    assert days["lost_energy_kwh"].sum() == pytest.approx(lost_kwh(ONE_ROW), rel=0.25)


@pytest.mark.parametrize(
    ("site", "kinds"),
    [
        ("frozen", ["angle_sensor"]),
        ("late", ["clock_shift"]),
        ("outage", ["inverter_outage"]),
        ("snow", ["snow"]),
        ("stow", []),
        ("looks_fixed", ["not_judged"]),
    ],
)
def test_other_troubles_are_named_and_are_no_failures(ask, site, kinds):
    assert "failed" not in ask("pv.tracker_days", site)["state"]
    assert ask("marts.attention", site)["kind"].to_list() == kinds


def test_an_array_that_never_tracks_is_said_to_look_fixed(ask):
    assert 'mount = "fixed"' in ask("marts.attention", "looks_fixed")["summary"].item()


def test_a_logged_stow_is_a_stow(ask):
    days = ask("pv.tracker_days", "stow").filter(state="stow")
    assert sorted(days["day"].dt.day()) == [10, 14, 18]


def test_a_constant_clock_error_comes_with_its_size_and_remedy(ask):
    summary = ask("marts.attention", "late")["summary"].item()
    assert "60 minutes ahead" in summary
    assert 'timestamps_mark = "end"' in summary


def test_an_inverter_outage_is_priced(ask):
    true_mwh = plant().filter(DAY > 12)["power_kw"].sum() / 1000
    listed_mwh = ask("marts.attention", "outage")["lost_energy_mwh"].item()
    assert listed_mwh == pytest.approx(true_mwh, rel=0.05)


def test_tickets_alone_give_means_curves_and_a_forecast(ask):
    indices = pool(ask, "tickets")
    assert (indices["source"], indices["n_failures"]) == ("tickets", 40)
    assert (indices["mttf_days"], indices["mttr_days"]) == pytest.approx((69, 3), rel=0.05)
    assert indices["next_year_failures_low"] < 20 < indices["next_year_failures_high"]
    assert ask("pv.reliability_curves", "tickets").height
