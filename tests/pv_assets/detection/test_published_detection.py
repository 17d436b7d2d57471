from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest

from pv_assets.detection.detector import StallDetector
from pv_assets.detection.methods.features import SIMILARITIES, daily_features, warping_distance
from pv_assets.detection.methods.moving_threshold import (
    Threshold,
    best_threshold,
    pair_ranking_metric,
)
from pv_assets.detection.settings import DetectionSettings
from pv_assets.detection.shape.curves import examine_days
from pv_assets.detection.shape.published import stall_candidates
from pv_assets.quality.checks import check_power
from pv_assets.simulation.day import split_days
from pv_assets.simulation.power import PowerModel
from pv_assets.simulator import GREENSBORO, SINGLE_AXIS, simulate_field
from pv_assets.tracker import TrackerSpec
from shared.errors import ModelSkipped
from tests.trackers import ALICE_SPRINGS, clear_weather, logged

SITE_5 = TrackerSpec(
    mount="single_axis", rated_power_kw=5.4, heads=5, max_angle_deg=45, step_deg=15
)
MODEL = replace(
    PowerModel.nameplate(SITE_5, is_published=True),
    inverter_coefficients={"start": 0.0},
    temperature_coefficient=-0.003,
    heating=0.02,
)


@pytest.fixture(scope="module")
def stalled_day():
    """Site 5 on a clear equinox, with three of its five trackers at -45°."""
    rows = logged(clear_weather(ALICE_SPRINGS, date(2012, 3, 21)), SITE_5, interval_s=300)
    weather = clear_weather(ALICE_SPRINGS, date(2012, 3, 21))
    (day,) = split_days(check_power(rows, SITE_5, ALICE_SPRINGS), ALICE_SPRINGS)
    day = replace(day, ghi_wm2=weather["ghi"].to_numpy(), dhi_wm2=weather["dhi"].to_numpy())
    stuck_wm2 = MODEL.irradiance_wm2(day.sky, MODEL.mount.at(np.array([-45.0])), 0.0)
    stuck_kw, tracking_kw = (
        MODEL.power_kw(light, day.sky.air_temp_c)
        for light in (stuck_wm2, MODEL.tracking_irradiance_wm2(day.sky))
    )
    return replace(day, power_kw=0.6 * stuck_kw + 0.4 * tracking_kw)


def examined(day):
    curves, evidence = examine_days([day], MODEL, is_published=True)
    return curves, evidence.row(0, named=True), daily_features(curves, ALICE_SPRINGS)


def test_the_search_recovers_three_stalled_trackers_of_five(stalled_day):
    _, evidence, features = examined(stalled_day)
    assert len(stall_candidates(MODEL)[1]) == 791
    assert (evidence["stall_angle_deg"], evidence["stalled_share"]) == pytest.approx((-45, 0.6))
    assert features["rmse_mf"].item() < 1e-9
    assert features["rmse_ms"].item() == pytest.approx(0.26, abs=0.01)
    lost_share = evidence["loss_if_stalled_kwh"] / evidence["expected_energy_kwh"]
    assert lost_share == pytest.approx(0.22, abs=0.01)


def test_without_beam_the_same_stall_barely_shows(stalled_day):
    sky = replace(stalled_day, dhi_wm2=stalled_day.ghi_wm2).sky
    stuck_wm2 = MODEL.irradiance_wm2(sky, MODEL.mount.at(np.array([-45.0])), 0.0)
    mixed_kw = sum(
        share * MODEL.power_kw(light, sky.air_temp_c)
        for share, light in ((0.6, stuck_wm2), (0.4, MODEL.tracking_irradiance_wm2(sky)))
    )
    *_, features = examined(replace(stalled_day, dhi_wm2=stalled_day.ghi_wm2, power_kw=mixed_kw))
    assert features["rmse_sf"].item() == pytest.approx(0.026, abs=0.002)


def test_features_ignore_the_level_of_power(stalled_day):
    day = replace(stalled_day, power_kw=stalled_day.power_kw + 0.01 * np.arange(288) % 0.07)
    plain, scaled = (
        examined(replace(day, power_kw=gain * day.power_kw))[2].drop("day").row(0)
        for gain in (1, 0.37)
    )
    assert scaled == pytest.approx(plain)


def test_error_curves_add_nothing_to_the_plain_rmse(stalled_day):
    curves, _, features = examined(stalled_day)
    lit = curves.filter(stalled_day.sun_height >= np.cos(np.radians(87)))
    m, s, g = (
        (lit[name] / lit[name].max()).to_numpy()
        for name in ("power_kw", "tracking_power_kw", "poa_wm2")
    )
    assert SIMILARITIES["rmse"](m - g, s - g) == pytest.approx(features["rmse_ms"].item())


def test_a_day_without_power_is_unknown(stalled_day):
    _, evidence, features = examined(replace(stalled_day, power_kw=np.zeros(288)))
    assert evidence["obstacle"] == "inverter_outage"
    assert features.is_empty()


def test_warping_forgives_a_delay_but_not_a_height():
    assert warping_distance(np.array([0.0, 1, 0, 0]), np.array([0.0, 0, 1, 0])) == 0
    assert warping_distance(np.array([0.0, 3, 0, 0]), np.array([0.0, 0, 1, 0])) == 2


def test_the_threshold_search_tries_both_directions():
    values, is_low = np.array([1.0, 2, 6, 7]), np.array([True, True, False, False])
    assert best_threshold("x", values, is_low) == Threshold("x", -1, -4)
    assert best_threshold("x", values, ~is_low) == Threshold("x", 1, 4)


def test_pair_ranking_metric():
    scores = np.array([[0.92, 0.91], [0.95, 0.93], [4, 3]])
    assert pair_ranking_metric(*scores) == pytest.approx(352.625)


@pytest.fixture(scope="module")
def labelled():
    field = simulate_field(
        {"T": SINGLE_AXIS}, first_day=date(2022, 4, 1), days=130, mttf_days=8, mttr_days=6
    )
    beam_share = 1 - pl.sum("dhi_wm2") / pl.sum("ghi_wm2")
    by_day = field.data.group_by(day=GREENSBORO.day_of(pl.col("ts"))).agg(is_dull=beam_share < 0.2)
    state = pl.when("is_stalled").then(pl.lit("failed")).otherwise(pl.lit("working"))
    labels = field.truth.join(by_day, on="day").select(
        "day", state=pl.when("is_dull").then(pl.lit("undefined")).otherwise(state)
    )
    return check_power(field.data, SINGLE_AXIS, GREENSBORO), labels.sort("day")


@pytest.mark.parametrize("keys", [{"method": "moving_threshold"}, {"preset": "published"}])
def test_thresholds_learnt_from_labels_judge_later_days(labelled, keys):
    checked, labels = labelled
    detector = StallDetector(SINGLE_AXIS, GREENSBORO, DetectionSettings(**keys))
    detector.fit(checked.head(90 * 96), labels.head(90))
    later = detector.predict(checked.tail(40 * 96))
    assert (later["state"] == labels.tail(40)["state"]).mean() >= 0.8
    assert detector.metrics_["fault_roc"]["auc"] > 0.9
    merits = [pair["merit"] for pair in detector.metrics_["ranking"]]
    assert merits == sorted(merits, reverse=True)


def test_without_labels_the_method_says_what_it_needs(labelled):
    detector = StallDetector(SINGLE_AXIS, GREENSBORO, DetectionSettings(method="moving_threshold"))
    with pytest.raises(ModelSkipped, match="corrections/ gives 0 and 0"):
        detector.fit(labelled[0].head(96))
