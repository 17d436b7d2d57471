"""What every method promises, on simulated data."""

import json

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_series_equal

from shared.errors import ModelSkipped
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.methods.bins import BinnedCurve
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.simulator import SPEC

WIND = pl.col("wind_speed_ms")
POWER = pl.col("power_kw")
RATED_KW = SPEC.rated_power_kw


def at(curve, *speeds_ms, **columns):
    frame = pl.DataFrame({"wind_speed_ms": speeds_ms}, schema={"wind_speed_ms": pl.Float64})
    return curve.predict(frame.with_columns(**columns)).to_list()


@pytest.fixture(scope="module", params=list(POWER_CURVES))
def curve(request, healthy):
    return POWER_CURVES[request.param](SPEC).fit(healthy.head(30 * 144))


def test_later_days_are_predicted_closely(curve, healthy):
    later = healthy.tail(10 * 144).filter("is_valid")
    assert (curve.predict(later) - later["power_kw"]).abs().mean() < 0.025 * RATED_KW


def test_power_is_bounded_and_never_falls_before_cut_out(curve):
    power_kw = np.array(at(curve, *np.linspace(0, 25, 501)))
    assert 0 <= power_kw[0] < 0.01 * RATED_KW
    assert 0.98 * RATED_KW < power_kw[-1] < 1.02 * RATED_KW
    assert np.diff(power_kw).min() >= 0


def test_power_is_zero_past_cut_out_and_null_without_wind(curve):
    assert at(curve, 25.01, 1000, None, float("nan")) == [0, 0, None, None]
    assert at(curve) == []


def test_a_stored_curve_predicts_the_same(curve, healthy):
    restored = type(curve).from_bytes(curve.to_bytes())
    assert json.loads(curve.to_bytes())["format"] == 1
    assert_series_equal(
        restored.predict_mean(healthy), curve.predict_mean(healthy), check_exact=True
    )


def test_fits_are_deterministic(curve, healthy):
    again = type(curve)(SPEC).fit(healthy.head(30 * 144))
    assert_series_equal(again.predict(healthy), curve.predict(healthy))


def test_a_day_with_a_margin_scores_as_it_does_within_weeks(curve, healthy):
    alone = curve.predict(healthy[34 * 144 : 36 * 144]).tail(144)
    assert_series_equal(alone, curve.predict(healthy)[35 * 144 : 36 * 144], check_exact=True)


@pytest.mark.parametrize("method", ["bins", "tsk_bisquare", "polynomial", "xgboost"])
def test_a_curve_from_light_winds_climbs_on_to_rated_power(method, healthy):
    curve = POWER_CURVES[method](SPEC).fit(healthy.filter(WIND < 8))
    strong = healthy.filter("is_valid", WIND > 9)
    assert curve.predict(strong).sum() == pytest.approx(strong["power_kw"].sum(), rel=0.08)
    assert not curve.is_supported(strong).any()


@pytest.mark.parametrize("method", ["bins", "xgboost"])
def test_a_curve_from_strong_winds_falls_to_zero_at_cut_in(method, healthy):
    curve = POWER_CURVES[method](SPEC).fit(healthy.filter(WIND > 7))
    assert curve.predict(healthy.filter(WIND < 3)).max() == 0


def test_a_formula_is_not_trusted_inside_a_hole_in_its_data(healthy):
    calm_reads_zero = healthy.with_columns(
        pl.when(WIND > 5).then(pl.col("wind_speed_ms", "power_kw")).otherwise(0.0)
    ).filter(WIND < 9)
    polynomial, bins = (
        at(POWER_CURVES[method](SPEC).fit(calm_reads_zero), 0, 2, 4, 6)
        for method in ("polynomial", "bins")
    )
    assert polynomial == pytest.approx(bins, abs=20)


def test_a_plateau_below_rated_is_held(healthy):
    curve = BinnedCurve(SPEC).fit(healthy.filter(WIND < 15).with_columns(POWER.clip(0, 1500)))
    assert at(curve, 24) == pytest.approx([1500])


def test_only_normal_rows_are_learned_from(healthy):
    is_stopped = pl.int_range(pl.len()) % 3 == 0
    stopped = healthy.with_columns(
        power_kw=pl.when(is_stopped).then(0).otherwise(POWER),
        state=pl.when(is_stopped).then(pl.lit("unavailable")).otherwise("state"),
    )
    assert at(BinnedCurve(SPEC).fit(stopped), 16) == pytest.approx([RATED_KW], rel=0.01)


def test_density_shifts_a_pitch_regulated_curve_and_scales_a_stall_regulated_one(healthy):
    pitch = BinnedCurve(SPEC).fit(healthy)
    assert at(pitch, 10, air_density_kg_m3=1.1) == pytest.approx(
        at(pitch, 9.6476, air_density_kg_m3=1.225), rel=1e-4
    )
    stall = BinnedCurve(SPEC, PowerCurveSettings(regulation="stall")).fit(healthy)
    thin, standard = (at(stall, 16, air_density_kg_m3=density)[0] for density in (1.1, 1.225))
    assert thin / standard == pytest.approx(1.1 / 1.225)


def test_the_sites_density_stands_in_for_a_missing_one(healthy):
    curve = BinnedCurve(SPEC).fit(healthy)
    usual = at(curve, 8, air_density_kg_m3=healthy["air_density_kg_m3"].median())
    assert at(curve, 8, air_density_kg_m3=None) == at(curve, 8) == pytest.approx(usual, rel=1e-3)


def test_a_curve_fitted_without_density_ignores_it(healthy):
    curve = BinnedCurve(SPEC).fit(healthy.drop("air_density_kg_m3"))
    assert at(curve, 8, air_density_kg_m3=1.0) == at(curve, 8)


def test_storm_derating_is_followed_when_monotony_is_off(healthy):
    derated = healthy.with_columns(POWER - 100 * (WIND - 14).clip(0))
    curve = BinnedCurve(SPEC, PowerCurveSettings(monotone=False)).fit(derated)
    assert at(curve, 14, 17) == pytest.approx([2000, 1700], rel=0.02)


@pytest.mark.parametrize(
    ("change", "reason"),
    [(WIND.clip(7, 7.6), "wind speed bins"), (POWER / 1000, "unit of the power column")],
)
def test_rows_that_outline_no_curve_are_skipped_with_a_reason(healthy, change, reason):
    with pytest.raises(ModelSkipped, match=reason):
        BinnedCurve(SPEC).fit(healthy.with_columns(change))
