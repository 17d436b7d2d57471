import pytest

from shared.errors import UserError
from tests.wind_assets.normal_behaviour.farms import BEARING, OIL, day, gearbox, healthy, logbook
from wind_assets.evaluation.normal_behaviour.replay import replay
from wind_assets.evaluation.normal_behaviour.scorecard import ReplayedAlarms, ramp_starts
from wind_assets.faults import ramp_temperature
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

LINEAR = NormalBehaviourSettings(models=["linear"], fallback_models=False)


def detector(record, watch_from=60):
    return ReplayedAlarms(replay({"T01": record}, LINEAR, {"T01": day(watch_from)}), LINEAR)


def test_a_replay_counts_catches_and_false_episodes():
    rows = ramp_temperature(healthy().scada, day(70), day(90), OIL, 10)
    rows = ramp_temperature(rows, day(165), day(195), BEARING, 10)
    card = detector(gearbox(rows, logbook=logbook(195))).scorecard()
    (lead_days,) = card.outcome.lead_days.values()
    assert 8 < lead_days < 18
    assert card.false_per_turbine_year == pytest.approx(365.25 / 140)
    assert card.savings == pytest.approx(80_000 * lead_days / 60 - 5_000)
    assert card.never_alarm_savings == -100_000
    assert card.care.reliability == pytest.approx(1.25 / 2.25)


def test_warming_the_residual_equals_warming_the_reading():
    record = gearbox(healthy().known_at(day(90)).scada)
    injected = detector(record).ramps().filter(signal=OIL)["days_to_alarm"].item()
    faulty = gearbox(ramp_temperature(record.scada, day(60), day(90), OIL, 10))
    (alarm,) = detector(faulty).scorecard().outcome.false_alarms
    assert abs((alarm.ts - day(60 + injected)).total_seconds()) <= 3600


def test_an_episode_that_came_anyway_catches_no_ramp():
    rows = ramp_temperature(healthy().known_at(day(90)).scada, day(61), day(90), OIL, 60)
    assert detector(gearbox(rows)).ramps().filter(signal=BEARING)["days_to_alarm"].item() is None


def test_ramps_end_within_the_watch():
    assert ramp_starts(day(0), day(29)) == []
    assert ramp_starts(day(0), day(60)) == [day(0), day(15), day(30)]


def test_too_short_a_record_is_a_clear_error():
    with pytest.raises(UserError, match="train_until"):
        detector(gearbox(healthy().scada), watch_from=3)
