import numpy as np
import pytest
from scipy import integrate, stats

from shared.reliability.durations import Durations
from shared.reliability.families import FAMILIES, Exponential, Gamma, Weibull
from shared.reliability.fitting import fit_all, fit_family, median_ranks, profile_intervals
from shared.reliability.kaplan_meier import fit_p_value, kaplan_meier

SCIPY = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "gamma": stats.gamma}


def censored_sample(name, size=150, seed=0):
    rng = np.random.default_rng(seed)
    times, limits = FAMILIES[name](1.6, 20.0).sample(size, rng), rng.uniform(10, 90, size)
    return np.minimum(times, limits), times > limits


@pytest.mark.parametrize("name", SCIPY)
def test_censored_fit_agrees_with_scipy(name):
    times, is_censored = censored_sample(name)
    shape, _, scale = SCIPY[name].fit(stats.CensoredData.right_censored(times, is_censored), floc=0)
    found = fit_family(FAMILIES[name], Durations.exact(times, is_censored)).distribution
    assert (found.shape, found.scale) == pytest.approx((shape, scale), rel=1e-3)


@pytest.mark.parametrize("name", SCIPY)
def test_fit_to_bounded_whole_days_agrees_with_scipy(name):
    times, is_censored = censored_sample(name)
    shortest = np.ceil(times) + 1
    longest = np.where(is_censored, np.inf, shortest + np.arange(times.size) % 3)
    shape, _, scale = SCIPY[name].fit(
        stats.CensoredData.interval_censored(shortest - 1, longest), floc=0
    )
    found = fit_family(FAMILIES[name], Durations.whole_steps(shortest, longest)).distribution
    assert (found.shape, found.scale) == pytest.approx((shape, scale), rel=1e-3)


def test_exponential_mean_is_total_time_over_failures_residual_spells_included():
    durations = Durations.exact([5, 10, 20, 65], is_censored=[0, 0, 0, 1], is_residual=[1, 0, 0, 1])
    assert fit_family(Exponential, durations).mean == pytest.approx(100 / 3, rel=1e-3)


@pytest.mark.parametrize("name", SCIPY)
def test_means_and_remaining_life_follow_from_the_survival_curve(name):
    life = FAMILIES[name](0.8, 4.0)
    beyond, _ = integrate.quad(lambda t: life.survival(np.array(t)), 3, np.inf)
    assert life.residual_survival(np.array(3.0)) == pytest.approx(beyond / life.mean())
    assert life.mean(step=1) == pytest.approx(life.survival(np.arange(5000.0)).sum(), rel=1e-3)


def test_aic_finds_the_family():
    assert fit_all(Durations.exact(*censored_sample("lognormal", 600)))[0].distribution.name == (
        "lognormal"
    )


def test_gamma_hazard_stays_finite_far_into_the_tail():
    assert Gamma(3.0, 0.5).hazard(np.array([5000.0])) == pytest.approx(2)


def test_profile_interval_is_close_to_the_exact_one():
    times = Exponential(1.0, 10.0).sample(40, np.random.default_rng(0))
    exact = 2 * times.sum() / stats.chi2.ppf([0.975, 0.025], 80)
    interval = profile_intervals(fit_family(Exponential, Durations.exact(times)))["scale"]
    assert interval == pytest.approx(exact, rel=0.01)


def test_kaplan_meier_by_hand():
    durations = Durations.exact([1, 2, 3, 4], is_censored=[0, 1, 0, 0])
    assert kaplan_meier(durations, np.arange(5.0)) == pytest.approx([1, 0.75, 0.75, 0.375, 0])


def test_fit_test_rejects_only_the_wrong_family():
    rng = np.random.default_rng(0)
    days = np.ceil(Weibull(3.0, 10.0).sample(60, rng))
    durations = Durations.whole_steps(days, days)
    wrong, right = (
        fit_p_value(fit_family(each, durations), rng) for each in (Exponential, Weibull)
    )
    assert wrong < 0.05 < right


def test_tied_durations_share_their_median_rank():
    t, failed = median_ranks(np.array([100, 200, 700, 700, 700, 1500, 2000]))
    assert t.tolist() == [100, 200, 700, 1500, 2000]
    assert failed == pytest.approx([0.095, 0.230, 0.500, 0.770, 0.905], abs=5e-4)


def test_impossible_input_is_refused():
    with pytest.raises(ValueError, match="above zero"):
        Durations.exact([3, 0])
    with pytest.raises(ValueError, match="has ended"):
        fit_family(Weibull, Durations.exact([3, 4], is_censored=True))
