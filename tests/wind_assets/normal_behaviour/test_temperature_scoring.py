import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shared.days import during
from tests.wind_assets.normal_behaviour.farms import (
    BEARING,
    DEFAULT,
    OIL,
    TRAINING_DAYS,
    day,
    gearbox,
    healthy,
    score,
    with_rows,
)
from wind_assets.faults import offset_sensor
from wind_assets.normal_behaviour.scoring import estimate_availability, score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.training.frozen import fit_frozen


@pytest.fixture(scope="module")
def rows():
    return healthy().scada.filter(during(day(TRAINING_DAYS), day(TRAINING_DAYS + 20)))


def blank(rows, column, start, end):
    return rows.with_columns(pl.when(~during(day(start), day(end))).then(column))


def test_unseen_hours_are_estimated_to_within_a_kelvin(rows):
    scores = score(with_rows(rows))
    assert scores["residual_k"].std() < 1
    assert (scores["residual_k"].is_null() == scores["reason"].is_not_null()).all()
    assert set(scores["reason"]) == {None, "not_operating"}
    assert scores.filter(reason="not_operating")["measured_c"].null_count() == 0


def test_a_day_scores_the_same_alone_as_within_its_history(rows):
    is_that_day = during(day(70), day(71))
    alone = score(with_rows(rows.filter(during(day(69), day(71)))))
    assert_frame_equal(alone.filter(is_that_day), score(with_rows(rows)).filter(is_that_day))


def test_a_fault_changes_no_estimate_and_removes_no_row(rows):
    before = score(with_rows(rows))
    after = score(with_rows(offset_sensor(rows, day(0), day(999), OIL, 10)))
    assert_frame_equal(*(s.drop("measured_c", "residual_k") for s in (before, after)))
    rise_k = (after["residual_k"] - before["residual_k"]).filter(after["signal"] == OIL)
    assert rise_k.drop_nulls().to_numpy() == pytest.approx(10, abs=0.002)


@pytest.mark.parametrize(
    ("lost", "takes_over"), [("pitch_deg", "load_and_air"), ("ambient_temp_c", "load_only")]
)
def test_a_smaller_model_takes_over_when_an_input_is_lost(rows, lost, takes_over):
    scores = score(with_rows(blank(rows, lost, 65, 70)))
    assert set(scores.filter(during(day(65), day(70)))["inputs"].drop_nulls()) == {takes_over}
    assert estimate_availability(scores)["of_operating_hours"].to_list() == [1, 1, 1]
    assert set(score(with_rows(rows.drop(lost)))["inputs"].drop_nulls()) == {takes_over}


@pytest.mark.parametrize("has_fallback", [True, False])
def test_a_lost_neighbour_costs_estimates_only_without_a_fallback(has_fallback):
    own = healthy().known_at(day(40)).scada
    settings = NormalBehaviourSettings(
        models=["linear"], peer_inputs=True, fallback_models=has_fallback
    )
    fit = fit_frozen(gearbox(own, peers={"T02": own}), settings)
    record = gearbox(own, peers={"T02": own.filter(pl.col("ts") < day(30))})
    scores = score_temperatures(record, fit.models, ["linear"])
    share = estimate_availability(scores)["of_operating_hours"][0]
    assert set(scores["inputs"].drop_nulls()) == {"with_peers", *["own"] * has_fallback}
    assert ("no_inputs" in scores["reason"]) != has_fallback
    assert share == (1 if has_fallback else pytest.approx(0.75, abs=0.05))


def test_no_residual_always_has_its_reason(rows):
    damaged = blank(blank(rows, OIL, 62, 66), "power_kw", 70, 71).with_columns(
        pl.when(during(day(62), day(64))).then(pl.lit("frozen")).alias(f"{OIL}_flag")
    )
    scores = score_temperatures(gearbox(damaged), [], DEFAULT.models)
    assert set(scores.filter(signal=BEARING)["reason"]) == {
        "no_model",
        "not_operating",
        "no_power_reading",
    }
    assert {"flagged_reading", "no_reading"} < set(scores.filter(signal=OIL)["reason"])


@pytest.mark.parametrize(
    ("interval_s", "n_rows", "is_scored"), [(600, 4, True), (600, 3, False), (900, 3, True)]
)
def test_an_hour_needs_forty_minutes_of_rows(rows, interval_s, n_rows, is_scored):
    hour = rows.filter(pl.col("power_kw") > 500).head(n_rows)
    hour = hour.with_columns(
        ts=day(61) + pl.duration(seconds=interval_s * pl.int_range(n_rows)), interval_s=interval_s
    )
    assert set(score(with_rows(hour))["residual_k"].is_not_null()) == {is_scored}
