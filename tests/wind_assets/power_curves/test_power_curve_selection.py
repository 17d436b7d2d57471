from types import SimpleNamespace

import polars as pl
import pytest
from pydantic import ValidationError

from shared.errors import ModelSkipped
from wind_assets.power_curves.methods.bins import BinnedCurve
from wind_assets.power_curves.model_kind import POWER_CURVE_KIND
from wind_assets.power_curves.selection import fit_power_curves, split_in_time
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.simulator import SPEC

PROGRESS = pl.int_range(pl.len()) / pl.len()


def compare(frame, **settings):
    return fit_power_curves(frame, SPEC, PowerCurveSettings(**settings))


def test_the_most_accurate_method_wins(healthy):
    comparison = compare(healthy, methods=["polynomial", "bins", "logistic"], polynomial_degree=1)
    assert comparison.best == "bins"
    assert comparison.is_held_out


def test_errors_come_from_unseen_rows_and_curves_from_all(healthy):
    weaker = healthy.with_columns(
        pl.col("power_kw") * pl.when(PROGRESS >= 0.8).then(0.5).otherwise(1)
    )
    comparison = compare(weaker, methods=["bins"])
    later_kw = weaker.tail(8 * 144)["power_kw"].mean()
    assert comparison.errors["bins"].bias_kw == pytest.approx(later_kw, rel=0.03)
    assert comparison.curves["bins"].bin_kw_ == pytest.approx(BinnedCurve(SPEC).fit(weaker).bin_kw_)


def test_a_gap_separates_the_blocks(healthy):
    earlier, is_later = split_in_time(healthy, 0.25)
    gap = healthy["ts"].filter(is_later).min() - earlier["ts"].max()
    assert gap.total_seconds() > 6 * 3600
    assert is_later.mean() == pytest.approx(0.25, abs=0.01)


def test_history_is_counted_in_hours_whatever_the_interval(healthy):
    with pytest.raises(ModelSkipped, match=r"Only 16\d hours .* needs 180"):
        compare(healthy.head(1000))
    hourly = healthy.gather_every(6).head(190).with_columns(interval_s=3600)
    assert compare(hourly).errors["xgboost"].r2 > 0.95


def test_a_turbine_that_never_ran_normally_is_skipped(healthy):
    with pytest.raises(ModelSkipped, match="Only 0 hours"):
        compare(healthy.with_columns(state=pl.lit("unknown")))


def test_one_skipped_method_leaves_the_others(healthy):
    narrow = {"tsk_sets": "triangular", "tsk_width_ms": 0.1}
    comparison = compare(healthy, methods=["tsk_ols", "bins"], **narrow)
    assert list(comparison.curves) == ["bins"]
    assert "leave a gap" in comparison.skipped["tsk_ols"]
    with pytest.raises(ModelSkipped, match="leave a gap"):
        compare(healthy, methods=["tsk_ols"], **narrow)


def test_after_a_calm_start_methods_are_compared_in_sample(healthy):
    calm = pl.when(PROGRESS < 0.85)
    becalmed = healthy.with_columns(
        wind_speed_ms=calm.then(2.0).otherwise("wind_speed_ms"),
        power_kw=calm.then(0.0).otherwise("power_kw"),
    )
    assert not compare(becalmed, methods=["bins"]).is_held_out


def test_a_refit_is_judged_on_normal_rows(healthy):
    def loss(trained_on, judged_on):
        stored = BinnedCurve(SPEC).fit(trained_on).to_bytes()
        model = SimpleNamespace(method="bins", parameters=stored)
        return POWER_CURVE_KIND.loss([model], SimpleNamespace(once=lambda _: judged_on))

    outdated = healthy.with_columns(pl.col("power_kw") * 0.9)
    assert loss(healthy, healthy) < loss(outdated, healthy)
    with pytest.raises(ModelSkipped, match="no normal operation"):
        loss(healthy, healthy.with_columns(state=pl.lit("unavailable")))


def test_keys_beside_the_published_preset_override_it():
    settings = PowerCurveSettings(preset="published", tsk_width_ms="H3")
    assert (settings.tsk_width_ms, settings.held_out_share) == ("H3", 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ["xgbost"]}, "did you mean 'xgboost'"),
        ({"methods": []}, "at least 1"),
        ({"tsk_width_ms": 0}, "greater than 0"),
        ({"tsk_centers_ms": [8, 4]}, "rising order"),
        ({"manufacturer_curve": [[4, 89]]}, "at least two"),
        ({"manufacturer_curve": [[5, 204], [4, 89]]}, "rising order"),
    ],
)
def test_bad_settings_say_what_to_change(settings, message):
    with pytest.raises(ValidationError, match=message):
        PowerCurveSettings(**settings)


def test_the_published_preset_cleans_nothing(healthy):
    is_stopped = pl.int_range(pl.len()) % 5 == 0
    rows = healthy.with_columns(
        power_kw=pl.when(is_stopped).then(0.0).otherwise("power_kw"),
        state=pl.when(is_stopped).then(pl.lit("unavailable")).otherwise(pl.lit("normal")),
    )
    cleaned, whole = (
        compare(rows, preset=preset, methods=["bins"]).curves["bins"].predict(healthy).mean()
        for preset in ("default", "published")
    )
    assert whole / cleaned == pytest.approx(0.8, abs=0.02)
