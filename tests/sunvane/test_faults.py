"""A short, seeded slice of ``python -m benchmarks.faults``."""

import pytest

from benchmarks.faults import trials
from benchmarks.faults.plant import Plant
from shared.home import Home

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plant(tmp_path_factory, small_home):
    return Plant(tmp_path_factory.mktemp("faults"), n_later=2, seed=1, started=Home(small_home))


def test_kills_of_a_run_of_upkeep_and_of_publishing_leave_no_trace(plant):
    trial = trials.kills(plant, n_in_first_run=0, n_later=3, seed=1)
    assert trial.faults == []
    assert list(trial.counts.values()) == [1, 1, 1]


def test_a_full_disk_is_named_and_leaves_no_trace(plant):
    try:
        trial = trials.full_disk(plant, [0, 1_500_000])
    except PermissionError as reason:
        pytest.skip(str(reason))
    assert trial.faults == []
    assert trial.counts["runs on a full disk"] == 2


def test_racing_writers_leave_no_trace_and_readers_see_whole_days(plant):
    trial = trials.racing_writers(plant, n_writers=2)
    assert trial.faults == []
    assert trial.counts["reads"] > 0


def test_a_long_reader_keeps_its_view_through_a_run_and_upkeep(plant):
    trial = trials.long_reader(plant, n_rounds=1)
    assert trial.faults == []
    assert trial.counts["tables read"] > 30
