"""A watch taken up at a quiet midnight finds what one over the whole history does."""

from dataclasses import asdict
from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.wind_assets.normal_behaviour.farms import DEFAULT, day, logbook
from wind_assets.normal_behaviour.alarms.components import LEAD_IN, monitor_components
from wind_assets.normal_behaviour.alarms.trend import DailyLevels
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import FLAGGED_READING

N_DAYS = 300
HOURS = pl.datetime_range(day(0), day(N_DAYS), "1h", closed="left", eager=True).alias("ts")


def random_scores(rng, signal):
    """Simulate noise with rises and falls, stops, and spells of unusable readings."""
    residual_k, reason = rng.normal(0, 0.7, len(HOURS)), np.full(len(HOURS), None)

    def spell(longest_h):
        start = rng.integers(len(HOURS))
        return slice(start, start + rng.integers(3, longest_h))

    for _ in range(4):
        residual_k[spell(300)] += rng.uniform(-14, 14)
        reason[spell(200)] = "not_operating"
        reason[spell(40)] = FLAGGED_READING
    return pl.DataFrame(
        [HOURS, pl.Series("reason", reason.tolist(), pl.String)],
    ).with_columns(
        residual_k=pl.when(pl.col("reason").is_null()).then(pl.Series(residual_k)),
        component=pl.lit("gearbox"),
        signal=pl.lit(signal),
        method=pl.lit("linear"),
        inputs=pl.lit("own"),
        fence_k=3.0,
        held_out_rmse_k=1.0,
    )


def described(alarms):
    return [asdict(alarm) for alarm in alarms]


@pytest.mark.parametrize("seed", range(3))
def test_alarms_after_any_quiet_midnight_are_those_of_the_whole_history(seed):
    rng = np.random.default_rng(seed)
    own, *peers = (pl.concat(random_scores(rng, name) for name in "ab") for _ in range(4))
    scada = own.pivot("signal", index="ts", values="residual_k").with_columns(
        interval_s=3600, power_kw=pl.Series(rng.uniform(100, 2000, len(HOURS)))
    )
    record = TurbineRecord(scada, {"gearbox": ["a", "b"]}, logbook=logbook(rng.uniform(60, 200)))
    (whole,) = monitor_components(record, own, peers, DEFAULT, levels := DailyLevels())
    stored, alarms = pl.concat(levels.rows()), whole.alarms()

    midnights = HOURS.filter(HOURS.dt.hour() == 0)
    is_quiet = whole.is_quiet_at(midnights)
    assert len(alarms) >= 3
    assert 0.1 < is_quiet.mean() < 0.9
    # The first and last quiet midnights of a stretch are where anything overlooked would show.
    edges = midnights.filter(is_quiet & ~(is_quiet.shift() & is_quiet.shift(-1)).fill_null(True))
    for midnight in edges:
        recent = own.filter(pl.col("ts") >= midnight - LEAD_IN)
        (resumed,) = monitor_components(
            record, recent, peers, DEFAULT, DailyLevels(stored, midnight.date())
        )
        later = [alarm for alarm in alarms if alarm.episode.raised_at > midnight]
        assert described(resumed.alarms()) == described(later), midnight
        onwards = midnights > midnight - timedelta(days=1)
        assert resumed.is_quiet_at(midnights.filter(onwards)).equals(is_quiet.filter(onwards))
