import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

from tests.wind_assets.normal_behaviour.farms import day
from wind_assets.normal_behaviour.accuracy import calibrate, medcouple, skill_score, upper_fence
from wind_assets.normal_behaviour.alarms.vote import beyond_fence

SKEWED = np.array([1, 2, 3, 4, 5, 7, 10, 15.0])


def test_fence_of_a_skewed_sample():
    assert medcouple(SKEWED) == pytest.approx(0.3125)
    assert medcouple(-SKEWED) == pytest.approx(-0.3125)
    assert upper_fence(SKEWED) == pytest.approx(26.9019, abs=1e-4)
    assert upper_fence(-SKEWED) == pytest.approx(-2.75 + 7.5 * np.exp(-1.25))


def test_fence_of_a_symmetric_sample_is_the_plain_boxplots():
    assert medcouple(np.arange(1.0, 10)) == 0
    assert upper_fence(np.arange(1.0, 10)) == 13


def test_values_tied_at_the_median_count_by_sign():
    assert medcouple(np.array([1, 1, 1, 5.0])) == 0.5
    assert medcouple(np.ones(5)) == 0


def test_a_long_sample_is_thinned_without_changing_its_skew():
    assert medcouple(np.random.default_rng(0).exponential(size=50_000)) == pytest.approx(
        1 / 3, 0.05
    )


def test_skill_ignores_bias_but_not_spread_or_correlation():
    angle = np.linspace(0, 2 * np.pi, 100, endpoint=False)
    measured = np.sin(angle)
    assert skill_score(measured, measured) == pytest.approx(1)
    assert skill_score(measured + 10, measured) == pytest.approx(1)
    assert skill_score(2 * measured, measured) == pytest.approx(0.64)
    correlated = 0.9 * measured + np.sqrt(1 - 0.81) * np.cos(angle)
    assert skill_score(correlated, measured) == pytest.approx(0.81451, abs=1e-5)
    assert skill_score(np.ones(100), measured) == 0


def test_calibration_reports_the_bias_that_skill_ignores():
    held_out = calibrate(SKEWED - 10, SKEWED)
    assert (held_out.bias_k, held_out.rmse_k, held_out.centred_rmsd_k) == (10, 10, 0)


@pytest.mark.parametrize(("memory", "least", "most"), [(0.0, 0, 0.02), (0.9, 0.17, 0.27)])
def test_two_hours_beyond_the_fence_is_weak_against_autocorrelated_errors(memory, least, most):
    shocks = np.random.default_rng(1).standard_normal((1000, 1540))
    errors = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)[:, 100:]
    fences = np.array([upper_fence(np.abs(run[:720])) for run in errors])
    hours = pl.datetime_range(day(0), day(30), "1h", closed="left", eager=True)
    months = pl.DataFrame(
        {
            "run": np.arange(1000).repeat(720),
            "ts": pl.concat([hours] * 1000),
            "residual_k": errors[:, 720:].ravel(),
            "fence_k": fences.repeat(720),
        }
    )
    alarmed = months.with_columns(alarm=beyond_fence()).group_by("run").agg(pl.col("alarm").any())
    assert np.median(fences) == pytest.approx(3.4, abs=0.15)
    assert least <= alarmed["alarm"].mean() < most
