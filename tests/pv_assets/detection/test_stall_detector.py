from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks import trackers as benchmark
from benchmarks.datasets import DataUnavailable
from pv_assets.detection.detector import StallDetector
from pv_assets.mimics import HOUR, MIMICS
from pv_assets.quality.checks import check_power
from pv_assets.reliability.periods import find_periods
from pv_assets.simulator import DUAL_AXIS, GREENSBORO, SINGLE_AXIS, Stall, simulate_tracker
from pv_assets.sun import unit_vector
from pv_assets.tracker import Location, TrackerSpec
from tests.trackers import ALICE_SPRINGS, clear_weather, logged, measured_weather

MONTH = measured_weather(30)
CLEAR_DAY = clear_weather(GREENSBORO, date(2022, 4, 20))
DARK = CLEAR_DAY.assign(dni=0.0, dhi=0.3 * CLEAR_DAY["ghi"], ghi=0.3 * CLEAR_DAY["ghi"])


def judged(rows, spec, location=GREENSBORO):
    checked = check_power(rows, spec, location)
    return StallDetector(spec, location).fit(checked).predict(checked)


@pytest.fixture(scope="module")
def judge():
    """Judges rows of a single-axis tracker, with models from a healthy month."""
    healthy = check_power(logged(MONTH, SINGLE_AXIS), SINGLE_AXIS, GREENSBORO)
    detector = StallDetector(SINGLE_AXIS, GREENSBORO).fit(healthy)
    return lambda rows: detector.predict(check_power(rows, SINGLE_AXIS, GREENSBORO))


def test_later_healthy_days_work_and_lose_nothing(judge):
    days = judge(logged(measured_weather(40, date(2022, 7, 1)), SINGLE_AXIS))
    assert "failed" not in days["state"]
    assert days["state"].eq("working").mean() > 0.75
    assert days.select("state", "lost_energy_kwh").unique().sort("state").rows() == [
        ("undefined", None),
        ("working", 0),
    ]


@pytest.mark.parametrize("angle_deg", [-50, 0, 25])
def test_a_stall_is_found_with_its_angle_and_loss(judge, angle_deg):
    rng = np.random.default_rng(1)
    rows, lost_kwh = simulate_tracker(
        MONTH, SINGLE_AXIS, [Stall(angle_deg)] * 30, interval_s=900, rng=rng
    )
    days = judge(rows.drop("tracker_angle_deg")).with_columns(planted_kwh=lost_kwh)
    failed = days.filter(state="failed")
    assert failed.height >= 21
    assert "working" not in days["state"]
    assert failed["stall_angle_deg"].median() == pytest.approx(angle_deg, abs=3)
    assert failed["lost_energy_kwh"].sum() == pytest.approx(failed["planted_kwh"].sum(), rel=0.15)


@pytest.mark.parametrize(
    ("trouble", "state", "cause"),
    [
        ("inverter off all day", "undefined", "inverter_outage"),
        ("inverter off for three hours", "working", "inverter_outage"),
        ("half the capacity lost", "working", "capacity_loss"),
        ("half the capacity lost from 13:00", "working", "capacity_loss"),
        ("soiling of 15%", "working", "soiling"),
        ("clipping", "working", "clipping"),
        ("wind stow all day", "stow", "wind"),
        ("wind stow for three hours", "working", None),
        ("irradiance sensor dead", "missing", "irradiance_sensor"),
        ("irradiance sensor stuck from noon", "missing", "irradiance_sensor"),
        ("clock an hour ahead", "working", "clock_shift"),
        ("clock half an hour behind", "working", "clock_shift"),
        ("power logged an hour late", "working", "clock_shift"),
    ],
)
def test_other_troubles_are_named_and_never_called_a_stall(judge, trouble, state, cause):
    days = judge(MIMICS[trouble](logged(MONTH, SINGLE_AXIS), logged(MONTH, SINGLE_AXIS, Stall(0))))
    assert "failed" not in days["state"]
    assert days.filter(pl.col("cause").eq_missing(cause), state=state).height >= 10


def test_a_stall_is_still_seen_behind_a_wrong_clock_and_a_lost_inverter(judge):
    rows = logged(CLEAR_DAY, SINGLE_AXIS, Stall(-30))
    whole_kwh = judge(rows)["lost_energy_kwh"][0]
    for trouble in ("clock an hour ahead", "half the capacity lost"):
        rows = MIMICS[trouble](rows, rows)
    day = judge(rows).row(0, named=True)
    assert (day["state"], day["clock_shift_minutes"]) == ("failed", 60)
    assert day["lost_energy_kwh"] == pytest.approx(whole_kwh / 2, rel=0.2)


@pytest.mark.parametrize("hours", [-9, -3, 2, 5])
def test_a_wrong_time_zone_is_never_a_stall(judge, hours):
    rows = logged(MONTH, SINGLE_AXIS).with_columns(pl.col("ts") + pl.duration(hours=hours))
    days = judge(rows)
    assert "failed" not in days["state"]
    assert (
        days.filter(
            pl.col("cause").eq("clock_shift") | pl.col("clock_shift_minutes").eq(60 * hours)
        ).height
        >= 20
    )


def test_a_stall_that_begins_during_the_day_is_timed(judge):
    stuck_kw = logged(CLEAR_DAY, SINGLE_AXIS, Stall(-20))["power_kw"]
    rows = logged(CLEAR_DAY, SINGLE_AXIS)
    days = judge(rows.with_columns(pl.when(HOUR.lt(11)).then("power_kw").otherwise(stuck_kw)))
    assert days["state"].item() == "failed"
    assert 15 <= days["stalled_from"].dt.hour().item() <= 17


def test_expected_power_follows_a_repair_that_doubles_capacity():
    rows = logged(measured_weather(60), SINGLE_AXIS)
    is_early = pl.int_range(pl.len()) < 96 * 30
    halved = rows.with_columns(pl.col("power_kw") / pl.when(is_early).then(2).otherwise(1))
    checked = check_power(halved, SINGLE_AXIS, GREENSBORO)
    detector = StallDetector(SINGLE_AXIS, GREENSBORO).fit(checked.filter(is_early))
    days = detector.predict(checked)
    assert "failed" not in days["state"]
    late = days.tail(15)
    assert late["expected_energy_kwh"].sum() == pytest.approx(late["energy_kwh"].sum(), rel=0.05)


def test_a_day_is_judged_on_its_own_rows(judge):
    rows = logged(MONTH, SINGLE_AXIS, Stall(20))
    assert judge(rows.slice(96 * 10, 96 * 3)).equals(judge(rows).slice(10, 3))


def test_gaps_are_missing_and_night_is_not(judge):
    rows = logged(CLEAR_DAY, SINGLE_AXIS)
    assert judge(rows.filter(pl.col("ghi_wm2") > 0))["state"].item() == "working"
    assert judge(rows.filter(HOUR.lt(10)))["state"].item() == "missing"


@pytest.mark.parametrize("sign", [1, -1])
def test_measured_angles_decide_an_overcast_day(judge, sign):
    def outcome(stall, has_angle):
        rows = logged(DARK, SINGLE_AXIS, stall, has_angle=has_angle)
        day = judge(rows.with_columns(pl.col("^tracker_angle_deg$") * sign))
        return day.select("state", "source", "measured_stall_angle_deg").row(0)

    assert outcome(Stall(20), has_angle=False) == ("undefined", "power", None)
    assert outcome(Stall(20), has_angle=True) == ("failed", "angle", sign * 20)
    assert outcome(None, has_angle=True) == ("working", "angle", None)


def test_a_frozen_angle_sensor_is_overruled_by_power(judge):
    rows = logged(CLEAR_DAY, SINGLE_AXIS).with_columns(tracker_angle_deg=10.0)
    assert judge(rows).select("state", "cause").row(0) == ("working", "angle_sensor")


@pytest.mark.parametrize(
    "keys",
    [
        {"mount": "dual_axis"},
        {"mount": "single_axis", "max_angle_deg": 45, "step_deg": 15},
        {"mount": "single_axis", "axis_tilt_deg": 20, "axis_azimuth_deg": 0},
        {"mount": "single_axis", "axis_azimuth_deg": 170, "gcr": 0.4},
        {"mount": "single_axis", "gcr": 0.4, "backtrack": False},
    ],
)
@pytest.mark.parametrize("month", [6, 12])
def test_every_mount_is_judged_from_one_day_in_the_south(keys, month):
    spec = TrackerSpec(rated_power_kw=5, **keys)
    weather = clear_weather(ALICE_SPRINGS, date(2020, month, 15))
    for stall, state in ((None, "working"), (Stall(0), "failed"), (Stall(40, 80), "failed")):
        rows = logged(weather, spec, stall, interval_s=3600).drop("ambient_temp_c")
        assert judged(rows, spec, ALICE_SPRINGS)["state"].item() == state


def test_one_minute_rows():
    rows = logged(CLEAR_DAY, DUAL_AXIS, Stall(30, 120), interval_s=300)
    minutes = rows.upsample("ts", every="1m").interpolate().with_columns(interval_s=60)
    day = judged(minutes.with_columns(pl.col("ts").dt.offset_by("2m")), DUAL_AXIS).row(
        0, named=True
    )
    assert day["state"] == "failed"
    found = unit_vector(np.array(day["stall_tilt_deg"]), np.array(day["stall_azimuth_deg"]))
    assert found @ unit_vector(np.array(30), np.array(120)) > np.cos(np.radians(20))


def test_polar_night_is_not_missing():
    arctic = Location(78.0, 15.0, day_offset_s=3600)
    rows = logged(clear_weather(arctic, date(2021, 12, 20)), DUAL_AXIS)
    assert judged(rows, DUAL_AXIS, arctic).select("state", "cause").rows() == [
        ("undefined", "low_sun")
    ]


def test_two_weeks_stalled_throughout_with_power_and_ghi_alone():
    rows = logged(measured_weather(14), DUAL_AXIS, Stall(10), interval_s=3600)
    states = judged(rows.select("ts", "interval_s", "power_kw", "ghi_wm2"), DUAL_AXIS)["state"]
    assert states.eq("failed").sum() >= 8
    assert "working" not in states


def test_the_share_of_stalled_heads():
    spec = TrackerSpec(mount="single_axis", rated_power_kw=5, max_angle_deg=45, heads=5)
    failed = judged(logged(MONTH, spec, Stall(-45, share=0.4)), spec).filter(state="failed")
    assert failed.height >= 18
    assert failed["stalled_share"].median() == pytest.approx(0.4)


@pytest.mark.parametrize("load", [benchmark.dkasc_excerpt, benchmark.dkasc_full])
def test_dkasc_array_1b(load):
    try:
        checked = load()
    except DataUnavailable as absent:
        pytest.skip(str(absent))
    detector = StallDetector(benchmark.ARRAY_1B, benchmark.ALICE_SPRINGS)
    days = detector.fit(checked.head(365 * 24)).predict(checked)
    tracking, stalled, dead_sensor = (
        days.filter(period)["state"].eq("failed") for period in benchmark.DKASC_PERIODS.values()
    )
    assert stalled.mean() >= 0.9
    assert tracking.mean() <= 0.02
    first, last = days.filter(list(benchmark.DKASC_PERIODS.values())[1])["day"][[0, -1]]
    outages = find_periods(days).filter(pl.col("end_day") >= first, pl.col("start_day") <= last)
    assert outages["state"].to_list() == ["down"]
    assert not dead_sensor.any()
