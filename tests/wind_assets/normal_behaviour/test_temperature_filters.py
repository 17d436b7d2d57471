from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from shared.days import during
from shared.errors import ModelSkipped
from tests.wind_assets.normal_behaviour.farms import (
    BEARING,
    DEFAULT,
    OIL,
    day,
    gearbox,
    healthy,
    logbook,
    with_rows,
)
from wind_assets.faults import offset_sensor
from wind_assets.normal_behaviour.inputs import is_operating
from wind_assets.normal_behaviour.record import nearest_peers
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.training.data import TrainingData
from wind_assets.normal_behaviour.training.filters import logged_periods, outside_envelope
from wind_assets.normal_behaviour.training.frozen import fit_frozen

LINEAR = NormalBehaviourSettings(models=["linear"], fallback_models=False)


def test_envelope_flags_planted_outliers_in_any_unit():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 10, (5000, 1))
    celsius = 30 + 4 * x[:, 0] + rng.standard_normal(5000)
    celsius[:50] += 20
    flagged = outside_envelope(x, celsius)
    assert flagged[:50].all()
    assert flagged[50:].mean() < 0.01
    assert (outside_envelope(x, celsius * 1.8 + 32) == flagged).all()
    assert (outside_envelope(-x, celsius) == flagged).all()


def test_envelope_skips_pairs_it_cannot_draw_a_curve_for():
    rng = np.random.default_rng(0)
    two_levels = rng.integers(0, 2, 500).astype(float)
    target = 10 * two_levels + rng.standard_normal(500)
    target[0] += 30
    inputs = np.column_stack([two_levels, np.ones(500), rng.random(500), np.full(500, np.nan)])
    assert not outside_envelope(inputs, target).any()


def test_braking_and_idle_rows_are_not_operating():
    rows = pl.DataFrame({"power_kw": [9, 9, 9, 9, 0, None], "pitch_deg": [80, 81, 359, None, 0, 0]})
    assert rows.select(is_operating(rows)).to_series().to_list() == [1, 0, 1, 1, 0, 0]


def test_only_temperature_alarms_are_masked_until_reset_or_for_an_hour_either_side():
    log = pl.DataFrame(
        [
            (day(1), day(2), "Hot generator 150°C"),
            (day(3), None, "High gear temp: 80°C"),
            (day(4), day(5), "Gen. ext. vent. 2, temp: 65°C"),
            (day(6), day(7), None),
        ],
        schema=["start_ts", "end_ts", "message"],
        orient="row",
    )
    hour = timedelta(hours=1)
    periods = logged_periods(with_rows(healthy().scada, status_log=log), "gearbox", DEFAULT)
    assert periods == [(day(1), day(2)), (day(3) - hour, day(3) + hour)]


def test_weeks_around_a_logged_failure_stay_out_of_that_components_training():
    record = with_rows(healthy().scada, logbook=logbook(100)).known_at(day(130))
    data = TrainingData(record, DEFAULT)

    def n_hours(hours, signal, start, end):
        return hours.filter(during(day(start), day(end)))[signal].count()

    own = data.prepare("gearbox", OIL)
    assert n_hours(own.filtered, OIL, 40, 107) == n_hours(own.unfiltered, OIL, 40, 107) == 0
    assert n_hours(own.filtered, OIL, 39, 40)
    assert n_hours(own.filtered, OIL, 107, 108)
    other = data.prepare("generator_bearing", "temp_gen_bearing_de_c")
    assert n_hours(other.filtered, other.signal, 40, 107) > 1000


def test_outliers_are_kept_from_training_but_not_from_calibration():
    rows = offset_sensor(healthy().known_at(day(40)).scada, day(10), day(10.25), BEARING, 40)
    training = TrainingData(with_rows(rows), DEFAULT).prepare("gearbox", BEARING)
    assert training.filtered.filter(during(day(10), day(10.25)))[BEARING].count() == 0
    assert training.unfiltered.filter(during(day(10), day(10.25)))[BEARING].count() > 0


def test_an_unlogged_fault_in_the_training_window_is_not_learnt():
    record = gearbox(offset_sensor(healthy().known_at(day(90)).scada, day(45), day(70), OIL, 8))

    def residual_k(settings):
        scores = score_temperatures(record, fit_frozen(record, settings).models, ["linear"])
        return scores.filter(during(day(45), day(70)), signal=OIL)["residual_k"].mean()

    assert residual_k(LINEAR) == pytest.approx(8, abs=0.5)
    assert residual_k(LINEAR.model_copy(update={"drop_warm_spells": False})) < 6


@pytest.mark.parametrize("inputs", ["thermal", "all"])
def test_a_component_is_never_modelled_from_its_own_or_withdrawn_sensors(inputs):
    rows = (
        healthy().known_at(day(5)).scada.with_columns(nacelle_temp_c=pl.col("ambient_temp_c") + 9)
    )
    settings = NormalBehaviourSettings(
        inputs=inputs, extra_inputs=[OIL], withdrawn_inputs=["pitch_deg"], peer_inputs=True
    )
    data = TrainingData(with_rows(rows, peers={"T02": rows}), settings)
    sets = data.prepare("gearbox", BEARING).input_sets
    assert not {BEARING, OIL, "pitch_deg"} & {name for names in sets.values() for name in names}
    assert "nacelle_temp_c" not in sets["own"]
    assert set(sets["with_peers"]) - set(sets["own"]) == {f"{BEARING}@T02"}
    assert ("temp_gen_bearing_de_c" in sets["own"]) == (inputs == "all")


def test_too_little_data_is_skipped_with_a_reason():
    fit = fit_frozen(healthy().known_at(day(5)), DEFAULT)
    assert fit.models == []
    assert "400 are needed" in fit.skipped[OIL, "linear"]
    empty = with_rows(healthy().scada.with_columns(pl.lit(None, pl.Float64).alias(OIL)))
    with pytest.raises(ModelSkipped, match="no usable reading"):
        TrainingData(empty, DEFAULT).prepare("gearbox", OIL)


def test_peers_are_the_four_nearest_by_name():
    fleet = [f"T{number}" for number in range(1, 10)]
    assert nearest_peers("T5", fleet) == ["T3", "T4", "T6", "T7"]
    assert nearest_peers("T1", fleet) == ["T2", "T3", "T4", "T5"]
    assert nearest_peers("T1", ["T1"]) == []
