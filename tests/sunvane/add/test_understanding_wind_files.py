"""What `add` makes of simulated turbine exports whose headers mislead."""

import numpy as np
import polars as pl
import pytest

from shared.errors import SettingsError
from sunvane.add import draft
from tests.sunvane.add.exports import wind, written

POWER = pl.col("power")


def noise(rows, mean, spread, seed=1):
    return pl.Series(np.random.default_rng(seed).normal(mean, spread, rows.height).round(1))


@pytest.mark.parametrize("flags", ["", "--rated-power-kw 2000"])
def test_a_header_that_says_production_and_power_is_a_power(run, home, flags):
    run(
        {"T1.csv": wind().rename({"power": "Grid Production Power Avg."})},
        f"--timezone UTC {flags}",
    )
    assert (written(home).get("units"), written(home)["rated_power_kw"]) == (None, 2000)


@pytest.mark.parametrize(
    ("header", "factor", "unit"),
    [
        ("Power [W]", 1, "kW"),
        ("Energy", 1, "kW"),
        ("Power", 1 / 1000, "MW"),
        ("Power", 1 / 2000, "pu"),
        ("Power", 1 / 20, "%"),
        ("Production", 1 / 6, "kWh"),
    ],
)
def test_an_unlikely_or_unclear_size_is_a_question_whose_answer_settles_the_unit(
    run, home, header, factor, unit
):
    export = wind().select("time", "wind", (POWER * factor).alias(header))
    with pytest.raises(SettingsError, match=r"--rated-power-kw \d+"):
        run({"T1.csv": export})
    run({"T1.csv": export}, "--timezone UTC --rated-power-kw 2000")
    assert written(home).get("units", {"power": "kW"}) == {"power": unit}


def test_on_a_terminal_enter_takes_the_likely_answer(run, home, monkeypatch):
    monkeypatch.setattr(draft, "is_interactive", lambda: True)
    result = run({"T1.csv": wind().rename({"power": "Power [W]"})}, answers="\n")
    assert "may mean 2000 or 2 kW" in result.output
    assert (written(home)["rated_power_kw"], written(home)["units"]) == (2000, {"power": "kW"})


def test_a_slow_rotor_shows_that_small_numbers_are_megawatts(run, home):
    rotor = (pl.col("wind") * 1.6).clip(6, 16).alias("Rotor speed")
    run({"T1.csv": wind().with_columns(POWER / 1000, rotor)})
    assert (written(home)["rated_power_kw"], written(home)["units"]) == (2000, {"power": "MW"})


@pytest.mark.parametrize(("factor", "unit"), [(1, "kW"), (1000, "W")])
def test_the_w_of_an_iec_tag_is_no_unit(run, home, factor, unit):
    run({"T1.csv": wind().select("time", "wind", WTUR_W=POWER * factor)})
    assert (written(home)["rated_power_kw"], written(home)["units"]) == (2000, {"power": unit})


def test_a_plateau_in_little_wind_and_under_spikes_needs_no_question(run, home):
    spiked = pl.when(pl.int_range(pl.len()) % 150 == 0).then(2400).otherwise(POWER)
    run({"T1.csv": wind().with_columns(pl.col("wind") * 0.75, power=spiked)})
    assert written(home)["rated_power_kw"] == 2000


def test_knots_are_noticed_from_the_power_curve(run):
    with pytest.raises(SettingsError, match=r"--set units\.wind_speed="):
        run({"T1.csv": wind().with_columns(pl.col("wind") / 0.5144)})


@pytest.mark.parametrize(
    ("power", "speed", "names"),
    [
        ("K0{n}_Power ({p})", "K0{n}_WindSpeed ({w})", "K01, K02"),
        ("pow_00{n}", "ws_00{n}", "001, 002"),
        (
            "Park.L{n}.WEA {n}.Leistung",
            "Park.L{n}.WEA {n}.Windgeschwindigkeit",
            "L1.WEA 1, L2.WEA 2",
        ),
        ("{word} power", "{word} wind speed", "North, South"),
        ("{n}号风机功率", "{n}号风机风速", "1, 2"),
    ],
)
def test_families_of_columns_are_turbines_under_any_naming(run, power, speed, names):
    columns = [wind()["time"]]
    for n, word in ((1, "North"), (2, "South")):
        own, parts = wind(seed=n), {"n": n, "word": word, "p": n + 2, "w": n + 4}
        columns += [
            own["power"].alias(power.format(**parts)),
            own["wind"].alias(speed.format(**parts)),
        ]
    output = run({"farm.csv": pl.DataFrame(columns)}).output
    assert f"turbines {names};" in output
    assert "Columns left out: none." in output


def test_a_farms_total_is_no_turbine(run, home):
    rows = wind().select(
        "time",
        "wind",
        POWER.alias("T1 Power"),
        POWER.alias("T2 Power"),
        (2 * POWER).alias("Total Power"),
    )
    assert "turbines T1, T2;" in run({"farm.csv": rows}).output
    assert written(home)["ignored_columns"] == ["Total Power"]


def test_numbered_powers_beside_their_sum_are_a_question(run):
    rows = wind().with_columns((POWER / 3).alias(f"power {n}") for n in (1, 2, 3))
    with pytest.raises(SettingsError, match="--column power_kw=power "):
        run({"T1.csv": rows})


def test_values_rule_out_hydraulics_and_a_vane_and_iec_tags_name_components(run, home):
    rows = wind()
    rows = rows.with_columns(
        WYAWPressure=noise(rows, 170, 3),
        WNACWindDirection=noise(rows, 0, 6),
        WNACDirection=noise(rows, 237, 9),
        WTRMOilTemp=noise(rows, 58, 2),
        WGENBearDETemp=noise(rows, 45, 2),
        WTRFPhase1Temp=noise(rows, 70, 2),
        SpinnerTemp=noise(rows, 20, 2),
    )
    output = run({"T1.csv": rows}).output
    site = written(home)
    assert set(site["columns"].values()) == {"time", "wind", "power", "WNACDirection"}
    assert site["temperatures"] == {
        "gearbox": ["WTRMOilTemp"],
        "generator_bearing": ["WGENBearDETemp"],
        "transformer": ["WTRFPhase1Temp"],
    }
    assert "Columns left out: 'WYAWPressure', 'WNACWindDirection', 'SpinnerTemp'." in output
    assert "component's temperature: 'SpinnerTemp'" in output


def test_swapped_headers_are_a_question(run):
    with pytest.raises(SettingsError, match="--column power_kw=wind "):
        run({"T1.csv": wind().rename({"wind": "power", "power": "wind"})})


@pytest.mark.parametrize(
    "stamps",
    [
        {"TimeStamp": ("10m", ""), "Period_Begins": ("0m", "+00:00")},
        {"first": ("10m", ""), "second": ("0m", "")},
        {"Local": ("1h", ""), "Period end": ("10m", "Z")},
    ],
)
def test_of_two_timestamps_the_start_of_the_interval_is_found(run, stamps):
    time = pl.col("time").str.to_datetime()
    rows = wind().select(
        "power",
        "wind",
        **{
            name: time.dt.offset_by(by).dt.strftime(f"%F %T{zone}")
            for name, (by, zone) in stamps.items()
        },
    )
    assert "2023-01-15 00:00 to 2023-01-20 23:50 UTC" in run({"T1.csv": rows}).output


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["时间", "风速", "有功功率"], "gbk"),
        (["시간", "풍속", "발전량"], "cp949"),
        (["時刻", "風速", "出力"], "cp932"),
        (["Время", "Ветер", "Мощность"], "cp1251"),
    ],
)
def test_three_short_headers_show_their_code_page(run, home, names, encoding):
    export = wind().rename(dict(zip(["time", "wind", "power"], names, strict=True)))
    run({"a.csv": export.write_csv().encode(encoding)}, "--timezone UTC --rated-power-kw 2000")
    assert set(written(home)["columns"].values()) == set(names)


def test_a_counter_is_found_by_its_values(run, home):
    total = 5e6 + (POWER / 6).cum_sum().shift(fill_value=0)
    run({"T1.csv": wind().select("time", "wind", Production=total)})
    assert (written(home)["units"], written(home)["rated_power_kw"]) == (
        {"power": "kWh counter"},
        2000,
    )


def test_a_table_of_tags_and_values_is_read(run, home):
    both = pl.concat(wind(seed=n).with_columns(who=pl.lit(f"T{n}")) for n in (1, 2))
    long = both.unpivot(index=["time", "who"], variable_name="what", value_name="reading")
    assert "1,728 rows; turbines T1, T2;" in run({"historian.csv": long}).output
    expected = {"tag": "what", "value": "reading", "turbine": "who", "power_kw": "power"}
    assert written(home)["columns"].items() >= expected.items()


def test_a_log_under_strange_headers_is_a_log(run, home):
    run({"T1.csv": wind()})
    log = "When,Major State,Minor State,Wording\n"
    log += "2023-01-15 01:00,31,2,Converter tripped\n2023-01-15 02:00,0,0,Running\n"
    output = run({"T1_status.csv": log}, "").output
    assert "inbox/hill/events/T1_status.csv: 2 rows; turbine T1" in output
    assert "'Wording' is read as its message" in output


def test_an_analysts_derived_columns_are_no_turbines(run):
    lagged = [pl.col("power", "wind").shift(n).name.suffix(f"_rolling_{n}") for n in (1, 2, 3, 6)]
    rows = wind().with_columns(lagged).rename(lambda name: name.replace("wind", "wind_speed"))
    with pytest.raises(SettingsError, match="--column power_kw=power "):
        run({"T1.csv": rows})
