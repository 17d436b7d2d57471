from datetime import UTC, date, datetime

import numpy as np
import polars as pl
import pytest

from shared.days import during
from wind_assets import faults
from wind_assets.monthly.summaries import (
    daily_drift,
    loss_error_bounds,
    monthly_curves,
    monthly_losses,
)
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.methods.bins import BinnedCurve
from wind_assets.power_curves.scoring import lost_energy_kwh, score_power
from wind_assets.simulator import SPEC

FEBRUARY = datetime(2023, 2, 1, tzinfo=UTC), datetime(2023, 3, 1, tzinfo=UTC)
POWER = pl.col("power_kw")


@pytest.fixture(scope="module")
def january_curve(healthy):
    return BinnedCurve(SPEC).fit(healthy.filter(~during(*FEBRUARY)))


def stop_in_february(frame):
    is_stopped = during(*FEBRUARY) & pl.col("is_valid")
    return frame.with_columns(
        power_kw=pl.when(is_stopped).then(0.0).otherwise(POWER),
        state=pl.when(is_stopped).then(pl.lit("unavailable")).otherwise("state"),
    )


@pytest.mark.parametrize(
    ("state", "power_kw", "expected_kw", "lost_kwh"),
    [
        ("normal", 500, 600, 0),
        ("unavailable", -12, 600, 153),
        ("unavailable", None, 600, 150),
        ("unavailable", 0, None, None),
        ("underperforming", 400, 600, 50),
        ("underperforming", 640, 600, -10),
        ("spurious", 0, 600, None),
        ("unknown", 0, 600, None),
    ],
)
def test_loss_by_state(state, power_kw, expected_kw, lost_kwh):
    row = pl.select(
        state=pl.lit(state),
        power_kw=pl.lit(power_kw, pl.Float64),
        expected_power_kw=pl.lit(expected_kw, pl.Float64),
        interval_s=900,
    )
    assert row.select(lost_energy_kwh()).item() == lost_kwh


@pytest.mark.parametrize("method", ["bins", "tsk_huber", "tsk_bisquare", "polynomial_bisquare"])
def test_losses_are_unbiased_though_the_scatter_is_skewed(method, healthy):
    shortfall = np.where(np.arange(healthy.height) % 5 == 0, 0.7, 1.0)
    skewed = healthy.with_columns(POWER * shortfall)
    stopped = stop_in_february(skewed)
    scored = score_power(POWER_CURVES[method](SPEC).fit(stopped), stopped)
    true_kwh = skewed.filter(during(*FEBRUARY))["power_kw"].sum() / 6
    assert scored["lost_energy_kwh"].sum() == pytest.approx(true_kwh, rel=0.01)


def test_the_band_holds_nine_in_ten_later_rows(january_curve, healthy):
    later = score_power(january_curve, healthy).filter(during(*FEBRUARY))
    is_inside = later.select(POWER.is_between("expected_low_kw", "expected_high_kw").mean())
    assert is_inside.item() == pytest.approx(0.9, abs=0.04)
    assert later["power_z"].std() == pytest.approx(1, abs=0.15)


def test_nothing_is_expected_of_a_row_without_wind(january_curve, healthy):
    blind = stop_in_february(healthy).tail(1).with_columns(wind_speed_ms=pl.lit(None, pl.Float64))
    scored = score_power(january_curve, blind)
    assert set(scored.drop(blind.columns).row(0)) == {None}
    month = monthly_losses(scored).row(0, named=True)
    assert month["lost_energy_mwh"] is None
    assert month["unestimated_hours"] == pytest.approx(1 / 6)


def test_the_monthly_interval_holds_the_true_loss(january_curve, healthy):
    january, february = monthly_losses(
        score_power(january_curve, stop_in_february(healthy))
    ).to_dicts()
    true_mwh = healthy.filter(during(*FEBRUARY))["power_kw"].sum() / 6000
    assert january["lost_energy_high_mwh"] == 0
    assert 0.97 * true_mwh < february["lost_energy_low_mwh"] < true_mwh
    assert true_mwh < february["lost_energy_high_mwh"] < 1.03 * true_mwh


def test_persistent_errors_widen_the_interval():
    rng = np.random.default_rng(0)
    persistent = np.repeat(rng.standard_normal(100), 100)
    wide, narrow = (
        np.ptp(loss_error_bounds(np.arange(100), scores, np.ones_like(scores)))
        for scores in (persistent, rng.permutation(persistent))
    )
    assert wide > 5 * narrow


def test_monthly_curves_show_a_loss_of_power(january_curve, healthy):
    months = monthly_curves(january_curve, faults.lose_power(healthy, *FEBRUARY, share=0.06))
    ratios = (
        months.filter(pl.col("wind_speed_ms").is_between(6, 12))
        .group_by("month", maintain_order=True)
        .agg((POWER / pl.col("reference_power_kw")).mean())
    )
    assert ratios["month"].to_list() == [date(2023, 1, 1), date(2023, 2, 1)]
    assert ratios["power_kw"].to_list() == pytest.approx([1, 0.94], abs=0.01)


def test_drift_stays_level_in_health_and_sinks_with_a_small_loss(january_curve, healthy):
    level, sunk = (
        daily_drift(score_power(january_curve, frame))["smoothed_power_z"]
        for frame in (healthy, faults.lose_power(healthy, *FEBRUARY, share=0.04))
    )
    assert level.abs().max() < 0.25
    assert sunk[-1] < -0.5
