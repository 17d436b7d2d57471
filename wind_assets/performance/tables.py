"""The days behind performance alarms."""

from shared.lake.schema import SITE, Column, Table
from wind_assets.intake.tables import DAY, TURBINE

PERFORMANCE_DAYS = Table(
    "wind.performance_days",
    "One row per turbine and finished day of free running: the evidence for performance alarms.",
    (
        SITE,
        TURBINE,
        DAY,
        Column("own_loss_pct", "DOUBLE", "Power missing against the turbine's healthy curve."),
        Column("neighbours_loss_pct", "DOUBLE", "The same for its neighbours; null without any."),
        Column("baseline_pct", "DOUBLE", "The usual difference of the two in recent weeks."),
        Column("net_loss_pct", "DOUBLE", "Own loss less neighbours and baseline; alarms use it."),
        Column(
            "wind_excess_pct",
            "DOUBLE",
            "Apparent loss from the anemometer reading above what the neighbours' wind implies.",
        ),
        Column("weight", "DOUBLE", "How much the day counts: about 1, and less in light wind."),
        Column(
            "verdict",
            "VARCHAR",
            "The episode that the day lies in. An anemometer's drift raises no alarm.",
            is_required=True,
            choices=("no_alarm", "loss", "anemometer_drift"),
        ),
    ),
    key=("site", "turbine", "day"),
)
PERFORMANCE_SUMS = Table(
    "interim.wind_performance_sums",
    "One row per turbine and finished day of free running: its hours, summed up.",
    (
        SITE,
        TURBINE,
        DAY,
        *(
            Column(name, "DOUBLE", "As `sum_days` gives it.")
            for name in ("precision", "own_loss", "neighbours_loss", "loss", "wind_excess")
        ),
    ),
    key=PERFORMANCE_DAYS.key,
)
