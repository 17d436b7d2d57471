"""Novelty's columns of ``wind.scores``, and the hourly shortfall that is stored beside them."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.intake.tables import DAY, TURBINE

SCORE_COLUMNS = (
    Column(
        "novelty_p",
        "DOUBLE",
        "Share of healthy records in a like wind that were at least this unusual. It is not "
        "the chance of a fault.",
    ),
    Column(
        "novelty_reason",
        "VARCHAR",
        "Why `novelty_p` is null.",
        choices=(
            "no_model",
            "no_valid_data",
            "above_cut_out",
            "calm",
            "stopped_in_wind",
            "curtailed",
            "not_producing",
            "rotor_out_of_range",
            "rare_wind",
            "warming_up",
        ),
    ),
    Column(
        "band_side",
        "VARCHAR",
        "Where power lies against the quantile band.",
        choices=("below", "inside", "above"),
    ),
    Column("is_curtailed", "BOOLEAN", "A limit held power down, so it raises no alarm."),
    Column(
        "healthy_power_kw",
        "DOUBLE",
        "Median power of the healthy training days in this weather, which alarms compare with.",
    ),
    Column("novelty_model_id", "VARCHAR", "The novelty model in `wind.models`."),
    Column("novelty_in_training", "BOOLEAN", "The row lies in that model's training window."),
)
PERFORMANCE_HOURS = Table(
    "wind.performance_hours",
    "One row per turbine and hour of free running: what performance alarms are computed from.",
    (
        SITE,
        TURBINE,
        DAY,
        Column("ts", "TIMESTAMPTZ", "Start of the hour.", is_required=True),
        Column("wind_speed_ms", "DOUBLE", "Mean wind speed."),
        Column("wind_direction_deg", "DOUBLE", "The hour's first wind direction."),
        Column("healthy_power_kw", "DOUBLE", "Mean healthy power."),
        Column("shortfall", "DOUBLE", "Share of healthy power missing; each row at most 0.3."),
        Column("precision", "DOUBLE", "The hour's weight: the inverse of that share's variance."),
    ),
    key=("site", "turbine", "ts"),
)
