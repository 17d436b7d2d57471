"""The whole model, on a simulated turbine."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pydantic import ValidationError

from benchmarks.datasets import checked
from shared.days import during
from shared.errors import ModelSkipped
from wind_assets import faults
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.model import NoveltyModel
from wind_assets.novelty.p_values import MARGIN_DAYS
from wind_assets.novelty.settings import NoveltySettings
from wind_assets.simulator import SPEC, simulate_farm


def day(number):
    return datetime(2023, 1, 1, tzinfo=UTC) + timedelta(days=number)


def between(rows, first, last):
    return rows.filter(during(day(first), day(last)))


def fit(rows, **settings):
    return NoveltyModel(SPEC, NoveltySettings(**settings)).fit(between(rows, 0, 60))


def scored(model, rows):
    return rows.hstack(model.predict(rows))


def unusual_share(scores, alpha=0.01):
    return (scores["novelty_p"] <= alpha).mean()


@pytest.fixture(scope="module")
def rows():
    return checked(simulate_farm(["T01"], n_days=130).drop("turbine", "^temp_.*$"), SPEC)


@pytest.fixture(scope="module")
def model(rows):
    return fit(rows)


@pytest.mark.parametrize(
    ("method", "mode"),
    [
        *((method, "static") for method in DETECTORS),
        ("mvn", "sequential"),
        ("t_copula", "sequential"),
    ],
)
def test_p_values_are_calibrated_and_fall_under_a_loss(rows, method, mode):
    faulty = faults.lose_power(rows, day(120), day(130), 0.25)
    scores = scored(fit(rows, method=method, mode=mode), faulty)
    assert 0.003 < unusual_share(between(scores, 60, 120)) < 0.025
    assert unusual_share(between(scores, 120, 130)) > 0.4


@pytest.mark.parametrize("mode", ["static", "sequential"])
def test_later_rows_change_nothing_before_them(rows, mode):
    model, cut = fit(rows, mode=mode), day(100.4)
    altered = faults.lose_power(rows, cut, day(130), 0.1)
    before, after = (scored(model, each).filter(pl.col("ts") < cut) for each in (rows, altered))
    assert_frame_equal(before, after, check_exact=True)


@pytest.mark.parametrize(("mode", "margin_days"), [("static", 0), ("sequential", MARGIN_DAYS)])
def test_a_day_scores_the_same_alone_and_from_the_stored_model(rows, mode, margin_days):
    model = fit(rows, mode=mode, method="t_copula")
    restored = NoveltyModel.from_bytes(model.to_bytes())
    whole = scored(model, rows)
    for number in (100, 103):
        alone = scored(restored, between(rows, number - margin_days, number + 1))
        assert_frame_equal(between(alone, number, number + 1), between(whole, number, number + 1))


def test_sequential_mode_warms_up_and_never_learns_a_lasting_fault(rows):
    scores = scored(fit(rows, mode="sequential"), faults.lose_power(rows, day(70), day(130), 0.2))
    assert between(scores, 0, 7)["novelty_p"].is_null().all()
    assert "warming_up" in between(scores, 0, 7)["novelty_reason"]
    assert unusual_share(between(scores, 120, 130)) > 0.4


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"power_kw": float("nan")}, "no_valid_data"),
        ({"wind_speed_ms": None}, "no_valid_data"),
        ({"is_valid": False}, "no_valid_data"),
        ({"rotor_speed_rpm": 0.0}, "rotor_out_of_range"),
        ({"wind_speed_ms": 25.5}, "above_cut_out"),
        ({"wind_speed_ms": 24.5}, "rare_wind"),
        ({"wind_speed_ms": 2.0}, "calm"),
        ({"power_kw": -3.0}, "stopped_in_wind"),
        ({"state": "underperforming", "reason": "shelf"}, "curtailed"),
        ({"state": "underperforming", "reason": "lasting_deficit"}, None),
        ({"rotor_speed_rpm": None, "ambient_temp_c": None, "air_density_kg_m3": None}, None),
    ],
)
def test_a_row_has_a_p_value_or_a_reason(rows, model, change, reason):
    row = rows.filter(pl.col("wind_speed_ms").is_between(8, 9)).head(1)
    scores = model.predict(row.with_columns(pl.lit(to).alias(name) for name, to in change.items()))
    assert scores["novelty_reason"].item() == reason
    assert (scores["novelty_p"].item() is None) == (reason is not None)


def test_no_rows_give_no_scores(rows, model):
    assert model.predict(rows.clear()).is_empty()


def test_the_side_of_the_band_is_kept(rows, model):
    partial_load = rows.filter(pl.col("wind_speed_ms").is_between(7, 9))
    for factor, side in ((0.5, "below"), (1.5, "above")):
        scores = model.predict(partial_load.with_columns(pl.col("power_kw") * factor))
        assert scores["band_side"].unique().to_list() == [side]


def test_variables_follow_the_signals(rows):
    def used(frame, **settings):
        return [scorer.variable_set for scorer in fit(frame, **settings).scorers_]

    assert used(rows, variables="torque") == ["torque", "power"]
    assert used(rows.select("ts", "power_kw", "wind_speed_ms")) == ["power"]
    for stuck_rpm in (0.0, 12.0):
        assert used(rows.with_columns(rotor_speed_rpm=stuck_rpm)) == ["power"]


def test_rotor_speed_shows_a_fault_that_power_does_not(rows, model):
    slow = between(rows, 60, 90).with_columns(pl.col("rotor_speed_rpm") * 0.85)
    assert unusual_share(model.predict(slow)) > 0.8
    assert unusual_share(fit(rows, variables="power").predict(slow)) < 0.025


def test_a_fault_in_the_training_window_is_not_learnt(rows, model):
    misled = fit(faults.lose_power(rows, day(10), day(32), 0.08))
    ratio = misled.predict(rows)["healthy_power_kw"] / model.predict(rows)["healthy_power_kw"]
    assert ratio.median() == pytest.approx(1, abs=0.01)


def test_the_published_preset_alarms_on_a_tenth_of_the_rows_it_calls_normal(rows):
    scores = between(scored(fit(rows, preset="published"), rows), 0, 60)
    assert (scores["band_side"] == "inside").mean() == pytest.approx(0.8, abs=0.005)
    assert unusual_share(scores.filter(band_side="inside"), 0.1) == pytest.approx(0.1, abs=0.01)
    assert scores.drop_nulls("novelty_p")["rotor_speed_rpm"].min() >= 9.6


def test_thin_or_constant_training_data_is_skipped_with_a_reason(rows):
    with pytest.raises(ModelSkipped, match="needs 1000"):
        fit(between(rows, 0, 3))
    with pytest.raises(ModelSkipped, match="power_kw is constant"):
        fit(rows.with_columns(power_kw=np.float64(500)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "t_coppula"}, "did you mean 't_copula'"),
        ({"band_quantiles": [0.9, 0.1]}, "either side of 0.5"),
        ({"rotor_speed_range_rpm": [17, 9]}, "lowest, highest"),
    ],
)
def test_bad_settings_say_what_is_wrong(settings, message):
    with pytest.raises(ValidationError, match=message):
        NoveltySettings(**settings)
