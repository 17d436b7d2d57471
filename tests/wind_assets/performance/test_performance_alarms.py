"""Which simulated faults raise a performance alarm, and what it says."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.datasets import checked
from wind_assets import faults
from wind_assets.evaluation.novelty.losses import TurbineReplay
from wind_assets.novelty.settings import NoveltySettings, PerformanceAlarmSettings
from wind_assets.novelty.shortfall import summarise_hours
from wind_assets.performance.alarms import detect_losses, find_loss_episodes, received_until
from wind_assets.performance.description import describe_days, describe_losses
from wind_assets.performance.neighbours import SiteHours
from wind_assets.simulator import SPEC, simulate_farm

LAST_DAY = 240


def day(number):
    return datetime(2023, 1, 1, tzinfo=UTC) + timedelta(days=number)


def lose(share, first=100, last=121):
    return lambda rows: faults.lose_power(rows, day(first), day(last), share)


@pytest.fixture(scope="module")
def farm():
    turbines = simulate_farm(n_days=LAST_DAY).drop("^temp_.*$").partition_by("turbine")
    return [
        TurbineReplay.fit(checked(rows, SPEC), SPEC, NoveltySettings(), day(75))
        for rows in turbines
    ]


@pytest.fixture(scope="module")
def neighbours(farm):
    return [summarise_hours(replay.score(replay.rows)) for replay in farm[1:]]


def losses_of(replay, scores, others=(), **settings):
    site = {"own": summarise_hours(scores)} | {str(n): hours for n, hours in enumerate(others)}
    return detect_losses(
        "own",
        SiteHours(site),
        PerformanceAlarmSettings(**settings),
        training=(day(0), replay.trained_until),
        until=received_until(scores),
    )[0]


def watch_fault(replay, fault, others=(), **settings):
    return losses_of(replay, replay.score(fault(replay.rows)), others, **settings)


def test_a_healthy_turbine_raises_nothing(farm, neighbours):
    for others in ([], neighbours):
        assert watch_fault(farm[0], lose(0), others).losses == []


@pytest.mark.parametrize(
    ("share", "rule"), [(0.04, "cusum"), (0.5, "cusum"), (0.08, "persistence")]
)
def test_a_loss_raises_one_alarm_with_its_size_and_energy(farm, neighbours, share, rule):
    replay = farm[0]
    scores = replay.score(lose(share)(replay.rows))
    (alarm,) = describe_losses(
        losses_of(replay, scores, neighbours, rule=rule), scores, 0.01
    ).to_dicts()
    true_mwh = (replay.rows["power_kw"] - scores["power_kw"]).sum() / 6000
    assert day(99) <= alarm["started_at"] < alarm["raised_at"] <= day(110)
    assert day(121) <= alarm["ended_at"] <= day(135)
    assert alarm["loss_pct"] == pytest.approx(100 * share, rel=0.3)
    assert alarm["lost_energy_mwh"] == pytest.approx(true_mwh, rel=0.2)
    assert alarm["diagnosis"] == "component"


def test_an_alarm_is_known_at_raised_at_and_no_sooner(farm, neighbours):
    replay = farm[0]
    scores = replay.score(lose(0.06)(replay.rows))
    (episode,) = losses_of(replay, scores, neighbours).losses

    def known_by(moment):
        is_past = pl.col("ts") < moment
        return losses_of(
            replay, scores.filter(is_past), [each.filter(is_past) for each in neighbours]
        )

    (first_seen,) = known_by(episode.raised_at).losses
    assert (first_seen.raised_at, first_seen.ended_at) == (episode.raised_at, None)
    assert known_by(episode.raised_at - timedelta(minutes=10)).losses == []


def test_a_lasting_loss_stays_open(farm):
    (episode,) = watch_fault(farm[0], lose(0.05, 90, LAST_DAY)).losses
    assert episode.ended_at is None


def test_a_slow_decay_does_not_hide_in_the_baseline(farm):
    lost = ((pl.col("ts") - day(80)) / timedelta(days=160)).clip(0, 1) * 0.1
    found = watch_fault(farm[0], lambda rows: rows.with_columns(pl.col("power_kw") * (1 - lost)))
    assert found.losses[-1].ended_at is None


@pytest.mark.parametrize("cap_share", [0.15, 0.5, 0.9])
def test_stops_and_curtailment_raise_nothing(farm, cap_share):
    def interrupt(rows):
        stopped = faults.stop(rows, day(90), day(100), SPEC)
        return faults.curtail(stopped, day(105), day(135), SPEC, cap_share)

    assert watch_fault(farm[0], interrupt).losses == []


@pytest.mark.parametrize("share", [0.04, 0.15])
def test_only_neighbours_tell_a_drifting_anemometer_from_a_loss(farm, neighbours, share):
    scores = farm[0].score(faults.bias_anemometer(farm[0].rows, day(100), day(130), share))
    compared = losses_of(farm[0], scores, neighbours)
    alone = losses_of(farm[0], scores, neighbours, use_neighbours=False)
    assert compared.losses == []
    assert "anemometer_drift" in describe_days(compared)["verdict"]
    assert describe_losses(alone, scores, 0.01)["diagnosis"].to_list() == ["undetermined"]


def test_repairing_an_anemometer_that_read_low_is_no_loss(farm, neighbours):
    def read_low(rows):
        return faults.bias_anemometer(rows, day(80), day(180), -0.04)

    assert watch_fault(farm[0], read_low, neighbours).losses == []


def test_a_dead_rotor_sensor_does_not_hide_a_loss(farm):
    def fault(rows):
        return lose(0.08)(rows).with_columns(rotor_speed_rpm=0.0)

    assert len(watch_fault(farm[0], fault).losses) == 1


def test_what_all_turbines_share_is_weather(farm):
    others = [summarise_hours(replay.score(lose(0.08)(replay.rows))) for replay in farm[1:]]
    assert watch_fault(farm[0], lose(0.08), others).losses == []


def test_a_neighbours_loss_is_not_this_turbines(farm):
    other = summarise_hours(farm[1].score(lose(0.15)(farm[1].rows)))
    assert watch_fault(farm[0], lose(0), [other]).losses == []


def test_a_loss_inside_the_training_window_is_found(farm):
    rows = lose(0.08, 15, 40)(farm[0].rows).filter(pl.col("ts") < day(90))
    replay = TurbineReplay.fit(rows, SPEC, NoveltySettings(), day(90))
    (episode,) = losses_of(replay, replay.score(rows)).losses
    assert day(15) < episode.raised_at <= day(22)


def test_a_tolerated_loss_raises_nothing(farm):
    assert watch_fault(farm[0], lose(0.04), tolerated_loss_pct=6).losses == []


def test_the_threshold_follows_the_false_alarm_budget():
    years, rng = 12, np.random.default_rng(0)
    weekly_weather = np.repeat(rng.normal(0, 0.03, years * 52), 7)
    days = pl.DataFrame({"loss": weekly_weather + rng.normal(0, 0.02, len(weekly_weather))})
    number = pl.int_range(pl.len())
    days = days.with_columns(
        ts=day(0) + pl.duration(days=number),
        is_reference=number < 4 * 365,
        wind_excess=pl.lit(None, pl.Float64),
        baseline=0.0,
        roughness=1.0,
        weight=1.0,
    )
    strict, lax = (
        len(find_loss_episodes(days, PerformanceAlarmSettings(false_alarms_per_year=budget)).losses)
        / years
        for budget in (0.3, 3)
    )
    assert strict < 1 < lax <= 3
