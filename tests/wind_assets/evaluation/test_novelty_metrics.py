from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from wind_assets.alarms.episodes import Episode
from wind_assets.evaluation.novelty.metrics import Confusion, delay_to_alarm, rate_with_interval


def test_scores_follow_from_the_counts_of_the_thesis():
    t_copula = Confusion(
        abnormal_caught=5621, normal_alarmed=3252, abnormal_missed=2506, normal_kept=29_265
    )
    normal = Confusion(
        abnormal_caught=3373, normal_alarmed=3252, abnormal_missed=4754, normal_kept=29_265
    )
    expected = {"specificity": 0.6916, "accuracy": 0.8583, "f1": 0.9104, "mcc": 0.5728}
    assert t_copula.scores() == pytest.approx(expected | {"false_alarm_rate": 0.1}, abs=1e-4)
    assert normal.scores()["specificity"] == pytest.approx(0.4150, abs=1e-4)


def test_never_alarming_has_no_mcc():
    counts = Confusion.count(is_normal=np.arange(10) > 0, is_called_normal=np.ones(10, dtype=bool))
    assert (counts.abnormal_missed, counts.normal_kept) == (1, 9)
    assert counts.scores()["mcc"] is None


def test_flags_that_cluster_in_days_widen_the_interval():
    row = np.arange(10_000)
    _, low, high = rate_with_interval(row % 20 == 0, row // 100)
    rate, clustered_low, clustered_high = rate_with_interval(row < 500, row // 100)
    assert clustered_low < low == rate == high < clustered_high


def test_an_alarm_that_was_already_open_is_no_catch():
    start, day = datetime(2024, 1, 1, tzinfo=UTC), timedelta(days=1)
    episodes = [Episode(start, start + offset * day, None) for offset in (-1, 3)]
    assert delay_to_alarm(episodes, start, within=3 * day) == 3 * day
    assert delay_to_alarm(episodes, start, within=2 * day) is None
