import numpy as np
import polars as pl
import pytest

from tests.wind_assets.normal_behaviour.farms import DEFAULT, day, find_alarms
from wind_assets.normal_behaviour.alarms.days import temperature_days
from wind_assets.normal_behaviour.alarms.trend import DailyLevels
from wind_assets.normal_behaviour.alarms.vote import combine, model_verdicts, with_fleet_residual
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings

FENCE = NormalBehaviourSettings(rule="fence")


def scores_of(residuals_k, method="linear", rmse_k=1.0, inputs="own"):
    hours = pl.DataFrame({"residual_k": pl.Series(residuals_k, dtype=pl.Float64)})
    return hours.with_columns(
        ts=day(0) + pl.duration(hours=pl.int_range(pl.len())),
        component=pl.lit("gearbox"),
        signal=pl.lit("temp_c"),
        method=pl.lit(method),
        expected_c=50.0,
        inputs=pl.lit(inputs),
        reason=pl.lit(None, pl.String),
        fence_k=2.0,
        held_out_rmse_k=rmse_k,
        held_out_ss4=0.9,
    )


def record_of(scores):
    rows = scores.select("ts", interval_s=3600, power_kw=900.0, temp_c=50 + pl.col("residual_k"))
    return TurbineRecord(rows, {"gearbox": ["temp_c"]})


def verdicts(scores, settings):
    by_model = model_verdicts(with_fleet_residual(scores, []), [], settings, DailyLevels())
    hours = scores.select("ts").unique().sort("ts")
    joined = hours.join(combine(by_model, settings), "ts", "left", maintain_order="left")
    return joined["is_alarm"].to_list()


def raised_days(scores, peers=(), settings=DEFAULT):
    alarms = find_alarms(record_of(scores), scores, peers, settings)
    return [(alarm.episode.raised_at - day(0)).days for alarm in alarms]


def step(size_k, n_days=120, at_day=100):
    return np.where(np.arange(n_days * 24) >= at_day * 24, size_k, 0.0)


def test_the_fence_needs_two_consecutive_hours_and_dates_the_alarm_at_their_end():
    scores = scores_of([3, 1, 3, None, 3, 2, 3, 3])
    assert verdicts(scores, FENCE) == [False, False, False, None, False, False, False, True]
    (alarm,) = find_alarms(record_of(scores), scores, [], FENCE)
    assert alarm.episode.raised_at == day(8 / 24)


@pytest.mark.parametrize("settings", [FENCE, DEFAULT])
def test_no_model_gives_no_verdict(settings):
    scores = pl.concat([scores_of([None] * 3), scores_of([None] * 3, "xgboost")])
    assert verdicts(scores, settings) == [None] * 3


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"combine": "vote"}, [True, False, False]),
        ({"combine": "any"}, [True, True, True]),
        ({"combine": "two"}, [False, True, False]),
        ({"vote_weight": "ss4"}, [False, True, False]),
    ],
)
def test_ways_to_combine_one_accurate_model_and_two_poor_ones(changes, expected):
    scores = pl.concat(
        [
            scores_of([3, 3, 0, 0, 0, 0], "accurate", rmse_k=1.0),
            scores_of([0, 0, 3, 3, 3, 3], "poor", rmse_k=2.0),
            scores_of([0, 0, 3, 3, 0, 0], "poor_too", rmse_k=2.0),
        ]
    )
    assert verdicts(scores, FENCE.model_copy(update=changes))[1::2] == expected


def test_a_shift_of_the_whole_fleet_leaves_the_fleet_residual_alone():
    fleet = np.random.default_rng(0).standard_normal((4, 50))

    def relative(residuals):
        own, *peers = map(scores_of, residuals)
        return with_fleet_residual(own, peers)["fleet_residual_k"]

    assert relative(fleet).to_numpy() == pytest.approx(fleet[0] - np.median(fleet[1:], axis=0))
    assert relative(fleet + 7).to_numpy() == pytest.approx(relative(fleet).to_numpy())
    assert relative(fleet[:3]).null_count() == 50


def test_a_rise_that_the_fleet_shares_must_be_twice_as_large():
    small, large, none = (scores_of(step(size_k)) for size_k in (6, 10, 0))
    assert raised_days(small, [none] * 3) == raised_days(small) == [106]
    assert raised_days(small, [small] * 3) == []
    assert raised_days(large, [large] * 3) == [108]


def test_a_larger_rise_is_raised_sooner():
    assert [raised_days(scores_of(step(k))) for k in (3, 8, 12, 30)] == [[], [103], [100], [100]]


def test_a_model_blind_to_the_weather_needs_a_larger_rise():
    assert raised_days(scores_of(step(8), inputs="load_only")) == []


def test_a_fault_too_slow_for_the_baseline_shows_as_drift():
    scores = scores_of(np.linspace(0, 12, 400 * 24))
    assert raised_days(scores) == [338]
    last = temperature_days(record_of(scores), scores, DEFAULT, DailyLevels()).row(-1, named=True)
    assert last["drift_k"] == pytest.approx(11.85, abs=0.05)
    assert last["baseline_k"] < last["residual_k"] / 2
    assert last["estimated_share"] == 1
