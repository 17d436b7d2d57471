"""The tables of temperature scores, by hour and by day."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.intake.tables import DAY, TURBINE
from wind_assets.normal_behaviour.alarms.trend import LEVELS
from wind_assets.normal_behaviour.scoring import REASONS

COMPONENT = Column("component", "VARCHAR", "As declared under `temperatures`.", is_required=True)
SIGNAL = Column("signal", "VARCHAR", "Its column in `wind.checked_scada`.", is_required=True)

TEMPERATURE_SCORES = Table(
    "wind.temperature_scores",
    "One row per turbine, hour with data, temperature and model: what was measured, and what a "
    "healthy turbine would have shown.",
    (
        SITE,
        TURBINE,
        DAY,
        Column("ts", "TIMESTAMPTZ", "Start of the UTC hour.", is_required=True),
        COMPONENT,
        SIGNAL,
        Column("method", "VARCHAR", "The model's name in the settings.", is_required=True),
        Column("measured_c", "DOUBLE", "Mean reading; while producing, if the hour was scored."),
        Column("expected_c", "DOUBLE", "The model's estimate."),
        Column("residual_k", "DOUBLE", "Measured minus expected: positive is too warm."),
        Column("reason", "VARCHAR", "Why there is no residual.", choices=REASONS),
        Column("inputs", "VARCHAR", "The set of inputs used: a smaller one if any was missing."),
        Column("fence_k", "DOUBLE", "Skew-adjusted boxplot fence of held-out absolute residuals."),
        Column("held_out_rmse_k", "DOUBLE", "The model's error on hours it did not learn from."),
        Column("held_out_ss4", "DOUBLE", "Its Taylor skill score on those hours; 1 is best."),
        Column("model_id", "VARCHAR", "The model, in `wind.models`."),
        Column("in_training", "BOOLEAN", "The day lies in that model's training window."),
    ),
    key=("site", "turbine", "signal", "method", "ts"),
)
TEMPERATURE_DAYS = Table(
    "wind.temperature_days",
    "One row per turbine, day with data and temperature: how much of it had an estimate, and how "
    "far it has drifted. The models are weighted as in the vote.",
    (
        SITE,
        TURBINE,
        DAY,
        COMPONENT,
        SIGNAL,
        Column("operating_hours", "INTEGER", "Hours with at least 40 minutes of production."),
        Column("estimated_hours", "INTEGER", "Those of them for which any model had an estimate."),
        Column("estimated_share", "DOUBLE", "`estimated_hours` over `operating_hours`."),
        Column("residual_k", "DOUBLE", "The day's mean of measured minus expected."),
        Column("baseline_k", "DOUBLE", "The usual residual of late, which rises are held against."),
        Column(
            "drift_k",
            "DOUBLE",
            "The 10-day mean residual over the frozen reference, which shows a very slow fault.",
        ),
    ),
    key=("site", "turbine", "signal", "day"),
)


def _levels_table(name: str) -> Table:
    return Table(
        name,
        "One row per turbine, series of residuals, spell between repairs and day: mean levels.",
        (
            SITE,
            TURBINE,
            DAY,
            SIGNAL,
            Column("series", "VARCHAR", "Whose residuals of that signal they are."),
            Column("spell", "INTEGER", "Repairs logged before."),
            Column("residual_k", "DOUBLE", "The day's mean."),
            *(Column(level, "DOUBLE", "A running mean at the day's end.") for level in LEVELS),
        ),
        key=("site", "turbine", "day", "signal", "series", "spell"),
    )


DAY_LEVELS = _levels_table("interim.wind_temperature_day_levels")
ALARM_LEVELS = _levels_table("interim.wind_temperature_alarm_levels")
QUIET_DAYS = Table(
    "interim.wind_temperature_quiet_days",
    "One row per turbine, component and day that began with no alarm open or pending.",
    (SITE, TURBINE, DAY, COMPONENT),
    key=("site", "turbine", "day", "component"),
)
DAILY_HEAT = Table(
    "interim.wind_daily_heat",
    "One row per turbine, day, temperature and class of load.",
    (
        SITE,
        TURBINE,
        DAY,
        SIGNAL,
        Column("load_class", "INTEGER", "From 1, the lowest."),
        *(
            Column(name, "DOUBLE", "As `daily_heat` gives it.")
            for name in ("hours", "load", "mean_c")
        ),
    ),
    key=("site", "turbine", "day", "signal", "load_class"),
)
