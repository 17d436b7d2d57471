from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from wind_assets.stops.indices import stop_indices
from wind_assets.stops.spells import count_stops, find_spells
from wind_assets.stops.tables import STATE_EPISODES

STATE_AND_ENERGY = {
    "run": ("normal", 500.0),
    "calm": ("normal", -2.0),
    "stop": ("unavailable", -2.0),
    "no_curve": ("unknown", 500.0),
    "blank": ("unknown", None),
}


def spells_of(*story):
    """Take pairs of what happened and for how many hours."""
    start, rows = datetime(2024, 1, 1, tzinfo=UTC), []
    for what, hours in story:
        end = start + timedelta(hours=hours)
        state, energy_kwh = STATE_AND_ENERGY[what]
        rows.append({"start_ts": start, "end_ts": end, "state": state, "energy_kwh": energy_kwh})
        start = end
    return find_spells(STATE_EPISODES.frame(rows))


def test_a_calm_within_a_stop_does_not_end_it():
    spells = spells_of(("run", 9), ("stop", 2), ("calm", 5), ("stop", 3), ("calm", 1), ("run", 4))
    assert spells.select("is_up", "hours").rows() == [(True, 9), (False, 10), (True, 5)]


def test_a_brief_stop_and_a_brief_blank_do_not_end_an_up_spell():
    spells = spells_of(("run", 9), ("stop", 0.5), ("no_curve", 8), ("blank", 2), ("run", 1))
    assert spells.select("is_up", "hours").rows() == [(True, 20.5)]


def test_a_long_gap_hides_the_edges_beside_it_and_adds_no_stop():
    spells = spells_of(("run", 9), ("stop", 2), ("blank", 48), ("stop", 3), ("run", 4))
    assert spells.select("hours", "is_start_seen", "is_end_seen").rows() == [
        (9, False, True),
        (2, True, False),
        (3, False, True),
        (4, True, False),
    ]
    assert count_stops(spells) == 1


def test_intervals_hold_the_true_means():
    rng = np.random.default_rng(0)
    cycles = [(("run", rng.exponential(200)), ("stop", rng.gamma(8, 0.75))) for _ in range(150)]
    row = stop_indices(spells_of(*(spell for cycle in cycles for spell in cycle)))
    assert row["n_stops"] == 150
    assert row["mtbf_low_hours"] < 200 < row["mtbf_high_hours"] < 1.5 * row["mtbf_low_hours"]
    assert row["mttr_low_hours"] < 6 < row["mttr_high_hours"] < 1.5 * row["mttr_low_hours"]
    assert "reason" not in row


@pytest.mark.parametrize("story", [(), (("blank", 5),), (("run", 9),)])
def test_no_stop_gives_a_reason_and_no_mean(story):
    row = stop_indices(spells_of(*story))
    assert row["reason"].startswith("No stop began")
    assert "mtbf_hours" not in row


def test_one_stop_gives_a_constant_rate():
    row = stop_indices(spells_of(("run", 9), ("stop", 2), ("run", 4)))
    assert (row["mtbf_hours"], row["mttr_hours"]) == pytest.approx((13, 2))
    assert row["mtbf_low_hours"] < 3


def test_stops_of_equal_length_can_be_fitted():
    row = stop_indices(spells_of(*[("run", 23), ("stop", 1)] * 20))
    assert (row["mtbf_hours"], row["mttr_hours"]) == pytest.approx((23, 1), rel=0.1)
