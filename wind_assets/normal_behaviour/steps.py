"""The assets of temperature scores by hour and by day, and the temperature rows of alarms."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import date
from typing import Any

import polars as pl

from shared.days import ONE_DAY, start_of
from shared.lake.quoting import literals
from shared.lake.schema import Table, conform
from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.alarms.tables import ALARMS, SERIOUS_SIZE_K
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import FAILURES, MODELS
from wind_assets.neighbours.model_kind import NEIGHBOURS_KIND, neighbours_in
from wind_assets.normal_behaviour.alarms.components import (
    LEAD_IN,
    ComponentMonitor,
    monitor_components,
)
from wind_assets.normal_behaviour.alarms.days import temperature_days
from wind_assets.normal_behaviour.alarms.diagnosis import LOOK_BACK, TemperatureAlarm
from wind_assets.normal_behaviour.alarms.trend import WARM_UP, DailyLevels
from wind_assets.normal_behaviour.alarms.vote import MIN_PEERS
from wind_assets.normal_behaviour.heat import daily_heat
from wind_assets.normal_behaviour.inputs import peer_column
from wind_assets.normal_behaviour.model_kind import (
    NORMAL_BEHAVIOUR_KIND,
    turbine_record,
    unpack,
    uses_peers,
)
from wind_assets.normal_behaviour.record import TurbineRecord, nearest_peers
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSite
from wind_assets.normal_behaviour.tables import (
    ALARM_LEVELS,
    DAILY_HEAT,
    DAY_LEVELS,
    QUIET_DAYS,
    TEMPERATURE_DAYS,
    TEMPERATURE_SCORES,
)
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA
from wind_assets.turbines import TURBINES, TURBINES_STEP

_SCORE_COLUMNS = (
    "component",
    "expected_c",
    "residual_k",
    "reason",
    "inputs",
    "fence_k",
    "held_out_rmse_k",
    "held_out_ss4",
)


def _has_temperatures(site: NormalBehaviourSite) -> bool:
    return bool(site.components)


def _score(work: Work[NormalBehaviourSite]) -> Outputs:
    site = work.settings
    record = turbine_record(work, work.read(CHECKED_SCADA, peers=uses_peers(site)))
    if record.scada.is_empty() or not record.signals():
        return {}
    stored = MODELS.active(work, NORMAL_BEHAVIOUR_KIND.name)
    models = unpack(stored)
    used = {name for model in models for variant in model.variants for name in variant.inputs}
    peers = {
        peer: rows
        for peer, rows in record.peers.items()
        if any(peer_column(peer, signal) in used for _, signal in record.signals())
    }
    scores = score_temperatures(replace(record, peers=peers), models, site.normal_behaviour.models)

    names = pl.DataFrame(
        [(model.target, model.method, model.model_id) for model in stored],
        schema=dict.fromkeys(("signal", "method", "model_id"), pl.String),
        orient="row",
    )
    scores = scores.join(names, on=["signal", "method"], how="left")
    scores = scores.with_columns(day=pl.col("ts").dt.date())
    has_model = pl.col("model_id").is_not_null()
    in_training = pl.when(has_model).then(stored[0].was_trained_on()) if stored else None
    # A preset may declare temperatures that the files lack.
    is_there = has_model | pl.col("measured_c").is_not_null()
    temperatures = [signal for own in site.temperature_columns.values() for signal in own]
    return {
        TEMPERATURE_SCORES: scores.filter(is_there).with_columns(in_training=in_training),
        DAILY_HEAT: daily_heat(record.scada, temperatures, site.spec(work.unit).rated_power_kw),
    }


TEMPERATURE_STEP = Step(
    WIND,
    Grain.DAY,
    (TEMPERATURE_SCORES, DAILY_HEAT),
    inputs=(Input(CHECKED_STEP, days_before=1, peers=uses_peers), Input(MODELS)),
    compute=_score,
    settings=lambda site, turbine: (
        site.components,
        site.normal_behaviour.models,
        site.spec(turbine),
    ),
    revision=2,
    applies=_has_temperatures,
)


def own_scores(
    work: Work[NormalBehaviourSite], first_day: date, where: str = "true"
) -> pl.DataFrame:
    """Read one turbine at a time, as a batch of turbines has millions of rows."""
    return work.read(
        TEMPERATURE_SCORES, columns=_SCORE_COLUMNS, days=(first_day, date.max), where=where
    )


def stored_levels(work: Work[NormalBehaviourSite], table: Table, since: date | None) -> DailyLevels:
    """Load the levels that a step has stored for the days before ``since``."""
    return DailyLevels(work.read(table, days=(date.min, since)), since) if since else DailyLevels()


def levels_to_store(
    work: Work[NormalBehaviourSite], table: Table, *all_levels: DailyLevels
) -> pl.DataFrame:
    """Give the days' levels that the lake does not hold already."""
    noted = [days for levels in all_levels for days in levels.rows()]
    days = conform(pl.concat(noted), table.columns) if noted else table.empty()
    return days.filter(pl.col("day") >= (work.since or date.min))


def _summarise_days(work: Work[NormalBehaviourSite]) -> Outputs:
    levels = stored_levels(work, DAY_LEVELS, work.since)
    days = [work.stored(TEMPERATURE_DAYS).filter(pl.col("day") < levels.since)]
    scores = own_scores(work, work.since - WARM_UP if work.since else date.min)
    if not scores.is_empty():
        logged = TurbineRecord(
            pl.DataFrame(), work.settings.components, logbook=work.read(FAILURES.table)
        )
        fresh = temperature_days(logged, scores, work.settings.normal_behaviour, levels)
        days.append(conform(fresh, TEMPERATURE_DAYS.columns))
    return {
        TEMPERATURE_DAYS: pl.concat(days),
        DAY_LEVELS: levels_to_store(work, DAY_LEVELS, levels),
    }


def _preview_days(work: Work[NormalBehaviourSite], outputs: Outputs) -> str:
    days = outputs[TEMPERATURE_DAYS]
    return markdown_table(
        days.group_by("component", "signal", maintain_order=True).agg(
            estimated_share=pl.col("estimated_hours").sum() / pl.col("operating_hours").sum(),
            latest_drift_k=pl.col("drift_k").drop_nulls().last(),
        )
    )


TEMPERATURE_DAYS_STEP = Step(
    WIND,
    Grain.UNIT,
    (TEMPERATURE_DAYS, DAY_LEVELS),
    inputs=(Input(TEMPERATURE_STEP), Input(FAILURES)),
    compute=_summarise_days,
    settings=lambda site, turbine: site.normal_behaviour.vote_weight,
    applies=_has_temperatures,
    revision=3,
    resumes=True,
    preview=_preview_days,
)


def _compares_with_fleet(site: NormalBehaviourSite) -> bool:
    return bool(site.components) and site.normal_behaviour.compare_with_fleet


TEMPERATURE_INPUTS = (
    Input(TEMPERATURE_STEP, peers=_compares_with_fleet),
    Input(TURBINES_STEP, peers=_compares_with_fleet),
    Input(CHECKED_STEP),
    Input(FAILURES),
    Input(MODELS),
)


def temperature_alarms(work: Work[NormalBehaviourSite]) -> Outputs:
    """Give a turbine's temperature episodes, and what a later run needs to carry on."""
    if not work.settings.components:
        return {}
    alarms, quiet_days, all_levels = [], [], []
    for since, components in _restarts(work).items():
        levels = stored_levels(work, ALARM_LEVELS, since)
        monitors = _monitors(work, components, since, levels)
        is_over = pl.col("raised_at") <= start_of(levels.since)
        alarms.append(work.stored(ALARMS).filter(is_over, pl.col("component").is_in(components)))
        alarms.append(
            ALARMS.frame([_row(alarm, work.settings) for own in monitors for alarm in own.alarms()])
        )
        quiet_days += [_quiet_days(work, name, monitors) for name in components]
        all_levels.append(levels)
    return {
        ALARMS: pl.concat(alarms),
        QUIET_DAYS: pl.concat(quiet_days),
        ALARM_LEVELS: levels_to_store(work, ALARM_LEVELS, *all_levels),
    }


def _restarts(work: Work[NormalBehaviourSite]) -> dict[date | None, list[str]]:
    """Group the components by their last quiet day that still stands; None without one."""
    quiet = work.stored(QUIET_DAYS).filter(pl.col("day") <= (work.since or date.min))
    last_quiet = dict(quiet.group_by("component").agg(pl.col("day").max()).rows())
    restarts: dict[date | None, list[str]] = {}
    for component in work.settings.components:
        restarts.setdefault(last_quiet.get(component), []).append(component)
    return restarts


def _monitors(
    work: Work[NormalBehaviourSite],
    components: Sequence[str],
    since: date | None,
    levels: DailyLevels,
) -> list[ComponentMonitor]:
    first_day = since - LEAD_IN if since else work.span[0]
    which = f"component IN {literals(components)}"
    scores = own_scores(work, first_day, which)
    if scores.is_empty():
        return []
    scada = work.read(CHECKED_SCADA, days=(first_day - LOOK_BACK, work.span[1]))
    record = replace(
        turbine_record(work, scada),
        logbook=work.read(FAILURES.table),
        watched=work.settings.watched,
    )
    peers = _peer_residuals(work, first_day, which)
    return monitor_components(record, scores, peers, work.settings.normal_behaviour, levels)


def _peer_residuals(
    work: Work[NormalBehaviourSite], first_day: date, which: str
) -> list[pl.DataFrame]:
    if not _compares_with_fleet(work.settings):
        return []
    alike = neighbours_in(MODELS.active(work, NEIGHBOURS_KIND.name))
    peers = nearest_peers(work.unit, work.read(TURBINES, peers=True)["turbine"], alike)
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


def _quiet_days(
    work: Work[NormalBehaviourSite], component: str, monitors: Iterable[ComponentMonitor]
) -> pl.DataFrame:
    first, last = max(work.since or date.min, work.span[0]), work.span[1] + ONE_DAY
    midnights = pl.datetime_range(start_of(first), start_of(last), "1d", eager=True)
    for monitor in monitors:
        if monitor.component == component:
            midnights = midnights.filter(monitor.is_quiet_at(midnights))
    return midnights.dt.date().to_frame("day").with_columns(component=pl.lit(component))


def _row(alarm: TemperatureAlarm, site: NormalBehaviourSite) -> dict[str, Any]:
    row = asdict(alarm)
    severity = alarm.size_k and round(abs(alarm.size_k) / SERIOUS_SIZE_K, 2)
    return (
        row.pop("episode") | row | {"evidence": alarm.sentence(site.headers), "severity": severity}
    )
