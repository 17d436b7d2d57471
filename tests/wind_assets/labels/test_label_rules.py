from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from shared.errors import ModelSkipped
from shared.quality.flags import without_flagged
from wind_assets import faults
from wind_assets.labels.rules.labeller import RuleLabeller, label_without_curve
from wind_assets.labels.rules.median_curve import MedianCurve
from wind_assets.labels.rules.shelves import BATCH_ROWS
from wind_assets.quality.checks import check_scada
from wind_assets.simulator import SPEC
from wind_assets.turbine import TurbineSpec

START = datetime(2023, 1, 1, tzinfo=UTC)
MM92 = TurbineSpec(2050, cut_in_ms=3)


def checked(scada, spec=SPEC):
    return without_flagged(check_scada(scada, spec))


def rows(points, slots=None, **columns):
    wind_ms, power_kw = zip(*points, strict=True)
    frame = pl.DataFrame(
        {
            "ts": [START + timedelta(minutes=10 * slot) for slot in slots or range(len(points))],
            "wind_speed_ms": pl.Series(wind_ms, dtype=pl.Float64),
            "power_kw": pl.Series(power_kw, dtype=pl.Float64),
            **columns,
        }
    )
    return checked(frame.with_columns(interval_s=600), MM92)


def predict(frame):
    """Label against a curve of 900 kW at 8 m/s, whose deficit limit there is 700 kW."""
    labeller = RuleLabeller(MM92)
    labeller.curve_ = MedianCurve([3, 8, 13], [0, 900, 2050], [50, 50, 50])
    labeller.cut_in_ms_, labeller.usual_density_kg_m3_ = 3, 1.225
    return labeller.predict(frame)


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([(2, -5)], ["normal"]),
        ([(8, -5)], ["unavailable"]),
        ([(8, 880)], ["normal"]),
        ([(8, 701)], ["normal"]),
        ([(8, 699)], ["unknown"]),
        ([(8, 450)], ["unknown"]),
        ([(8, 450)] * 3, ["underperforming"] * 3),
        ([(8, 450), (8.1, 600), (8, 300)], ["underperforming"] * 3),
        ([(8, 450), (8.1, -5)], ["unavailable"] * 2),
        ([(26, -5)], ["underperforming"]),
        ([(8, None)], ["unknown"]),
        ([(8, 2254)], ["normal"]),
        ([(8, 2256)], ["spurious"]),
        ([(8, -301)], ["spurious"]),
        ([(1, 500)], ["spurious"]),
    ],
)
def test_worked_cases(points, expected):
    assert predict(rows(points))["state"].to_list() == expected


@pytest.mark.parametrize(
    ("slots", "spurious_rows"), [([0, 1, 2, 3], 0), ([0, 1, 2, 3, 4], 5), ([0, 1, 2, 4, 5], 0)]
)
def test_five_identical_winds_in_a_row_are_spurious(slots, spurious_rows):
    frame = rows([(8.03, 880 + 10 * slot) for slot in slots], slots)
    assert (predict(frame)["state"] == "spurious").sum() == spurious_rows


def test_a_gap_breaks_a_run_of_deficits():
    frame = rows([(8, 450), (8.1, 600), (8, 300)], slots=[0, 1, 3])
    assert predict(frame)["state"].to_list() == ["unknown"] * 3


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("power_min_kw", -2.0, "partial_stop"),
        ("power_setpoint_kw", 460.0, "setpoint"),
        ("power_setpoint_kw", 2050.0, "brief_deficit"),
        ("is_logged_limit", True, "logged_limit"),
        ("is_logged_stop", True, "logged_stop"),
    ],
)
def test_other_signals_explain_a_lone_deficit(column, value, reason):
    assert predict(rows([(8, 450)], **{column: [value]}))["reason"].item() == reason


def test_a_shallow_cap_is_found_by_its_shape_even_across_lulls():
    capped = [(7.5, 800), (8.3, 802), (6, 530), (8.4, 799), (7, 715), (8.35, 801), (8.42, 800)]
    is_shelf = predict(rows(capped))["reason"] == "shelf"
    assert is_shelf.to_list() == [False, True, False, True, False, True, True]


@pytest.mark.parametrize(("last_slot", "reason"), [(18, "shelf"), (19, "brief_deficit")])
def test_a_shelf_reaches_three_hours_across_gaps(last_slot, reason):
    frame = rows([(9.03, 801), (10.64, 799), (9.22, 800)], slots=[0, 9, last_slot])
    assert predict(frame)["reason"].to_list() == [reason, "shelf", reason]


def test_a_cap_is_found_throughout_however_many_rows_it_holds():
    capped = [(9.03, 801), (9.14, 799), (9.22, 800)] * BATCH_ROWS
    assert set(predict(rows(capped))["reason"]) == {"shelf"}


def test_confidence_falls_towards_the_deficit_limit():
    probability = predict(rows([(8, 900), (8, 701), (2, 0), (8, 450)]))["probability"]
    assert probability.to_list() == pytest.approx([0.999, 0.509, 1, None], abs=1e-3)


def test_without_a_curve_only_the_obvious_is_labelled():
    frame = rows([(2, -5), (8, -5), (8.2, 450), (8, 9999)])
    states = label_without_curve(frame, MM92)["state"]
    assert states.to_list() == ["normal", "unavailable", "unknown", "spurious"]


@pytest.mark.parametrize("n_rows", [0, 40])
def test_too_few_rows_skip_the_fit(healthy, n_rows):
    with pytest.raises(ModelSkipped, match="wind bins"):
        RuleLabeller(SPEC).fit(checked(healthy.head(n_rows)))


@pytest.mark.parametrize(("days", "cap_share"), [(45, 0.4), (60, 0.3), (60, 0.6)])
def test_weeks_of_curtailment_do_not_become_the_curve(healthy, days, cap_share):
    frame = checked(faults.curtail(healthy, START, START + timedelta(days=days), SPEC, cap_share))
    states = RuleLabeller(SPEC).fit(frame).predict(frame)["state"]
    cost_kw = healthy["power_kw"] - frame["power_kw"]
    assert (states.filter(cost_kw > 400) == "underperforming").mean() > 0.95
    assert (states.filter(cost_kw == 0) == "normal").mean() > 0.99


@pytest.mark.parametrize("offset_ms", [-1, 1.5])
def test_a_wrong_cut_in_raises_no_false_stops(healthy, offset_ms):
    frame = checked(healthy.with_columns(pl.col("wind_speed_ms").add(offset_ms).clip(0)))
    states = RuleLabeller(SPEC).fit(frame).predict(frame)["state"]
    assert (states == "unavailable").mean() < 0.002


def test_other_ratings_and_intervals_get_the_same_labels(faulty):
    small = faulty.with_columns(
        pl.col("power_kw") / 4,
        ts=START + pl.int_range(pl.len()) * pl.duration(minutes=15),
        interval_s=900,
    )
    usual = RuleLabeller(SPEC).fit(faulty).predict(faulty)["state"]
    states = RuleLabeller(replace(SPEC, rated_power_kw=500)).fit(small).predict(small)["state"]
    assert (states == usual).mean() > 0.995
