from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from pv_assets.detection.common_cause import shared_stops
from pv_assets.reliability.periods import find_periods
from pv_assets.reliability.tickets import agreement
from shared.reliability.constant_rate import forecast, mean_time

# Capitals are clear days, small letters cloudy ones.
DAYS = {"W": ("working", -9), "w": ("working", -2), "F": ("failed", 12), "f": ("failed", 3)}


def on(n):
    return date(2023, 1, 1) + timedelta(days=n)


def days_of(story):
    rows = [(on(n), *DAYS[letter]) for n, letter in enumerate(story)]
    return pl.DataFrame(rows, ["day", "state", "stall_evidence"], orient="row")


@pytest.mark.parametrize(
    ("story", "outages"),
    [
        ("WWFFFwFFFwFFWW", [(2, 11)]),
        ("WWWfWWWfWWW", []),
        ("WWWFWWW", [(3, 3)]),
        ("WWffffWW", [(2, 5)]),
        ("FFFWFFF", [(0, 2), (4, 6)]),
    ],
)
def test_a_change_of_state_needs_evidence(story, outages):
    found = find_periods(days_of(story)).filter(state="down")["start_day", "end_day"].rows()
    assert found == [(on(first), on(last)) for first, last in outages]


def test_an_alarm_waits_for_the_days_that_hindsight_borrows():
    outage = find_periods(days_of("WWffFFWW")).filter(state="down").row(named=True)
    assert (outage["start_day"], outage["raised_day"]) == (on(2), on(3))


def test_a_site_that_stands_still_is_stowed_at_first_and_then_failed():
    site = pl.concat([days_of("WWFFFFW")] * 4)
    assert shared_stops(site).to_list() == [on(2), on(3)]
    assert shared_stops(pl.concat([days_of("WWFFFFW"), *[days_of("WWWWWWW")] * 3])).is_empty()


def test_tickets_and_outages_are_counted_from_both_sides():
    periods = find_periods(days_of("WFF" + "W" * 30 + "FW" + "W" * 20))
    tickets = pl.DataFrame({"tracker": "A", "opened": [on(4), on(18), on(300)]})
    counts = agreement(
        tickets.with_columns(closed="opened"), periods.with_columns(tracker=pl.lit("A"))
    )
    assert counts.row(named=True) == {
        "tracker": "A",
        "n_tickets": 2,
        "n_detected": 2,
        "n_tickets_detected": 1,
        "n_detected_ticketed": 1,
    }


def test_one_failure_has_garwoods_interval():
    estimate = mean_time(1000, 1)
    assert (estimate.low, estimate.high) == pytest.approx((1000 / 5.5716, 1000 / 0.02532), rel=1e-3)


def test_the_forecast_holds_next_years_count():
    past, following = np.random.default_rng(0).poisson([[24], [12]], (2, 300))
    ahead = [forecast(n, observed=2, ahead=1) for n in past]
    is_held = [each.low <= n <= each.high for each, n in zip(ahead, following, strict=True)]
    assert 0.93 <= np.mean(is_held) < 1
