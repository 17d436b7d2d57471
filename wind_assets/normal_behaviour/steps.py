"""The assets of temperature scores, by hour and by day."""

from dataclasses import replace
from datetime import date

import polars as pl

from shared.lake.schema import Table, conform
from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.models import MODELS, MODELS_STEP
from wind_assets.normal_behaviour.daily import temperature_days
from wind_assets.normal_behaviour.hourly import peer_column
from wind_assets.normal_behaviour.memory import Memory
from wind_assets.normal_behaviour.model_kind import (
    NORMAL_BEHAVIOUR_KIND,
    site_components,
    turbine_record,
    unpack,
    uses_peers,
)
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.tables import DAY_LEVELS, TEMPERATURE_DAYS, TEMPERATURE_SCORES
from wind_assets.normal_behaviour.trend import WARM_UP
from wind_assets.quality.steps import CHECKED_SCADA, CHECKED_STEP
from wind_assets.raw import FAILURES, WIND
from wind_assets.settings import WindSite

_WATCHED = (
    "component",
    "expected_c",
    "residual_k",
    "reason",
    "inputs",
    "fence_k",
    "held_out_rmse_k",
    "held_out_ss4",
)


def _has_temperatures(site: WindSite) -> bool:
    return bool(site.temperatures)


def _score(work: Work) -> Outputs:
    site: WindSite = work.settings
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
    scores = scores.join(names, on=["signal", "method"], how="left").with_columns(
        day=pl.col("ts").dt.date()
    )
    has_model = pl.col("model_id").is_not_null()
    in_training = pl.when(has_model).then(stored[0].was_trained_on()) if stored else None
    # A preset may declare temperatures that the files lack.
    is_there = has_model | pl.col("measured_c").is_not_null()
    return {TEMPERATURE_SCORES: scores.filter(is_there).with_columns(in_training=in_training)}


TEMPERATURE_STEP = Step(
    WIND,
    Grain.DAY,
    (TEMPERATURE_SCORES,),
    inputs=(Input(CHECKED_STEP, days_before=1, peers=uses_peers), Input(MODELS_STEP)),
    compute=_score,
    settings=lambda site, turbine: (site.temperatures, site.normal_behaviour.models),
    applies=_has_temperatures,
)


def own_scores(work: Work, first_day: date, where: str = "true") -> pl.DataFrame:
    """Read one turbine at a time, as a batch of turbines has millions of rows."""
    return work.read(TEMPERATURE_SCORES, columns=_WATCHED, days=(first_day, date.max), where=where)


def recall(work: Work, table: Table, since: date | None) -> Memory:
    """Load the levels that a step has stored for the days before ``since``."""
    return Memory(work.read(table, days=(date.min, since)), since) if since else Memory()


def levels_to_store(work: Work, table: Table, *memories: Memory) -> pl.DataFrame:
    """Give the memories' days that the lake does not hold already."""
    noted = [days for memory in memories for days in memory.rows()]
    days = conform(pl.concat(noted), table.columns) if noted else table.empty()
    return days.filter(pl.col("day") >= (work.since or date.min))


def _summarise_days(work: Work) -> Outputs:
    memory = recall(work, DAY_LEVELS, work.since)
    days = [work.stored(TEMPERATURE_DAYS).filter(pl.col("day") < memory.since)]
    scores = own_scores(work, work.since - WARM_UP if work.since else date.min)
    if not scores.is_empty():
        logged = TurbineRecord(
            pl.DataFrame(), site_components(work.settings), logbook=work.read(FAILURES.table)
        )
        fresh = temperature_days(logged, scores, work.settings.normal_behaviour, memory)
        days.append(conform(fresh, TEMPERATURE_DAYS.columns))
    return {
        TEMPERATURE_DAYS: pl.concat(days),
        DAY_LEVELS: levels_to_store(work, DAY_LEVELS, memory),
    }


def _preview_days(work: Work, outputs: Outputs) -> str:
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
    revision=2,
    resumes=True,
    preview=_preview_days,
)
