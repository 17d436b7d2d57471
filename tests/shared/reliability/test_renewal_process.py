import numpy as np
import pytest

from shared.reliability.curves import failure_bands, point_availability, renewal_curves
from shared.reliability.durations import Durations, Spells
from shared.reliability.families import Exponential, Weibull
from shared.reliability.renewal import estimate_renewal, hiding_chances
from shared.reliability.trend import failure_trend, independence_p_value, laplace_statistic


def alternating(up, down, units=1):
    times = np.column_stack([up, down]).ravel()
    position = np.arange(times.size)
    return Spells(Durations.exact(times), position % 2 == 0, position * units // times.size)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_intervals_match_theory_for_exponential_times(rng):
    up, down = rng.exponential(50, 200), rng.exponential(5, 200)
    renewal = estimate_renewal(alternating(up, down))
    assert renewal.mttf.value == pytest.approx(up.mean(), rel=0.01)
    assert renewal.mttr.value == pytest.approx(down.mean(), rel=0.01)
    assert renewal.availability.low < 50 / 55 < renewal.availability.high
    width = 2 * 1.96 * up.std() / np.sqrt(200)
    assert renewal.mttf.high - renewal.mttf.low == pytest.approx(width, rel=0.15)

    curves = renewal_curves(renewal.life.distribution, None, step=10.0, steps=5)
    bands = failure_bands(renewal.life.resamples, curves["t"], step=10.0)
    for name in ("reliability", "failure_rate"):
        assert (bands[f"{name}_low"][1:] < curves[name][1:]).all()
        assert (bands[f"{name}_high"][1:] > curves[name][1:]).all()


def test_too_few_spells_give_no_estimate(rng):
    renewal = estimate_renewal(alternating(rng.exponential(50, 9), rng.exponential(5, 9)))
    assert (renewal.mttf, renewal.mttr, renewal.availability) == (None, None, None)


def test_identical_durations_give_their_own_length():
    days = np.tile([20.0, 1.0], 12)
    spells = Spells(Durations.whole_steps(days, days), days > 1, np.zeros(24, int))
    renewal = estimate_renewal(spells)
    assert (renewal.mttf.value, renewal.mttr.value) == pytest.approx((20, 1), rel=0.03)
    assert renewal.mttf.high < 25


def test_unlike_units_are_noticed_and_shrunk_towards_the_fleet(rng):
    up = np.append(rng.exponential(10, 30), rng.exponential(100, 150))
    pooling = estimate_renewal(alternating(up, rng.exponential(5, 180), units=6)).pooling
    assert pooling.p_value < 0.01
    assert up[:30].mean() < pooling.shrunken_means[0] < 0.5 * pooling.shrunken_means[1:].min()


def test_laplace_statistic():
    assert laplace_statistic(np.array([10.0, 20, 30, 40]), 100) == pytest.approx(-1.732, abs=1e-3)


def test_trend_is_found_only_when_failures_speed_up(rng):
    steady, down = rng.weibull(2, 60), np.ones(60)
    assert failure_trend(alternating(steady, down)).p_value > 0.05
    trend = failure_trend(alternating(steady * np.geomspace(5, 1, 60), down))
    assert trend.statistic > 1.96
    assert trend.growth_shape > 1


def test_dependence_is_found_only_when_repairs_follow_up_times(rng):
    up, down = rng.exponential(50, 40), rng.exponential(5, 40)
    assert independence_p_value(alternating(up, down), rng) > 0.05
    assert independence_p_value(alternating(up, down + up / 5), rng) < 0.01


def test_point_availability_of_constant_rates():
    availability = point_availability(Exponential(1.0, 10.0), Exponential(1.0, 2.0), 0.01, 3000)
    assert availability[[0, 200, 3000]] == pytest.approx([1, 0.8835, 5 / 6], abs=0.002)


def test_a_falling_hazard_is_finite_at_time_zero():
    curves = renewal_curves(Weibull(0.5, 4.0), None, step=1.0, steps=4)
    assert curves["failure_rate"][[0, 4]] == pytest.approx([0.5, 0.125])


def test_hiding_chances_count_the_places_that_a_spell_fits():
    assert hiding_chances(np.array([1, 3]), 100) == pytest.approx([0.04, 0.02, 0.01])
