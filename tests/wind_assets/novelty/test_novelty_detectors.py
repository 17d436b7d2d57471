"""Scores against values worked out independently, and the identities between detectors."""

import json

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import QuantileRegressor

from shared.errors import ModelSkipped
from wind_assets.novelty import published
from wind_assets.novelty.bands import QuantileBand
from wind_assets.novelty.methods import DETECTORS, copulas
from wind_assets.novelty.methods.bins import Bins, wind_bin
from wind_assets.novelty.methods.normal import (
    MultivariateNormal,
    distance_and_log_determinant,
    expanding_moments,
    normal_log_density,
)
from wind_assets.novelty.p_values import cautious_p, conformal_p, conformal_p_by_regime

PAIR = np.array([[1, 0.8], [0.8, 1]])
TRIO = np.array([[1, 0.9, 0.8], [0.9, 1, 0.7], [0.8, 0.7, 1]])


def gaussian(correlation, n_rows=3000):
    centre = np.full(len(correlation), 8.0)
    return np.random.default_rng(0).multivariate_normal(centre, correlation, n_rows)


def power_rotor_wind(n_rows=6000):
    rng = np.random.default_rng(1)
    wind_ms = rng.uniform(3, 16, n_rows)
    power_kw = 2000 / (1 + np.exp(9 - wind_ms)) * rng.normal(1, 0.05, n_rows)
    return np.column_stack([power_kw, 9 + wind_ms / 3 + rng.normal(0, 0.2, n_rows), wind_ms])


@pytest.mark.parametrize(("n_scores", "n_below"), [(32_517, 3252), (31_868, 3187)])
def test_published_threshold_leaves_a_tenth_strictly_below(n_scores, n_below):
    scores = np.random.default_rng(0).permutation(n_scores).astype(float)
    assert (scores < published.threshold(scores)).sum() == n_below


@pytest.mark.parametrize("fit", [QuantileBand.of_lines, QuantileBand.of_splines])
def test_a_band_calls_a_fifth_of_healthy_rows_abnormal(fit):
    power_kw, _, wind_ms = power_rotor_wind().T
    is_normal = fit(wind_ms, power_kw, (0.1, 0.9)).contains(wind_ms, power_kw)
    assert is_normal.mean() == pytest.approx(0.8, abs=0.005)


def test_lines_match_the_linear_programme():
    power_kw, _, wind_ms = power_rotor_wind(500).T
    exact = QuantileRegressor(quantile=0.1, alpha=0).fit(wind_ms[:, None], power_kw)
    lower_kw, _, _ = QuantileBand.of_lines(wind_ms, power_kw, (0.1, 0.9)).at(wind_ms)
    assert lower_kw == pytest.approx(exact.predict(wind_ms[:, None]), abs=2)


def test_splines_follow_the_curve_at_every_speed():
    power_kw, _, wind_ms = power_rotor_wind().T
    speeds_ms = np.arange(5.0, 16)
    _, median_kw, _ = QuantileBand.of_splines(wind_ms, power_kw, (0.1, 0.9)).at(speeds_ms)
    assert median_kw == pytest.approx(2000 / (1 + np.exp(9 - speeds_ms)), rel=0.02)


def test_a_bin_of_eleven_values_flags_its_two_extremes():
    records = np.column_stack([np.arange(1.0, 12), np.full(11, 4.0)])
    records[0, 1] = 3.5
    bins = Bins.published().fit(records)
    assert (bins.lower_.item(), bins.upper_.item()) == (2, 10)
    assert records[bins.score(records) < 0, 0].tolist() == [1, 11]
    assert wind_bin(np.array([0, 1, 3.01, 4, 4.01])).tolist() == [0, 0, 3, 3, 4]


def test_bins_with_rotor_speed_alarm_wherever_power_alone_does():
    records = power_rotor_wind()
    is_normal = np.ones(len(records), dtype=bool)
    both = published.static_verdicts("bins", records, is_normal)
    power = published.static_verdicts("bins", records[:, [0, 2]], is_normal)
    assert (both <= power).all()
    assert both.mean() < power.mean()


def test_normal_log_density_of_known_points():
    scores = normal_log_density(np.array([[1.0, 1], [1, -1]]), np.zeros(2), PAIR)
    assert scores == pytest.approx([-1.882607, -6.327051], abs=1e-6)


@pytest.mark.parametrize(("correlation", "expected"), [(PAIR, 4.605), (TRIO, 6.251)])
def test_normal_threshold_is_the_chi_squared_quantile(correlation, expected):
    records = gaussian(correlation, 100_000)
    detector = MultivariateNormal.published().fit(records)
    scores = detector.score(records)
    distance, _ = distance_and_log_determinant(records - detector.mean_, detector.covariance_)
    assert distance[scores < published.threshold(scores)].min() == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize("method", list(DETECTORS))
def test_kilowatts_and_megawatts_give_the_same_verdicts(method):
    records = power_rotor_wind(2000)
    is_normal = np.ones(len(records), dtype=bool)
    in_kw = published.static_verdicts(method, records, is_normal)
    in_mw = published.static_verdicts(method, records * [1e-3, 1, 1], is_normal)
    assert np.array_equal(in_kw, in_mw)
    assert 0.5 < in_kw.mean() < 0.95


@pytest.mark.parametrize(
    ("point", "correlation", "gaussian_score", "t_score"),
    [
        ((0.5, 0.5), PAIR, 0.510826, 0.634607),
        ((0.1, 0.9), PAIR, -6.058672, -2.838485),
        ((1 - 1e-6, 1 - 1e-6), PAIR, 10.553067, 12.461522),
        ((0.2, 0.5, 0.7), TRIO, -2.307991, -2.053827),
    ],
)
def test_copula_scores_of_known_points(point, correlation, gaussian_score, t_score):
    arguments = np.array([point]), correlation
    scores = [
        copulas.gaussian_copula_log_density(*arguments).item(),
        copulas.t_copula_log_density(*arguments, 4).item(),
    ]
    assert scores == pytest.approx([gaussian_score, t_score], abs=1e-5)
    assert copulas.t_copula_log_density(*arguments, 1e6) == pytest.approx(gaussian_score, abs=1e-3)


def test_a_tau_of_one_half_inverts_to_the_root_of_one_half():
    # 7 of the 28 pairs are discordant.
    records = np.column_stack([np.arange(8.0), [7, 0, 1, 2, 3, 4, 5, 6]])
    assert copulas.kendall_correlation(records)[0, 1] == pytest.approx(0.707107, abs=1e-6)


def test_correlations_are_repaired_or_pooled():
    records = gaussian(TRIO)
    assert np.linalg.eigvalsh(copulas.kendall_correlation(records[:, [0, 0, 1]])).min() > 0
    pooled = copulas.kendall_correlation(records, exchangeable=True)
    assert pooled[np.triu_indices(3, 1)] == pytest.approx([0.8] * 3, abs=0.02)


def test_gaussian_copula_with_normal_marginals_is_the_multivariate_normal():
    records = gaussian(TRIO) * [300, 2, 1]
    copula = copulas.GaussianCopula(marginals="normal", density="joint", clip=0).fit(records)
    covariance = copula.correlation_ * np.outer(copula.scale_, copula.scale_)
    assert copula.score(records) == pytest.approx(
        normal_log_density(records, copula.mean_, covariance)
    )


def test_only_the_gaussian_copula_is_flat_without_correlation():
    points = np.array([[0.5, 0.5], [0.1, 0.7]])
    assert copulas.gaussian_copula_log_density(points, np.eye(2)) == pytest.approx([0, 0])
    density = np.exp(copulas.t_copula_log_density(points, np.eye(2), 4))
    assert density[0] == pytest.approx(1.131768, abs=1e-6)


def test_profile_likelihood_tells_heavy_tails_from_light():
    heavy = stats.multivariate_t(shape=PAIR, df=3, seed=0).rvs(3000)
    assert copulas.TCopula().fit(heavy).dof_ <= 4
    assert copulas.TCopula().fit(gaussian(PAIR)).dof_ >= 20


def test_range_guard_catches_what_the_copula_alone_rewards():
    records, far_out = gaussian(PAIR), np.array([[30.0, 30.0]])
    unguarded = copulas.GaussianCopula.published().fit(records)
    guarded = copulas.GaussianCopula(density="copula").fit(records)
    assert unguarded.score(far_out) > np.median(unguarded.score(records))
    assert guarded.score(far_out) < guarded.score(records).min()


def test_streaming_moments_match_the_batch():
    records = power_rotor_wind()
    means, covariances = expanding_moments(records)
    for count in (2, 11, 6000):
        assert means[count - 1] == pytest.approx(records[:count].mean(axis=0), rel=1e-9)
        assert covariances[count - 1] == pytest.approx(np.cov(records[:count].T), rel=1e-9)


def test_published_one_step_ahead_normal_takes_the_first_score_as_threshold():
    records = gaussian(PAIR)
    is_normal = np.arange(len(records)) % 5 < 4
    scores, limit = published.expanding_normal_scores(records, is_normal, warm_up_rows=10)
    whole = MultivariateNormal.published().fit(records, is_normal)
    earlier = MultivariateNormal.published().fit(records[:100], is_normal[:100])
    assert limit == pytest.approx(whole.score(records[:1]).item())
    assert np.isnan(scores[0])
    assert scores[5] == pytest.approx(whole.score(records[5:6]).item())
    assert scores[100] == pytest.approx(earlier.score(records[100:101]).item())


def test_published_one_step_ahead_copula_skips_rows_after_an_abnormal_one():
    records = np.vstack([gaussian(PAIR), [6, 10]])
    is_normal = np.arange(len(records)) % 7 != 1
    verdicts = published.one_step_ahead_verdicts("t_copula", records, is_normal, "power")
    assert np.array_equal(np.isnan(verdicts[1:]), ~is_normal[:-1])
    assert (verdicts[0], verdicts[-1]) == (0, 0)
    assert np.nanmean(verdicts) > 0.95


def test_conformal_p_is_at_most_one_percent_once_in_a_hundred():
    rng = np.random.default_rng(0)
    rates = [(conformal_p(rng.random(2000), rng.random(999)) <= 0.01).mean() for _ in range(500)]
    assert np.mean(rates) == pytest.approx(0.01, abs=0.0005)


def test_each_wind_regime_is_calibrated_on_its_own():
    rng = np.random.default_rng(0)
    wind_ms = rng.uniform(4, 16, (2, 20_000))
    scores = rng.normal(size=wind_ms.shape) * np.where(wind_ms > 10, 10, 1)
    is_unusual = conformal_p_by_regime(scores[0], wind_ms[0], scores[1], wind_ms[1]) <= 0.05
    for regime in (wind_ms[0] < 7, wind_ms[0] > 13):
        assert is_unusual[regime].mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("method", list(DETECTORS))
def test_detectors_survive_json_and_answer_nan_for_nan(method):
    records = gaussian(TRIO, 1000)
    detector = DETECTORS[method]().fit(records)
    restored = DETECTORS[method].from_dict(json.loads(json.dumps(detector.to_dict())))
    probes = np.array([[8, 8, 8], [4, 8, 8], [np.nan, 8, 8]])
    usual, odd, unknown = restored.score(probes)
    assert [usual, odd] == detector.score(probes)[:2].tolist()
    assert odd < usual
    assert np.isnan(unknown)


@pytest.mark.parametrize("method", list(DETECTORS))
def test_a_constant_column_is_refused(method):
    with pytest.raises(ModelSkipped, match="variable 2 of 3 is constant"):
        DETECTORS[method]().fit(gaussian(TRIO) * [1, 0, 1])


def test_an_empty_bin_has_no_score():
    assert np.isnan(Bins().fit(gaussian(PAIR)).score(np.array([[8.0, 20.0]]))).all()


def test_scatter_that_grew_late_in_training_is_not_unusual_afterwards():
    rng = np.random.default_rng(0)
    healthy = rng.normal(size=8000) * np.repeat([1, 1, 1, 2], 2000)
    wind_ms = rng.uniform(4, 16, 8000)
    arguments = 2 * rng.normal(size=8000), wind_ms, healthy, wind_ms
    assert (conformal_p_by_regime(*arguments) <= 0.01).mean() > 0.025
    assert (cautious_p(*arguments) <= 0.01).mean() == pytest.approx(0.01, abs=0.005)


def test_the_published_lines_are_those_of_the_linear_programme():
    power_kw, _, wind_ms = power_rotor_wind(600).T
    exact = QuantileRegressor(quantile=0.1, alpha=0).fit(wind_ms[:, None], power_kw)
    lower = QuantileBand.of_lines(wind_ms, power_kw, (0.1, 0.9)).lower
    assert lower == pytest.approx(exact.predict([[0], [100]]), rel=1e-7)


def test_a_copula_falls_back_on_maximum_likelihood():
    uniforms = stats.norm.cdf(gaussian(TRIO) - 8)
    found = copulas.likeliest_correlation(uniforms, copulas.gaussian_copula_log_density)
    assert found == pytest.approx(TRIO, abs=0.02)
    # Ranks that agree throughout give a correlation of one, which no density has.
    wind_ms = np.linspace(3, 12, 500)
    detector = copulas.TCopula.published().fit(np.column_stack([wind_ms**3, wind_ms]))
    assert 0.9 < detector.correlation_[0, 1] < 0.999
