"""The ``wind.labels`` asset."""

import polars as pl

from shared.lake.schema import SITE, TS, Column, Table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.labels import states
from wind_assets.labels.model_kind import LABELS_KIND, label, with_evidence
from wind_assets.labels.reasons import STATE_OF_REASON
from wind_assets.models import MODELS, MODELS_STEP
from wind_assets.quality.steps import CHECKED_SCADA, CHECKED_STEP
from wind_assets.raw import CORRECTIONS, DAY, EVENTS, TURBINE, WIND

STATE = Column("state", "VARCHAR", "The operating state.", is_required=True, choices=states.STATES)

LABELS = Table(
    "wind.labels",
    "One row per turbine and interval received, with its operating state and who decided it.",
    (
        SITE,
        TURBINE,
        DAY,
        TS,
        STATE,
        Column(
            "source",
            "VARCHAR",
            "What decided: a correction, the status log, a model or a rule.",
            is_required=True,
            choices=(states.FROM_CORRECTION, states.FROM_LOG, states.FROM_MODEL, states.FROM_RULE),
        ),
        Column(
            "reason",
            "VARCHAR",
            "The rule that gives this state, or `corrected`, `classified` or `outlier`.",
            is_required=True,
            choices=(*STATE_OF_REASON, "corrected", "classified", "outlier"),
        ),
        Column(
            "probability",
            "DOUBLE",
            "A model's probability, a rule's uncalibrated confidence, or 1 for a correction or "
            "log. Null where a rule or model says `unknown`.",
        ),
        Column("rule_state", "VARCHAR", "What the rules and the status log say."),
        Column("model_state", "VARCHAR", "What a learnt model says; null without one."),
        *(
            Column(name, "DOUBLE", f"A classifier's probability of `{state}`.")
            for state, name in zip(states.LEARNT_STATES, states.PROBABILITIES, strict=True)
        ),
        Column("reference_power_kw", "DOUBLE", "The median curve that the rules compare with."),
        Column("model_id", "VARCHAR", "The labeller, in `wind.models`; null until one is fitted."),
        Column("in_training", "BOOLEAN", "The day lies in that labeller's training window."),
    ),
    key=("site", "turbine", "ts"),
)


def _label(work: Work) -> Outputs:
    rows = with_evidence(work, work.read(CHECKED_SCADA), work.unit)
    models = MODELS.active(work, LABELS_KIND.name)
    labels = label(work, rows, models).hstack(rows.select("day", "ts"))
    if models:
        labels = labels.with_columns(
            model_id=pl.lit(models[0].model_id), in_training=models[0].was_trained_on()
        )
    return {LABELS: labels}


LABELS_STEP = Step(
    WIND,
    Grain.DAY,
    (LABELS,),
    inputs=(
        Input(CHECKED_STEP, days_before=1, days_after=1),
        Input(MODELS_STEP),
        # An entry with no end reaches into the next day.
        Input(EVENTS, days_before=1),
        Input(CORRECTIONS),
    ),
    compute=_label,
    settings=LABELS_KIND.settings,
    revision=2,
)
