from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from pv_assets.reliability.indices import count_events, estimate_from_days, site_indices
from pv_assets.reliability.periods import find_periods, find_periods_as_published
from pv_assets.reliability.published import published_times
from pv_assets.reliability.settings import ReliabilitySettings
from pv_assets.simulator import SINGLE_AXIS, draw_stalls

STATES = {"W": "working", "F": "failed", "?": "undefined"}
EXAMPLE = "WFFF?FWW?FFW"


def days_of(letters, tracker="T"):
    states = [STATES[letter] for letter in letters]
    return pl.DataFrame(
        {
            "tracker": tracker,
            "day": [date(2022, 1, 1) + timedelta(n) for n in range(len(letters))],
            "state": states,
            "energy_kwh": 90.0,
            "lost_energy_kwh": [30.0 * (state == "failed") for state in states],
        }
    )


def site_of(histories, find=find_periods):
    days = [days_of(letters, f"T{n}") for n, letters in enumerate(histories)]
    periods = [find(each).with_columns(tracker=pl.lit(each["tracker"][0])) for each in days]
    return pl.concat(periods), pl.concat(days)


def drawn(days, rng, unknown_share=0.0):
    stalls = draw_stalls(SINGLE_AXIS, days, 15, 3, rng)
    return ["?" if rng.random() < unknown_share else "WF"[bool(stall)] for stall in stalls]


def test_periods_bridge_unknown_days_and_bound_their_ends():
    periods = find_periods(days_of(EXAMPLE))
    assert periods.filter(state="down").select("min_days", "max_days").rows() == [(5, 5), (2, 3)]
    assert periods["is_censored"].to_list() == [True, False, False, False, True]
    assert periods.select("state", "max_days").row(-1) == ("up", None)


def test_published_accounting_counts_unknown_days_as_up():
    operating, repair = published_times(find_periods_as_published(days_of(EXAMPLE)))
    assert (operating.tolist(), repair.tolist()) == ([2, 2, 4, 2], [2, 0.5, 1])


def test_a_long_gap_censors_both_sides_and_adds_no_failure():
    periods = find_periods(days_of("WFF" + "?" * 8 + "FW")).filter(state="down")
    assert periods.select("is_censored", "is_new_failure").rows() == [(True, True), (True, False)]


def test_absent_days_are_unknown_days():
    days = days_of(EXAMPLE)
    assert find_periods(days.filter(pl.col("state") != "undefined")).equals(find_periods(days))


def test_few_failures_give_a_constant_rate_and_say_so():
    results = site_indices(*site_of([EXAMPLE, "????"]))
    pool = results[None].summary
    assert pool["n_failures"] == 2
    assert pool["mttf_low_days"] < pool["mttf_days"] < pool["mttf_high_days"]
    assert pool["reason"].startswith("A constant rate is assumed")
    assert pool["observed_availability"] == pytest.approx(4 / 11)
    assert pool["energy_availability"] == pytest.approx(1440 / 1620)
    assert results["T1"].summary["availability"] is None


def test_a_stop_of_the_whole_site_is_one_event():
    periods, _ = site_of(["WFWWW", "WFWWW", "WFWFW"])
    assert count_events(periods) == 2


def test_outages_hidden_by_cloud_are_allowed_for():
    site = site_of([drawn(12_000, np.random.default_rng(0), unknown_share=0.45)])
    renewal = estimate_from_days(*site, ReliabilitySettings())
    assert renewal.up[0].mean > 1.12 * 15
    assert (renewal.mttf.value, renewal.mttr.value) == pytest.approx((15, 3), rel=0.07)


def test_trackers_that_never_fail_lengthen_the_pooled_mttf():
    failing = [drawn(300, np.random.default_rng(seed)) for seed in range(2)]
    results = site_indices(*site_of([*failing, "W" * 300, "W" * 300]))
    assert results[None].summary["mttf_days"] > 1.5 * results["T0"].summary["mttf_days"]
    assert results[None].summary["pooling_p"] < 0.05
    assert results["T2"].summary["shrunken_mttf_days"] > results["T0"].summary["shrunken_mttf_days"]


def test_published_preset_gives_weibull_indices():
    site = site_of([drawn(900, np.random.default_rng(0))], find_periods_as_published)
    pool = site_indices(*site, ReliabilitySettings(preset="published"))[None]
    _, repair = published_times(site[0])
    assert {fit["distribution"] for fit in pool.fits} == {"weibull"}
    assert pool.summary["mttr_days"] == pytest.approx(repair.mean(), rel=0.25)
