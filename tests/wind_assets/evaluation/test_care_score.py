from dataclasses import astuple

import numpy as np
import pytest

from wind_assets.evaluation.normal_behaviour.care_score import CareEvent, care_score

ROW = np.arange(400)
ALL, NONE = ROW >= 0, ROW < 0


def score(anomalous_flags, normal_flags, **options):
    events = [CareEvent(anomalous_flags, ALL, ALL), CareEvent(normal_flags, ALL, NONE)]
    return care_score(events, **options)


def test_a_worked_example():
    parts = astuple(score(ROW >= 200, ROW % 10 == 0))
    assert parts == pytest.approx((0.7801, 0.8333, 0.9, 1, 0.2671), abs=1e-4)


def test_a_later_descent_rewards_the_same_flags_more():
    assert score(ROW >= 200, NONE, full_weight_share=0.5).earliness == pytest.approx(1 / 3, 0.01)


def test_flagging_nothing_or_everything_scores_nothing():
    assert score(NONE, NONE).care == score(ALL, ALL).care == 0


def test_detection_takes_more_than_72_flags_and_holds_through_abnormal_status():
    assert not CareEvent(ROW < 72, ALL, ALL).is_detected()
    assert CareEvent(ROW < 73, ALL, ALL).is_detected()
    twice = ROW % 200 < 40
    assert not CareEvent(twice, ALL, ALL).is_detected()
    assert CareEvent(twice, twice, ALL).is_detected()


def test_both_kinds_of_event_are_needed():
    assert care_score([CareEvent(ALL, ALL, ALL)]) is None
