"""The ``wind.alarms`` table, which performance and temperature alarms share."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.intake.tables import TURBINE

PERFORMANCE = "performance"
# The sizes that make a severity of 1.
SERIOUS_LOSS_PCT = 10.0
SERIOUS_SIZE_K = 10.0

ALARMS = Table(
    "wind.alarms",
    "One row per episode in which a turbine lost power or a component's temperature departed "
    "from normal.",
    (
        SITE,
        TURBINE,
        Column("component", "VARCHAR", "A declared one, or `performance`.", is_required=True),
        Column("started_at", "TIMESTAMPTZ", "When it began, judged in hindsight."),
        Column("raised_at", "TIMESTAMPTZ", "When it could first be known.", is_required=True),
        Column("ended_at", "TIMESTAMPTZ", "When it cleared; null while it is open."),
        Column(
            "severity",
            "DOUBLE",
            f"Its size on one scale for all components: 1 is {SERIOUS_LOSS_PCT:g}% of power "
            f"or {SERIOUS_SIZE_K:g} K.",
        ),
        Column(
            "diagnosis",
            "VARCHAR",
            "Whether the machine or a sensor is at fault, where the data can tell.",
            choices=("component", "sensor", "undetermined"),
        ),
        Column("evidence", "VARCHAR", "What was seen, in plain words."),
        Column("loss_pct", "DOUBLE", "Performance: the loss from `started_at` to `raised_at`."),
        Column("lost_energy_mwh", "DOUBLE", "Performance: energy lost in the whole episode."),
        Column("signals", "VARCHAR[]", "The signals that departed."),
        Column("models", "VARCHAR[]", "Temperatures: the models that alarmed."),
        Column("size_k", "DOUBLE", "Temperatures: the largest departure, negative for a fall."),
        Column("drift_k", "DOUBLE", "Temperatures: the largest drift from the training window."),
        Column(
            "fleet_median_k", "DOUBLE", "Temperatures: the other turbines' departure meanwhile."
        ),
        Column("size", "DOUBLE", "Other signals: the largest departure, negative for a fall."),
        Column("size_unit", "VARCHAR", "Other signals: the unit of `size`."),
    ),
    key=("site", "turbine", "component", "raised_at"),
)
