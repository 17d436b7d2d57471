from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from shared.errors import SettingsError
from sunvane.add import draft
from tests.shared.reading.samples import archive
from tests.sunvane.add.exports import written

ROWS = 400


def turbine(rated_kw=2000, start=datetime(2021, 3, 12), seed=0):
    """Simulate a turbine's export."""
    rng = np.random.default_rng(seed)
    wind = rng.weibull(2, ROWS) * 9
    return pl.DataFrame(
        {
            "Time": [str(start + timedelta(minutes=10 * i)) for i in range(ROWS)],
            "ReactivePower": rng.normal(0, 50, ROWS),
            "ActivePower_Max": np.full(ROWS, 2100.0),
            "ActivePower": rated_kw * np.clip((wind / 12) ** 3, 0, 1),
            "WindSpeed": wind,
            "AmbientTemp": rng.normal(10, 3, ROWS),
            "GenBearingTemp": rng.normal(60, 3, ROWS),
        }
    )


def tracker():
    """Simulate clear days at a 20 kW array."""
    hours = np.arange(ROWS)
    sun = np.clip(np.sin((hours % 24 - 6) * np.pi / 12), 0, None)
    stamps = [f"{datetime(2021, 3, 12) + timedelta(hours=int(h))}+00:00" for h in hours]
    return pl.DataFrame({"stamp": stamps, "P_ac": 20_000 * sun, "GHI": 900 * sun, "DHI": 90 * sun})


def inbox(home):
    files = (path for path in home.inbox.rglob("*") if path.is_file())
    return sorted(path.relative_to(home.inbox / "hill").as_posix() for path in files)


def test_columns_and_rating_are_guessed_and_shown(run, home):
    result = run({"T01_2021.csv": turbine()})
    assert written(home) == {
        "timezone": "UTC",
        "rated_power_kw": 2000,
        "columns": {
            "timestamp": "Time",
            "power_kw": "ActivePower",
            "wind_speed_ms": "WindSpeed",
            "ambient_temp_c": "AmbientTemp",
        },
        "temperatures": {"generator_bearing": ["GenBearingTemp"]},
    }
    assert inbox(home) == ["scada/T01/T01_2021.csv"]
    assert "400 rows; turbine T01" in result.output
    assert "guessed" in result.output


def test_units_are_guessed_from_the_values(run, home):
    export = turbine().with_columns(
        pl.col("ActivePower") * 1000, pl.col("WindSpeed") * 3.6, pl.col("^.*Temp$") + 273.15
    )
    run({"a.csv": export})
    assert written(home)["units"] == {"power": "W", "wind_speed": "km/h", "temperature": "K"}
    assert written(home)["rated_power_kw"] == 2000


def test_energy_per_interval_is_recognised(run, home):
    run({"a.csv": turbine().select("Time", "WindSpeed", Energy=pl.col("ActivePower") / 6)})
    assert (written(home)["units"], written(home)["rated_power_kw"]) == ({"power": "kWh"}, 2000)


def test_columns_with_meaningless_names_are_found_by_their_values(run, home):
    both = pl.concat(turbine(seed=n).with_columns(who=pl.lit(f"m{n}")) for n in (1, 2))
    run({"a.csv": both.rename(dict(zip(both.columns, "abcdefgh", strict=True)))})
    expected = {"timestamp": "a", "power_kw": "d", "wind_speed_ms": "e", "turbine": "h"}
    assert written(home)["columns"] == expected


def test_column_groups_and_a_mixed_fleet(run, home):
    groups = [
        turbine(kw).select(pl.col("ActivePower", "WindSpeed").name.prefix(f"{name}_"))
        for name, kw in {"T1": 2000, "T2": 2000, "T3": 3300}.items()
    ]
    run({"a.csv": turbine().select("Time").hstack([c for group in groups for c in group])})
    assert written(home)["columns"]["power_kw"] == "{turbine}_ActivePower"
    assert written(home)["turbines"] == {"T3": {"rated_power_kw": 3300}}


def test_dates_and_times_apart(run, home):
    stamp = pl.col("Time")
    run({"a.csv": turbine().with_columns(stamp.str.slice(11), Date=stamp.str.head(10))})
    assert written(home)["columns"].items() >= {"timestamp": "Date", "time": "Time"}.items()


def test_without_a_terminal_all_missing_flags_are_named_and_nothing_is_written(run, home):
    stamp = pl.col("Time").str.to_datetime().dt.offset_by("-10d").dt.strftime("%d/%m/%Y %H:%M")
    calm = turbine().filter(pl.col("WindSpeed") < 8).with_columns(stamp)
    with pytest.raises(SettingsError, match=r"(?s)--date-order.*--timezone.*--rated-power-kw"):
        run({"a.csv": calm}, flags="")
    assert not home.root.exists()


def test_on_a_terminal_only_the_unknown_is_asked(run, home, monkeypatch):
    monkeypatch.setattr(draft, "is_interactive", lambda: True)
    result = run({"a.csv": turbine()}, flags="", answers="Mars\nEurope/Paris\n")
    assert written(home)["timezone"] == "Europe/Paris"
    assert "unknown time zone 'Mars'" in result.output
    assert "Rated power" not in result.output


def test_comments_and_other_sites_survive(run, home):
    mine = '# my farms\n[wind.old]  # sold\npreset = "edp"\nrated_power_kw = 2000 # nameplate\n'
    home.root.mkdir()
    home.settings_file.write_text(mine)
    run({"a.csv": turbine()})
    run({"a.csv": turbine()}, flags="--set cut_in_ms=3 --column pitch_deg=Pitch")
    assert home.settings_file.read_text().startswith(mine)
    assert (written(home)["cut_in_ms"], written(home)["columns"]["pitch_deg"]) == (3, "Pitch")
    assert inbox(home) == ["scada/a/a.csv"]


def test_yearly_files_stay_one_turbine_and_nothing_is_overwritten(run, home):
    run({"north_2021.csv": turbine(), "north_2022.csv": turbine(start=datetime(2022, 3, 12))})
    run({"north_2021.csv": turbine(seed=1)})
    assert [path[:12] for path in inbox(home)] == ["scada/north/"] * 3


def test_an_archive_of_months_is_one_turbine(run, home):
    months = {f"2021-0{m}.csv": turbine(start=datetime(2021, m, 12)).write_csv() for m in (3, 4)}
    assert "800 rows; turbine north;" in run({"north.zip": archive(months)}).output


def test_the_timestamp_may_stand_far_to_the_right(run, home):
    padding = [pl.lit(0).alias(f"x{n}") for n in range(50)]
    run({"a.csv": turbine().select(pl.exclude("Time"), *padding, "Time")})
    assert written(home)["columns"]["timestamp"] == "Time"


def test_power_and_weather_in_separate_files(run, home):
    files = {"1A.csv": tracker().select("stamp", "P_ac"), "sky.csv": tracker().drop("P_ac")}
    run(files, flags="--latitude 10 --longitude 0 --mount single_axis")
    assert list(written(home, "pv")["trackers"]) == ["1A"]
    assert inbox(home) == ["scada/1A/1A.csv", "scada/sky.csv"]


def test_logs_find_their_folders_and_a_bad_file_stops_no_other(run, home):
    files = {
        "T01.csv": turbine(),
        "book.csv": "turbine,component,timestamp\nT01,gearbox,2021-03-13\n",
        "mine.csv": "turbine,start,end,state\nT01,2021-03-13,2021-03-13,normal\n",
        "stops.csv": "start,end,status\n2021-03-13 10:00,-,Stop\n",
        "empty.csv": "",
    }
    result = run(files)
    folders = [path.split("/")[0] for path in inbox(home)]
    assert folders == ["corrections", "events", "failures", "scada"]
    assert result.exit_code == 1
    assert "empty.csv: it is empty" in result.output


def test_a_greenbyte_archive_is_recognised_and_goes_to_both_folders(run, home):
    names = {"Time": "Date and time", "ActivePower": "Power (kW)", "WindSpeed": "Wind speed (m/s)"}
    preamble = "# Turbine: Hill 1\n# Time zone: UTC\n"
    members = {
        "Turbine_Data.csv": f"{preamble}# {turbine().rename(names).write_csv()}",
        "Status.csv": f"{preamble}Timestamp start,Timestamp end,Status\n2021-03-13 10:00,-,Stop\n",
    }
    run({"all.zip": archive(members)}, flags="")
    assert written(home) == {"preset": "greenbyte", "rated_power_kw": 2000}
    assert inbox(home) == ["events/all.zip", "scada/all.zip"]


def test_a_pv_site_and_then_a_second_tracker(run, home):
    with pytest.raises(SettingsError, match=r"(?s)--latitude.*--longitude.*--mount"):
        run({"1A.csv": tracker()}, flags="")
    run({"1A.csv": tracker()}, flags="--latitude 10 --longitude 0 --mount single_axis")
    run({"2B.csv": tracker()}, flags="--mount dual_axis --rated-power-kw 21")
    site = written(home, "pv")
    assert site["units"] == {"power": "W"}
    assert site["trackers"] == {
        "1A": {"mount": "single_axis", "rated_power_kw": 20},
        "2B": {"mount": "dual_axis", "rated_power_kw": 21},
    }
    assert inbox(home) == ["scada/1A/1A.csv", "scada/2B/2B.csv"]


@pytest.mark.parametrize("flags", ["--site ../x", "--turbine ../x", "--set nonsense", "--set a=1"])
def test_bad_flags_write_nothing(run, home, flags):
    with pytest.raises(SettingsError):
        run({"a.csv": turbine()}, flags=flags)
    assert not home.root.exists()


def test_one_missing_value_needs_no_list(run, home):
    export = turbine().with_columns(
        pl.when(pl.col("WindSpeed") > 2).then("AmbientTemp").otherwise(-77)
    )
    run({"a.csv": export}, flags="--timezone UTC --set missing_values=-77")
    assert written(home)["missing_values"] == -77


@pytest.mark.parametrize("setting", ["encoding=latin99", "decimal_mark=x", "columns=Power"])
def test_a_bad_reading_key_is_named_before_any_file_is_read(run, home, setting):
    export = turbine().rename({"AmbientTemp": "Air °C"}).write_csv().encode("cp1252")
    with pytest.raises(SettingsError, match=setting.partition("=")[0]):
        run({"a.csv": export}, flags=f"--timezone UTC --set {setting}")
    assert not home.root.exists()
