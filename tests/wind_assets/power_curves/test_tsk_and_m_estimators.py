import numpy as np
import polars as pl
import pytest
from scipy.optimize import approx_fprime

from shared.errors import ModelSkipped
from wind_assets.power_curves.methods import POWER_CURVES, robust
from wind_assets.power_curves.methods import tsk as fuzzy
from wind_assets.power_curves.methods.anfis import sse_and_gradient
from wind_assets.power_curves.settings import PowerCurveSettings
from wind_assets.turbine import TurbineSpec

SPEEDS_MS = np.linspace(3, 20, 1701)
TRUE_KW = 100 / (1 + np.exp(-(SPEEDS_MS - 9) / 1.3))
NOISE = np.random.default_rng(0).standard_normal(SPEEDS_MS.size)
TSK_METHODS = ["tsk_ols", "tsk_huber", "tsk_bisquare"]


def fit(method, power_kw, rated_power_kw=100, **settings):
    frame = pl.DataFrame({"wind_speed_ms": SPEEDS_MS, "power_kw": power_kw})
    published = PowerCurveSettings(preset="published", **settings)
    return POWER_CURVES[method](TurbineSpec(rated_power_kw), published).fit(frame)


def rmse(curve, power_kw):
    return np.sqrt(np.mean((curve.predict_raw(SPEEDS_MS) - power_kw) ** 2))


def test_two_rules_match_a_hand_calculation():
    speed_ms = np.array([6.0])
    shares = fuzzy.activations(speed_ms, np.array([5.0, 10.0]), np.array([2.0, 2.0]))
    assert shares[0] == pytest.approx([0.867036, 0.132964], abs=1e-6)
    assert fuzzy.rule_design(speed_ms, shares) @ [-20, 10, 8, 5] == pytest.approx(
        29.59557, abs=1e-5
    )


@pytest.mark.parametrize("shape", ["gaussian", "triangular"])
def test_activations_sum_to_one_however_far_from_the_centres(shape):
    speeds_ms = np.array([0, 5, 7.5, 10, 1000])
    shares = fuzzy.activations(speeds_ms, np.array([5.0, 10.0]), np.array([4.5, 4.5]), shape)
    assert shares.sum(axis=1) == pytest.approx(1)
    assert shares[[2, 4], 1] == pytest.approx([0.5, 1])


@pytest.mark.parametrize(
    ("heuristic", "share"), [("H1", 2), ("H2", 1 / 2), ("H3", 1 / 3), ("H4", 1 / 4), ("H5", 1 / 5)]
)
def test_heuristics_measure_to_the_farthest_of_all_centres(heuristic, share):
    widths_ms = fuzzy.heuristic_widths(np.array([4.0, 6.0, 12.0]), heuristic)
    assert widths_ms == pytest.approx(share * np.array([8, 6, 8]))


@pytest.mark.parametrize("width", ["search", "H3", 2.0])
def test_one_rule_is_a_straight_line(width):
    line_kw = np.polyval(np.polyfit(SPEEDS_MS, TRUE_KW, 1), SPEEDS_MS)
    assert rmse(fit("tsk_ols", TRUE_KW, tsk_rules=1, tsk_width_ms=width), line_kw) < 1e-9


@pytest.mark.parametrize("method", TSK_METHODS)
@pytest.mark.parametrize("rules", [2, 3, 5])
def test_noiseless_linear_data_is_reproduced(method, rules):
    assert rmse(fit(method, 5 * SPEEDS_MS - 10, tsk_rules=rules), 5 * SPEEDS_MS - 10) < 1e-6


@pytest.mark.parametrize("method", TSK_METHODS)
def test_scaling_power_scales_predictions(method):
    small = fit(method, TRUE_KW + NOISE)
    large = fit(method, 20 * (TRUE_KW + NOISE), rated_power_kw=2000)
    assert rmse(large, 20 * small.predict_raw(SPEEDS_MS)) < 1e-6


def test_least_squares_has_the_lowest_error_in_sample():
    power_kw = TRUE_KW - 5 * NOISE**2
    ols, huber, bisquare = (rmse(fit(method, power_kw), power_kw) for method in TSK_METHODS)
    assert ols < min(huber, bisquare)


def test_weight_functions():
    shares = np.array([0, 0.5, 1, -2])
    assert robust.bisquare_weights(shares * robust.BISQUARE_C) == pytest.approx([1, 0.5625, 0, 0])
    assert robust.huber_weights(shares * robust.HUBER_C) == pytest.approx([1, 1, 1, 0.5])


def test_bisquare_ignores_the_outlier_in_the_example_of_brasil():
    x = np.array([480, 500, 380, 1100, 1100, 230, 490, 250, 300, 510, 1300.0])
    y = np.array([180, 150, 170, 350, 460, 60, 240, 90, 110, 250, 200.0])
    design = np.column_stack([np.ones_like(x), x])
    assert robust.fit_linear(design, y).coefficients == pytest.approx([67.561, 0.22844], rel=1e-4)
    without = robust.fit_linear(design[:-1], y[:-1])
    assert without.coefficients == pytest.approx([9.139, 0.36865], rel=1e-4)
    bisquare = robust.fit_linear(design, y, "bisquare")
    assert bisquare.coefficients == pytest.approx([8.507, 0.36959], rel=1e-3)
    assert bisquare.weights[-1] < 0.01
    assert bisquare.has_converged


def test_running_out_of_iterations_is_reported(monkeypatch, caplog):
    monkeypatch.setattr(robust, "_MAX_ITERATIONS", 1)
    assert not fit("tsk_bisquare", TRUE_KW - 5 * NOISE**2).last_fit.has_converged
    assert "still moved" in caplog.text


def test_robust_fits_recover_a_curve_from_a_tenth_of_stops():
    power_kw = TRUE_KW + 2 * NOISE
    power_kw[::10] = 0
    sets = {"tsk_centers_ms": tuple(np.linspace(4, 19, 5)), "tsk_width_ms": 2.5}
    ols, huber, bisquare = (rmse(fit(method, power_kw, **sets), TRUE_KW) for method in TSK_METHODS)
    assert ols > 6
    assert max(huber, bisquare) < 1


def test_a_scale_by_speed_rejects_a_derating_that_a_global_scale_tolerates():
    power_kw = TRUE_KW + NOISE * np.where(SPEEDS_MS < 17, 10, 0.3)
    is_derated = (SPEEDS_MS > 18) & (np.arange(SPEEDS_MS.size) % 5 == 0)
    power_kw[is_derated] = 90
    by_speed, overall = (
        fit("tsk_bisquare", power_kw, robust_scale=scale).last_fit.weights[is_derated]
        for scale in ("by_speed", "global")
    )
    assert by_speed.max() < 0.01
    assert overall.min() > 0.5


def test_a_rule_without_data_is_reported(caplog):
    sets = {"tsk_sets": "triangular", "tsk_centers_ms": (5, 12, 19, 26), "tsk_width_ms": 4.5}
    assert fit("tsk_ols", TRUE_KW, **sets).rule_weights_ == pytest.approx([1, 1, 1, 0])
    assert "rule at 26.0 m/s" in caplog.text


def test_triangles_that_leave_a_gap_are_refused():
    with pytest.raises(ModelSkipped, match=r"raise tsk_width_ms above 5\.00"):
        fit("tsk_ols", TRUE_KW, tsk_sets="triangular", tsk_centers_ms=(5, 15), tsk_width_ms=5)


def test_the_search_beats_a_poor_common_width():
    searched, narrow = (fit("tsk_ols", TRUE_KW, tsk_width_ms=width) for width in ("search", 0.3))
    assert rmse(searched, TRUE_KW) < rmse(narrow, TRUE_KW) / 2


def test_anfis_improves_on_the_sets_it_starts_from():
    anfis, tsk = (fit(method, TRUE_KW, tsk_rules=3) for method in ("anfis", "tsk_ols"))
    assert rmse(anfis, TRUE_KW) < rmse(tsk, TRUE_KW) / 2


def test_the_anfis_gradient_matches_finite_differences():
    sets = np.array([[6.0, 10.0, 15.0], [0.2, 0.5, 0.4]])
    data = (SPEEDS_MS, TRUE_KW / 100, 1 + np.abs(NOISE))
    numeric = approx_fprime(
        sets.ravel(), lambda flat: sse_and_gradient(flat.reshape(2, 3), *data)[0]
    )
    assert sse_and_gradient(sets, *data)[1].ravel() == pytest.approx(numeric, rel=1e-3, abs=1e-5)
