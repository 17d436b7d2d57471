"""The results of Brasil (2018), on the data they came from."""

import numpy as np
import polars as pl
import pytest

from benchmarks.datasets import DataUnavailable
from benchmarks.power_curves import WT1_CENTERS_MS, fit_as_published, raw_sse, wt1
from wind_assets.power_curves.methods.tsk import cluster_centers


@pytest.fixture(scope="module")
def rows():
    try:
        return wt1()
    except DataUnavailable as reason:
        pytest.skip(str(reason))


@pytest.mark.parametrize(("degree", "sse"), [(1, 10_471_227), (4, 8_118_262), (8, 8_062_948)])
def test_polynomials(rows, degree, sse):
    curve = fit_as_published("polynomial", rows, polynomial_degree=degree)
    assert raw_sse(curve, rows) == pytest.approx(sse, rel=1e-6)


def test_the_published_centres_are_a_fixed_point_of_k_means(rows):
    moved_ms = cluster_centers(rows["wind_speed_ms"].to_numpy(), np.array(WT1_CENTERS_MS), steps=1)
    assert moved_ms == pytest.approx(WT1_CENTERS_MS, abs=5e-5)


@pytest.mark.parametrize(
    ("method", "sse"),
    [("tsk_ols", 8_060_114), ("tsk_huber", 8_178_953), ("tsk_bisquare", 8_298_127)],
)
def test_five_rule_errors(rows, method, sse):
    curve = fit_as_published(method, rows, tsk_centers_ms=WT1_CENTERS_MS)
    assert raw_sse(curve, rows) == pytest.approx(sse, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "power"),
    [("tsk_ols", [44.35, 95.81, 101.46]), ("tsk_bisquare", [43.39, 97.56, 101.48])],
)
def test_five_rule_predictions(rows, method, power):
    curve = fit_as_published(method, rows, tsk_centers_ms=WT1_CENTERS_MS)
    assert curve.predict_raw([8, 12, 16]) == pytest.approx(power, abs=0.02)


@pytest.mark.parametrize(("method", "sse"), [("mlp", 8.0618e6), ("anfis", 8.0598e6)])
def test_networks(rows, method, sse):
    assert raw_sse(fit_as_published(method, rows), rows) == pytest.approx(sse, rel=1e-3)


def test_bins_come_close_to_the_scatter_that_no_curve_can_remove(rows):
    curve = fit_as_published("bins", rows)
    assert len(curve.bin_ms_) == 34
    assert raw_sse(curve, rows) == pytest.approx(8_059_220, abs=1)
    within = pl.col("power_kw") - pl.col("power_kw").mean().over("wind_speed_ms")
    assert rows.select(within.pow(2).sum()).item() == pytest.approx(7_908_512, abs=1)


def test_logistic(rows):
    parameters = fit_as_published("logistic", rows).parameters_
    assert parameters == pytest.approx([-1.97, 105.94, 8.478, 1.719], abs=0.01)


def test_the_guards_tame_the_polynomial_past_its_data(rows):
    curve = fit_as_published("polynomial", rows)
    assert curve.predict_raw([25]).item() == pytest.approx(1968, abs=1)
    assert 95 < curve.predict(pl.DataFrame({"wind_speed_ms": [25.0]})).item() < 102


def test_expected_power_restores_the_energy_that_bisquare_misses(rows):
    curve = fit_as_published("tsk_bisquare", rows, tsk_centers_ms=WT1_CENTERS_MS)
    produced = rows["power_kw"].sum()
    assert curve.predict(rows).sum() / produced == pytest.approx(0.987, abs=0.001)
    assert curve.predict_mean(rows).sum() / produced == pytest.approx(1, abs=0.001)
