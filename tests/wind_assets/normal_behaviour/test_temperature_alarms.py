import polars as pl
import pytest

from shared.days import during
from shared.quality.flags import without_flagged
from tests.wind_assets.normal_behaviour.farms import (
    BEARING,
    DEFAULT,
    OIL,
    alarms_of,
    day,
    find_alarms,
    gearbox,
    healthy,
    logbook,
    with_rows,
)
from wind_assets import faults
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.training.frozen import fit_frozen
from wind_assets.quality.checks import check_scada
from wind_assets.simulator import COMPONENTS, SPEC, Fault, simulate_farm


def overheating(start, end, rise_k=10):
    rows = healthy().scada
    for signal in (BEARING, OIL):
        rows = faults.ramp_temperature(rows, day(start), day(end), signal, rise_k)
    return rows


def offset(size_k, start=100, end=120, rows=None):
    rows = healthy().scada if rows is None else rows
    return faults.offset_sensor(rows, day(start), day(end), OIL, size_k)


def test_a_model_trained_in_winter_stays_quiet_through_summer_and_faults_of_performance():
    planted = [
        Fault("T01", "curtailment", day(70), day(90), 0.4),
        Fault("T01", "stop", day(95), day(105)),
        Fault("T01", "anemometer_bias", day(110), day(130), 0.15),
        Fault("T01", "power_loss", day(140), day(160), 0.15),
    ]
    rows = simulate_farm(["T01"], n_days=200, planted=planted)
    assert alarms_of(with_rows(rows.filter(~during(day(170), day(180))))) == []


def test_overheating_is_one_episode_on_its_component():
    (alarm,) = alarms_of(with_rows(overheating(100, 130)))
    assert (alarm.component, alarm.diagnosis) == ("gearbox", "component")
    assert (sorted(alarm.signals), alarm.models) == ([BEARING, OIL], sorted(DEFAULT.models))
    assert day(100) < alarm.episode.started_at < alarm.episode.raised_at < day(120)
    assert day(130) < alarm.episode.ended_at < day(140)
    assert alarm.size_k == pytest.approx(10, abs=1.5)
    assert "warmer than normal" in alarm.sentence()


@pytest.mark.parametrize("size_k", [12, -12])
def test_a_jump_in_one_reading_is_put_down_to_its_sensor(size_k):
    (alarm,) = alarms_of(gearbox(offset(size_k)))
    assert (alarm.signals, alarm.diagnosis) == ([OIL], "sensor")
    assert "jumped" in alarm.evidence
    assert alarm.size_k == pytest.approx(size_k, abs=1.5)
    assert abs(alarm.episode.started_at - day(100)).days == 0


def test_a_whole_component_running_cool_is_no_alarm():
    assert (
        alarms_of(gearbox(overheating(100, 110, rise_k=-20).filter(pl.col("ts") < day(110)))) == []
    )


def test_heat_that_grows_with_load_and_goes_in_a_stop_is_the_components():
    stops = [Fault("T01", "stop", day(start), day(start + 2)) for start in (80, 110)]
    rows = simulate_farm(["T01"], n_days=120, planted=stops)
    load = (pl.col("power_kw") / SPEC.rated_power_kw).clip(0).ewm_mean(span=24)
    extra_k = 20 * load * ((pl.col("ts") - day(95)).dt.total_hours() / 240).clip(0, 1)
    (poor_cooling,) = alarms_of(gearbox(rows.with_columns(pl.col(OIL) + extra_k)))
    assert poor_cooling.diagnosis == "component"
    assert "K worse at high load" in poor_cooling.evidence
    assert "reads normally after cooling down" in poor_cooling.evidence
    (bad_sensor,) = alarms_of(gearbox(offset(12, rows=rows)))
    assert "K off after cooling down" in bad_sensor.evidence


@pytest.mark.parametrize(("days", "evidence"), [(0.2, "pinned at 205"), (5, "frozen")])
def test_a_pinned_reading_is_a_sensor_alarm_whether_or_not_the_checks_flag_it(days, evidence):
    is_pinned = during(day(100), day(100 + days))
    rows = healthy().known_at(day(115)).scada
    rows = rows.with_columns(pl.when(is_pinned).then(205.0).otherwise(OIL).alias(OIL))
    (alarm,) = alarms_of(gearbox(without_flagged(check_scada(rows, SPEC))))
    assert (alarm.signals, alarm.diagnosis) == ([OIL], "sensor")
    assert evidence in alarm.sentence()


def test_a_logged_repair_ends_the_episode_and_resets_the_baseline():
    rows = offset(12, 130, 999, overheating(100, 130))
    (repaired,) = alarms_of(gearbox(rows, logbook=logbook(130)))
    assert repaired.episode.ended_at == day(130)
    (unrepaired,) = alarms_of(gearbox(rows, logbook=logbook(130, component="transformer")))
    assert unrepaired.episode.ended_at is None

    relapse = faults.ramp_temperature(rows, day(160), day(190), OIL, 10)
    _, second = alarms_of(gearbox(relapse, logbook=logbook(130)))
    assert day(160) < second.episode.raised_at < day(190)


def test_later_rows_and_log_entries_change_no_alarm_already_raised():
    record = gearbox(offset(15, 140, 150, overheating(80, 110)), logbook=logbook(105, 170))
    in_hindsight = [alarm.episode.raised_at for alarm in alarms_of(record)]
    assert len(in_hindsight) == 2
    for number, moment in enumerate(in_hindsight, start=1):
        at_the_time = alarms_of(record.known_at(moment))
        assert [alarm.episode.raised_at for alarm in at_the_time] == in_hindsight[:number]


def test_a_fault_within_the_training_window_is_still_found():
    record = with_rows(overheating(55, 85), components=COMPONENTS).known_at(day(100))
    scores = score_temperatures(record, fit_frozen(record, DEFAULT).models, DEFAULT.models)
    (alarm,) = find_alarms(record, scores, [], DEFAULT)
    assert alarm.component == "gearbox"
    assert day(55) < alarm.episode.raised_at < day(85)


def test_summer_is_no_fault_once_the_air_sensor_has_died():
    rows = healthy().scada.with_columns(pl.when(pl.col("ts") < day(70)).then("ambient_temp_c"))
    assert alarms_of(gearbox(rows)) == []
