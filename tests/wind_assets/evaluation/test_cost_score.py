from datetime import UTC, datetime

import pytest

from shared.days import ONE_DAY
from wind_assets.evaluation.normal_behaviour.failures import (
    Event,
    match,
    price_list,
    random_outcomes,
    savings,
)
from wind_assets.normal_behaviour.settings import Costs

FAILED = datetime(2016, 7, 10, tzinfo=UTC)


def event(days_ahead, component="transformer", turbine="T07"):
    return Event(FAILED - days_ahead * ONE_DAY, turbine, component)


@pytest.mark.parametrize(
    ("component", "lead_days", "saved"),
    [
        ("transformer", 33, 25_575),
        ("transformer", 11, 8_525),
        ("GENERATOR_BEARING", 26, 7_583.33),
        ("transformer", 61, -51_500),
        ("transformer", 1, -50_000),
        ("yaw", 30, 0),
    ],
)
def test_savings_of_one_alarm(component, lead_days, saved):
    outcome = match([event(lead_days, component)], [event(0, component)])
    assert savings(outcome) == pytest.approx(saved, abs=0.01)


def test_a_site_sets_its_own_prices():
    prices = price_list({"Yaw drive": Costs(replacement=9, repair=3, inspection=1)})
    assert savings(match([event(30, "yaw_drive")], [event(0, "yaw_drive")]), prices) == 3


def test_an_alarm_is_credited_once_and_only_on_its_own_turbine_and_component():
    elsewhere = [event(20, "gearbox"), event(19, turbine="T01")]
    outcome = match([event(30), event(10), event(9), *elsewhere], [event(0), event(-5)])
    assert list(outcome.lead_days.values()) == [30, 15]
    assert outcome.false_alarms == elsewhere


def test_a_random_alarm_catches_as_often_as_the_window_allows():
    watched = {"T07": (FAILED - 116 * ONE_DAY, FAILED)}
    drawn = list(random_outcomes([event(5)], [event(0)], watched, ["transformer", "gearbox"]))
    assert sum(outcome.n_caught for outcome in drawn) / len(drawn) == pytest.approx(0.25, abs=0.04)
