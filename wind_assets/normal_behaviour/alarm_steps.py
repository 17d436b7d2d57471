"""The temperature rows of ``wind.alarms``, each component taken up from its last quiet day."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import polars as pl

from shared.days import ONE_DAY, start_of
from shared.lake.quoting import literals
from shared.pipeline.step import Input, Outputs
from shared.pipeline.work import Work
from wind_assets.alarms.table import ALARMS, SERIOUS_SIZE_K
from wind_assets.normal_behaviour.alarms import LEAD_IN, ComponentWatch, watch_components
from wind_assets.normal_behaviour.description import TemperatureAlarm
from wind_assets.normal_behaviour.diagnosis import LOOK_BACK
from wind_assets.normal_behaviour.fleet import MIN_PEERS, with_fleet_residual
from wind_assets.normal_behaviour.memory import Memory
from wind_assets.normal_behaviour.model_kind import turbine_record
from wind_assets.normal_behaviour.record import nearest_peers
from wind_assets.normal_behaviour.steps import TEMPERATURE_STEP, levels_to_store, own_scores, recall
from wind_assets.normal_behaviour.tables import ALARM_LEVELS, QUIET_DAYS, TEMPERATURE_SCORES
from wind_assets.quality.steps import CHECKED_SCADA, CHECKED_STEP
from wind_assets.raw import FAILURES
from wind_assets.settings import WindSite
from wind_assets.turbines import TURBINES, TURBINES_STEP


def _compares_with_fleet(site: WindSite) -> bool:
    return bool(site.temperatures) and site.normal_behaviour.compare_with_fleet


TEMPERATURE_INPUTS = (
    Input(TEMPERATURE_STEP, peers=_compares_with_fleet),
    Input(TURBINES_STEP, peers=_compares_with_fleet),
    Input(CHECKED_STEP),
    Input(FAILURES),
)


def temperature_alarms(work: Work) -> Outputs:
    """Give a turbine's temperature episodes, and what a later run needs to carry on."""
    if not work.settings.temperatures:
        return {}
    alarms, quiet_days, memories = [], [], []
    for since, components in _restarts(work).items():
        memory = recall(work, ALARM_LEVELS, since)
        watches = _watch(work, components, since, memory)
        is_over = pl.col("raised_at") <= start_of(memory.since)
        alarms.append(work.stored(ALARMS).filter(is_over, pl.col("component").is_in(components)))
        alarms.append(ALARMS.frame([_row(alarm) for own in watches for alarm in own.alarms()]))
        quiet_days += [_quiet_days(work, name, watches) for name in components]
        memories.append(memory)
    return {
        ALARMS: pl.concat(alarms),
        QUIET_DAYS: pl.concat(quiet_days),
        ALARM_LEVELS: levels_to_store(work, ALARM_LEVELS, *memories),
    }


def _restarts(work: Work) -> dict[date | None, list[str]]:
    """Group the components by their last quiet day that still stands; None without one."""
    quiet = work.stored(QUIET_DAYS).filter(pl.col("day") <= (work.since or date.min))
    last_quiet = dict(quiet.group_by("component").agg(pl.col("day").max()).rows())
    restarts: dict[date | None, list[str]] = {}
    for component in work.settings.temperatures:
        restarts.setdefault(last_quiet.get(component), []).append(component)
    return restarts


def _watch(
    work: Work, components: Sequence[str], since: date | None, memory: Memory
) -> list[ComponentWatch]:
    first_day = since - LEAD_IN if since else work.span[0]
    which = f"component IN {literals(components)}"
    scores = own_scores(work, first_day, which)
    if scores.is_empty():
        return []
    scada = work.read(CHECKED_SCADA, days=(first_day - LOOK_BACK, work.span[1]))
    record = replace(turbine_record(work, scada), logbook=work.read(FAILURES.table))
    scores = with_fleet_residual(scores, _peer_residuals(work, first_day, which))
    return watch_components(record, scores, work.settings.normal_behaviour, memory)


def _peer_residuals(work: Work, first_day: date, which: str) -> list[pl.DataFrame]:
    if not _compares_with_fleet(work.settings):
        return []
    peers = nearest_peers(work.unit, work.read(TURBINES, peers=True)["turbine"])
    if len(peers) < MIN_PEERS:
        return []
    residuals = work.read(
        TEMPERATURE_SCORES,
        columns=["residual_k"],
        peers=peers,
        days=(first_day, work.span[1]),
        where=f"{which} AND residual_k IS NOT NULL",
    )
    return residuals.partition_by("turbine")


def _quiet_days(work: Work, component: str, watches: Iterable[ComponentWatch]) -> pl.DataFrame:
    first, last = max(work.since or date.min, work.span[0]), work.span[1] + ONE_DAY
    midnights = pl.datetime_range(start_of(first), start_of(last), "1d", eager=True)
    for watch in watches:
        if watch.component == component:
            midnights = midnights.filter(watch.is_quiet_at(midnights))
    return midnights.dt.date().to_frame("day").with_columns(component=pl.lit(component))


def _row(alarm: TemperatureAlarm) -> dict[str, Any]:
    row = asdict(alarm)
    severity = alarm.size_k and round(abs(alarm.size_k) / SERIOUS_SIZE_K, 2)
    return row.pop("episode") | row | {"evidence": alarm.sentence(), "severity": severity}
