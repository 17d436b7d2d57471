"""The ``wind.labels`` table."""

from shared.lake.schema import SITE, TS, Column, Table
from wind_assets import states
from wind_assets.intake.tables import DAY, TURBINE
from wind_assets.labels.rules.reasons import STATE_OF_REASON
from wind_assets.neighbours.wind import DRIFTING, UNUSABLE, ZERO

STATE = Column("state", "VARCHAR", "The operating state.", is_required=True, choices=states.STATES)
CAUSE = Column("cause", "VARCHAR", "Why energy is lost; null if none is.", choices=states.CAUSES)
LOG_COLUMNS = (
    Column(
        "category",
        "VARCHAR",
        "The IEC 61400-26 category, from the log, a stop of the whole site or icing; else null.",
        choices=states.CATEGORIES,
    ),
    Column("code", "VARCHAR", "Code of the status log's entry that began first."),
    Column("message", "VARCHAR", "That entry's message."),
)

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
        Column(
            "reference_power_kw",
            "DOUBLE",
            "The rules' median curve. Expected power is in `wind.scores`.",
        ),
        Column("model_id", "VARCHAR", "The labeller, in `wind.models`; null until one is fitted."),
        Column("in_training", "BOOLEAN", "The day lies in that labeller's training window."),
        CAUSE,
        *LOG_COLUMNS,
        Column(
            "wind_fault",
            "VARCHAR",
            "What is wrong with its own wind speed, where the neighbours give a better one.",
            choices=(UNUSABLE, ZERO, DRIFTING),
        ),
        Column("neighbours_wind_ms", "DOUBLE", "That better wind speed."),
    ),
    key=("site", "turbine", "ts"),
)
