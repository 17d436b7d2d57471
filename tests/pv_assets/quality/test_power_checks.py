from datetime import date

import polars as pl
import pytest

from pv_assets.mimics import HOUR
from pv_assets.quality.checks import check_power, summarise_days
from pv_assets.simulator import GREENSBORO, SINGLE_AXIS
from shared.quality.daily import count_flags
from tests.trackers import clear_weather, logged, measured_weather

DAY = date(2022, 6, 1)
MIDDAY = HOUR.is_between(10, 13)


def checked(rows):
    return check_power(rows, SINGLE_AXIS, GREENSBORO)


@pytest.fixture(scope="module")
def rows():
    return logged(clear_weather(GREENSBORO, DAY), SINGLE_AXIS)


def test_sound_data_has_no_flags():
    flags = checked(logged(measured_weather(30), SINGLE_AXIS)).select("^.*_flag$")
    assert flags.count().sum_horizontal().item() == 0


@pytest.mark.parametrize(
    ("signal", "value", "reason"),
    [
        ("power_kw", 500.0, "range"),
        ("power_kw", -9999.0, "sentinel"),
        ("ghi_wm2", 2500.0, "range"),
        ("ghi_wm2", 0.0, "dead"),
        ("ghi_wm2", 640.0, "frozen"),
        ("dhi_wm2", 0.0, "dead"),
        ("dhi_wm2", pl.col("ghi_wm2") * 0.97, "unshaded"),
        ("wind_speed_ms", 3.2, "frozen"),
        ("wind_speed_ms", 20.0, None),
        ("power_kw", 70.0, None),
    ],
)
def test_bad_readings_are_flagged_and_kept(rows, signal, value, reason):
    spoilt = rows.with_columns(pl.when(MIDDAY).then(value).otherwise(signal).alias(signal))
    result = checked(spoilt)
    assert set(result.filter(MIDDAY)[f"{signal}_flag"]) == {reason}
    assert set(result.filter(~MIDDAY)[f"{signal}_flag"]) == {None}
    assert result[signal].equals(spoilt[signal])


def test_power_that_holds_into_the_night_is_frozen(rows):
    stuck = rows.with_columns(pl.when(HOUR.lt(15)).then("power_kw").otherwise(40.0))
    assert checked(stuck).filter(power_kw_flag="frozen").height == 9 * 4


def test_night_is_neither_invalid_nor_missing(rows):
    is_dark = pl.col("ghi_wm2") == 0
    asleep = rows.with_columns(pl.when(~is_dark).then("power_kw"))
    assert checked(asleep)["is_valid"].all()
    daytime = checked(rows.filter(~is_dark)).with_columns(day=pl.lit(DAY), is_off_grid=False)
    summary = summarise_days(daytime, [DAY, date(2022, 6, 2)], GREENSBORO)
    assert summary["valid_share"].to_list() == pytest.approx([1, 0], abs=0.02)


def test_a_row_off_the_grid_counts_as_flagged_in_both_daily_tables(rows):
    moved = checked(rows).with_columns(day=pl.lit(DAY), is_off_grid=pl.int_range(pl.len()) < 3)
    assert count_flags(moved).rows() == [(DAY, "ts", "off_grid", 3)]
    assert summarise_days(moved, [DAY], GREENSBORO)["n_flagged"].item() == 3


def test_the_studys_rules_flag_any_negative_power_and_calm_by_day_only(rows):
    rows = rows.with_columns(power_kw=-0.01, wind_speed_ms=0.05)
    flagged = check_power(rows, SINGLE_AXIS, GREENSBORO, is_published=True)
    for name in ("power_kw_flag", "wind_speed_ms_flag"):
        assert flagged[name].is_not_null().equals(flagged["is_daylight"])
    assert checked(rows)["power_kw_flag"].count() == 0
