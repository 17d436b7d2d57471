from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from wind_assets.alarms.episodes import Cusum, Episode, EpisodeFinder, Persistence, merge_episodes

DAY = timedelta(days=1)
RULES = [Cusum(allowance=0.5), Persistence(hits=2, window=3)]


def day(number):
    return datetime(2024, 1, 1, tzinfo=UTC) + number * DAY


def daily(values):
    return pl.DataFrame(
        {"ts": [day(number) for number in range(len(values))], "value": values},
        schema={"ts": pl.Datetime("us", "UTC"), "value": pl.Float64},
    )


def finder(rule, **options):
    return EpisodeFinder(rule, step=DAY, max_gap=2 * DAY, **options)


def test_cusum_starts_raises_and_ends_where_the_sum_says():
    series = daily([0, 0, 2, 2, 2, 2, 2, 0, 0, 0, 0])
    episodes = finder(Cusum(allowance=1)).find(series, 3)
    assert episodes == [Episode(day(2), day(5), day(10))]


def test_persistence_holds_while_values_stay_above_the_release_level():
    series = daily([0, 3, 0, 3, 1.5, 1.5, 1.5, 0, 0, 0])
    episodes = finder(Persistence(hits=2, window=3)).find(series, 2)
    assert episodes == [Episode(day(1), day(4), day(9))]


@pytest.mark.parametrize("rule", RULES)
def test_a_long_gap_discards_evidence_and_a_short_one_keeps_it(rule):
    assert finder(rule).find(daily([2.4, None, float("nan"), None, 2.4]), 2) == []
    assert finder(rule).find(daily([2.4, None, None, 2.4]), 2) == [Episode(day(0), day(4), None)]


@pytest.mark.parametrize("rule", RULES)
def test_silence_does_not_end_an_alarm(rule):
    (episode,) = finder(rule).find(daily([3, 3, *[None] * 30, 3, 3]), 2)
    assert episode.ended_at is None


@pytest.mark.parametrize("rule", RULES)
def test_each_alarm_is_known_at_raised_at_and_no_sooner(rule):
    series = daily(np.random.default_rng(0).normal(size=600))
    search = finder(rule, merge_within=3 * DAY)
    episodes = search.find(series, 1.2)
    assert len(episodes) > 5
    for count, episode in enumerate(episodes):
        known = series.filter(pl.col("ts") < episode.raised_at)
        assert search.find(known, 1.2)[-1] == Episode(episode.started_at, episode.raised_at, None)
        assert len(search.find(known[:-1], 1.2)) == count


def test_merging_joins_near_overlapping_and_open_episodes():
    episodes = [
        Episode(day(0), day(1), day(9)),
        Episode(day(2), day(3), day(4)),
        Episode(day(9), day(11), day(12)),
        Episode(day(19), day(20), None),
        Episode(day(29), day(30), day(31)),
    ]
    assert merge_episodes(reversed(episodes), within=2 * DAY) == [
        Episode(day(0), day(1), day(12)),
        Episode(day(19), day(20), None),
    ]


@pytest.mark.parametrize("rule", RULES)
def test_a_tuned_threshold_keeps_its_budget_on_new_data(rule):
    rng = np.random.default_rng(1)
    healthy, unseen = (daily(rng.normal(size=365 * 30)) for _ in range(2))
    threshold = finder(rule).tune_threshold(
        [healthy], episodes_per_year=2, candidates=np.geomspace(0.5, 8, 40)
    )
    assert 1 < len(finder(rule).find(unseen, threshold)) / 30 < 3


def test_tuning_does_not_settle_on_one_endless_alarm():
    threshold = finder(Persistence(1, 1)).tune_threshold(
        [daily([1.0] * 400)], episodes_per_year=2, candidates=[0.5, 2, 4]
    )
    assert threshold == 2


def test_no_evidence_gives_no_episode_and_the_highest_threshold():
    search = finder(Cusum())
    assert search.find(daily([]), 1) == []
    assert search.tune_threshold([daily([None])], episodes_per_year=1, candidates=[1, 9]) == 9


def test_impossible_rules_are_refused():
    with pytest.raises(ValueError, match="hits"):
        Persistence(hits=4, window=3)
    with pytest.raises(ValueError, match="positive"):
        finder(Cusum()).find(daily([1]), 0)
