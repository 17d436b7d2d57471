from dataclasses import replace

import polars as pl
import pytest

from shared.days import during
from tests.wind_assets.normal_behaviour.farms import OIL, day, healthy, logbook, with_rows
from wind_assets.faults import offset_sensor
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.signal_model import SignalModels
from wind_assets.normal_behaviour.training.rolling import fit_rolling

SETTINGS = NormalBehaviourSettings(preset="published", models=["linear"], inputs="thermal")
MARCH, APRIL, MAY = day(59), day(90), day(120)


@pytest.fixture(scope="module")
def record():
    return with_rows(healthy().scada, components={"gearbox": [OIL]})


def scores_of(record, until=APRIL):
    models = SignalModels.from_bytes(
        SignalModels(fit_rolling(record, SETTINGS, until).models).to_bytes()
    )
    return score_temperatures(record, models, SETTINGS.models).filter(pl.col("ts") < MAY)


def test_each_month_from_the_third_has_its_own_model_and_fence(record):
    scores = scores_of(record).filter(pl.col("reason").ne_missing("not_operating"))
    assert set(scores.filter(pl.col("ts") < MARCH)["reason"]) == {"no_model"}
    watched = scores.filter(pl.col("ts") >= MARCH)
    assert watched["residual_k"].null_count() == 0
    assert watched.group_by("fence_k").agg(pl.col("ts").dt.month().n_unique())["ts"].to_list() == [
        1,
        1,
    ]


def test_later_rows_and_log_entries_change_no_fence_or_estimate(record):
    changed = offset_sensor(record.scada, day(75), MAY, OIL, 10)
    later = scores_of(replace(record, scada=changed, logbook=logbook(76)))
    before, after = (
        scores.filter(pl.col("ts") < APRIL).select("expected_c", "fence_k")
        for scores in (scores_of(record), later)
    )
    assert before.equals(after)


def test_a_detected_fault_is_not_learnt_by_the_next_model(record):
    faulty = replace(record, scada=offset_sensor(record.scada, day(65), MAY, OIL, 6))
    april = scores_of(faulty).filter(during(APRIL, MAY))
    assert april["residual_k"].mean() == pytest.approx(6, abs=1)


def test_one_month_is_too_little(record):
    fit = fit_rolling(record, SETTINGS, day(45))
    assert fit.models == []
    assert "two whole calendar months" in fit.skipped[OIL, "linear"]
