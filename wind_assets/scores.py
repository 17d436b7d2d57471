"""The ``wind.scores`` asset: expected power, loss and novelty of every interval."""

import polars as pl

from shared.lake.schema import SITE, TS, Column, Table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import DAY, MODELS, TURBINE
from wind_assets.labels.episodes import daily_runs
from wind_assets.labels.steps import LABELS_STEP
from wind_assets.labels.tables import CAUSE, LABELS, LOG_COLUMNS, STATE
from wind_assets.novelty import steps as novelty
from wind_assets.novelty.p_values import MARGIN_DAYS
from wind_assets.novelty.settings import NoveltySite
from wind_assets.novelty.shortfall import summarise_hours
from wind_assets.novelty.tables import PERFORMANCE_HOURS
from wind_assets.novelty.tables import SCORE_COLUMNS as NOVELTY_COLUMNS
from wind_assets.power_curves import steps as power_curves
from wind_assets.power_curves.tables import SCORE_COLUMNS as CURVE_COLUMNS
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA, usable_rows

SCORES = Table(
    "wind.scores",
    "One row per turbine and interval: the power it should have made, what it lost, and how "
    "unusual it was.",
    (SITE, TURBINE, DAY, TS, *CURVE_COLUMNS, *NOVELTY_COLUMNS),
    key=("site", "turbine", "ts"),
)
STATE_RUNS = Table(
    "interim.wind_state_runs",
    "One row per turbine, run of one state within a day, and source and reason of its labels.",
    (
        SITE,
        TURBINE,
        DAY,
        Column("start_ts", "TIMESTAMPTZ", "Start of the whole run."),
        Column("end_ts", "TIMESTAMPTZ", "End of the whole run."),
        STATE,
        *(Column(name, "VARCHAR", "As in `wind.labels`.") for name in ("source", "reason")),
        Column("n_rows", "INTEGER", "Intervals with that source and reason."),
        Column("duration_s", "INTEGER", "Their length."),
        Column("disputed_s", "INTEGER", "The part in which rules and a learnt model disagree."),
        Column("energy_kwh", "DOUBLE", "Their measured energy."),
        Column("lost_energy_kwh", "DOUBLE", "Their lost energy."),
        CAUSE,
        *LOG_COLUMNS,
        Column("peak_kw", "DOUBLE", "Their highest power."),
        Column("wind_direction_deg", "DOUBLE", "Their mean wind direction."),
    ),
    key=("site", "turbine", "start_ts", "source", "reason"),
)
_LABEL_COLUMNS = (
    "state",
    "source",
    "reason",
    "rule_state",
    "model_state",
    "cause",
    "category",
    "code",
    "message",
    "wind_fault",
    "neighbours_wind_ms",
)


def _score(work: Work[NoveltySite]) -> Outputs:
    labels = work.read(LABELS, columns=_LABEL_COLUMNS).select("ts", *_LABEL_COLUMNS)
    rows = usable_rows(work.read(CHECKED_SCADA)).join(labels, "ts", "left", maintain_order="left")
    rows = rows.with_columns(rows["state"].fill_null("unknown"))
    # Novelty is measured against the turbine's own anemometer, and only while that is sound.
    is_sound = pl.col("is_valid") & pl.col("wind_fault").is_null()
    scored = novelty.score(work, power_curves.score(work, rows).with_columns(is_valid=is_sound))
    hours = summarise_hours(scored) if "healthy_power_kw" in scored else PERFORMANCE_HOURS.empty()
    runs = daily_runs(scored.drop_nulls("source"))
    return {SCORES: scored, PERFORMANCE_HOURS: hours, STATE_RUNS: runs}


def _days_before(site: NoveltySite) -> int:
    """A day needs the last one's wind and curtailment, and the sequential mode five weeks."""
    return MARGIN_DAYS if site.novelty.mode == "sequential" else 1


SCORES_STEP = Step(
    WIND,
    Grain.DAY,
    (SCORES, PERFORMANCE_HOURS, STATE_RUNS),
    inputs=(
        Input(CHECKED_STEP, days_before=_days_before),
        Input(LABELS_STEP, days_before=_days_before),
        Input(MODELS),
    ),
    compute=_score,
    settings=lambda site, turbine: (site.spec(turbine), site.power_curves, site.novelty),
    revision=3,
)
