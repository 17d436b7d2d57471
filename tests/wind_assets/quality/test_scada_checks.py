from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from shared.quality.daily import count_flags
from wind_assets import faults
from wind_assets.quality.checks import check_scada
from wind_assets.simulator import SPEC, simulate_farm
from wind_assets.turbine import TurbineSpec

START = datetime(2023, 1, 1, tzinfo=UTC)
FARM = simulate_farm(["T1"], n_days=30).drop("turbine")


def series(wind_ms, power_kw=None, **more):
    n_rows = len(wind_ms)
    return pl.DataFrame(
        {
            "ts": [START + timedelta(minutes=10 * n) for n in range(n_rows)],
            "interval_s": 600,
            "wind_speed_ms": np.array(wind_ms, float),
            "power_kw": np.array(
                500.0 + np.arange(n_rows) if power_kw is None else power_kw, float
            ),
            **more,
        }
    )


def flags(rows, signal, spec=SPEC):
    return check_scada(rows, spec)[f"{signal}_flag"].to_list()


def test_healthy_simulated_data_gets_no_flag():
    checked = check_scada(FARM, SPEC)
    assert checked["is_valid"].all()
    assert checked.select(pl.sum_horizontal(pl.col("^.*_flag$").count())).item() == 0


def test_power_limits_follow_the_rating_and_values_are_kept():
    rows = series([13.11, 13.22, 13.33, 13.44], [2256, 2254, -301, -9999])
    checked = check_scada(rows, TurbineSpec(2050))
    assert checked["power_kw_flag"].to_list() == ["range", None, "range", "sentinel"]
    assert checked["is_valid"].to_list() == [False, True, False, False]
    assert checked["power_kw"].equals(rows["power_kw"])


def test_integer_columns_are_checked_like_any_other():
    rows = series([7, 8, 9], [400, -9999, 3000]).cast({pl.Float64: pl.Int64})
    assert flags(rows, "power_kw") == [None, "sentinel", "range"]


def test_a_bad_side_signal_leaves_the_row_valid():
    checked = check_scada(series([7.11, 7.22], ambient_temp_c=[-273.2, 15.0]), SPEC)
    assert checked["ambient_temp_c_flag"].to_list() == ["sentinel", None]
    assert checked["air_density_kg_m3"].to_list() == [None, pytest.approx(1.225, abs=1e-3)]
    assert checked["is_valid"].all()


def test_five_identical_wind_speeds_are_frozen_unless_a_gap_splits_them():
    assert flags(series([7.01] + [7.23] * 4), "wind_speed_ms") == [None] * 5
    five = series([7.01] + [7.23] * 5)
    assert flags(five, "wind_speed_ms") == [None] + ["frozen"] * 5
    split = five.with_columns(pl.col("ts") + pl.duration(hours=(pl.int_range(6) > 2).cast(int)))
    assert flags(split, "wind_speed_ms") == [None] * 6


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param(series(14 + np.sin(np.arange(60)), [2000] * 60), id="rated power"),
        pytest.param(series([0] * 100, [0] * 100), id="calm"),
        pytest.param(series([0.43] * 100, [-3] * 100), id="a stalled cup's offset"),
        pytest.param(series(9 + np.sin(np.arange(60)), [0] * 60), id="a stop"),
        pytest.param(FARM.with_columns(pl.col(pl.Float64).round()), id="whole numbers"),
        pytest.param(FARM.with_columns(pl.col("power_kw").clip(None, 600)), id="an exact cap"),
    ],
)
def test_what_is_steady_for_a_reason_is_not_frozen(rows):
    checked = check_scada(rows, SPEC)
    assert checked.filter(~pl.col("is_valid")).height == 0


def test_power_that_outlasts_the_wind_is_frozen():
    wind_ms = np.linspace(10, 5, 40) + 0.003
    power_kw = 1.6 * wind_ms**3
    power_kw[10:] = power_kw[10]
    assert flags(series(wind_ms, power_kw), "power_kw") == [None] * 10 + ["frozen"] * 30


def test_a_spike_is_one_reading_and_a_step_is_none():
    assert flags(series([7.11, 25.3, 7.22, 7.33]), "wind_speed_ms") == [None, "spike", None, None]
    assert flags(series([7.11, 7.22, 16.33, 16.44]), "wind_speed_ms") == [None] * 4
    assert flags(series([6.11, 6.22, 6.13], [300, 1900, 310]), "power_kw") == [None, "spike", None]
    assert flags(series([12.11, 12.22, 12.13], [1900, 0, 1910]), "power_kw") == [None] * 3


def test_production_without_wind_blames_the_anemometer():
    assert flags(series([0.51, 0.62], [800, 10]), "wind_speed_ms") == ["power_without_wind", None]


def test_forward_filled_rows_are_flagged_but_not_their_original():
    position = pl.int_range(pl.len())
    filled = FARM.head(8).with_columns(
        pl.when(~position.is_between(3, 4)).then(pl.col(pl.Float64)).forward_fill()
    )
    assert flags(filled, "power_kw") == [None] * 3 + ["forward_filled"] * 2 + [None] * 3


def test_flags_from_reading_are_kept_and_all_are_counted():
    rows = series(
        [7.11, 99.0], power_kw_flag=["conflicting_duplicate", None], is_off_grid=[True, False]
    )
    counts = count_flags(check_scada(rows, SPEC).with_columns(day=pl.col("ts").dt.date()))
    assert sorted(counts.drop("day").rows()) == [
        ("power_kw", "conflicting_duplicate", 1),
        ("ts", "off_grid", 1),
        ("wind_speed_ms", "range", 1),
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_day_with_its_margins_is_flagged_as_within_the_whole(seed):
    rng, rows = np.random.default_rng(seed), FARM.head(6 * 144)
    for signal in ("wind_speed_ms", "power_kw", "ambient_temp_c", "wind_speed_ms"):
        start = START + timedelta(
            days=int(rng.integers(1, 5)), minutes=-10 * int(rng.integers(1, 9))
        )
        rows = faults.freeze(rows, start, start + timedelta(hours=rng.uniform(1, 50)), signal)
    rows = rows.filter(rng.random(rows.height) > 0.003)
    whole, day = check_scada(rows, SPEC), pl.col("ts").dt.day()
    assert not whole["is_valid"].all()
    for number in range(1, 7):
        alone = check_scada(rows.filter(day.is_between(number - 1, number + 1)), SPEC)
        assert alone.filter(day == number).equals(whole.filter(day == number))


def test_power_that_is_held_with_the_wind_is_frozen_too():
    is_held = pl.int_range(pl.len()).is_between(200, 400)
    rows = FARM.with_columns(
        pl.when(is_held).then(value).otherwise(name).alias(name)
        for name, value in {"wind_speed_ms": 9.13, "power_kw": 1180.4}.items()
    )
    checked = check_scada(rows, SPEC)
    assert checked["power_kw_flag"].is_not_null().equals(rows.select(is_held).to_series())


def test_a_lone_southerly_among_northerlies_is_flagged():
    directions_deg = [355.0, 3, 181, 358, 10, 170, 175, 180]
    rows = series(7 + np.arange(8) / 9, wind_direction_deg=directions_deg)
    assert flags(rows, "wind_direction_deg") == [None, None, "spike", *[None] * 5]


@pytest.mark.parametrize(("held_ms", "flag"), [(0.41, None), (1.73, "frozen")])
def test_only_its_lowest_reading_can_be_a_stalled_cups(held_ms, flag):
    rows = series([0.41, 0.93, *[held_ms] * 20, 2.17], power_kw=-np.arange(23) / 7)
    assert flags(rows, "wind_speed_ms")[10] == flag
