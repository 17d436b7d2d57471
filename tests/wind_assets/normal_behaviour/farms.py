"""A simulated turbine and its fitted models, made once for all the temperature tests."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import polars as pl

from wind_assets.normal_behaviour.alarms.components import monitor_components
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.training.frozen import fit_frozen
from wind_assets.simulator import COMPONENTS, simulate_farm

DEFAULT = NormalBehaviourSettings()
BEARING, OIL = COMPONENTS["gearbox"]
TRAINING_DAYS = 60


def day(number):
    return datetime(2023, 1, 1, tzinfo=UTC) + timedelta(days=number)


@cache
def healthy():
    return TurbineRecord(simulate_farm(["T01"], n_days=200), COMPONENTS)


@cache
def models():
    return fit_frozen(healthy().known_at(day(TRAINING_DAYS)), DEFAULT).models


def with_rows(scada, **changes):
    return replace(healthy(), scada=scada, **changes)


def gearbox(scada, **changes):
    return with_rows(scada, components={"gearbox": [BEARING, OIL]}, **changes)


def logbook(*days, component="GEARBOX"):
    return pl.DataFrame({"ts": [day(number) for number in days], "component": component})


def score(record):
    return score_temperatures(record, models(), DEFAULT.models)


def alarms_of(record):
    return find_alarms(record, score(record), [], DEFAULT)


def find_alarms(record, scores, peer_scores, settings):
    """Give the alarms of a whole history, in order of raising."""
    monitors = monitor_components(record, scores, peer_scores, settings)
    alarms = [alarm for monitor in monitors for alarm in monitor.alarms()]
    return sorted(alarms, key=lambda alarm: (alarm.episode.raised_at, alarm.component))
