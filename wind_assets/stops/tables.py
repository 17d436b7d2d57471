"""The tables of state episodes, and of how often turbines stop."""

from shared.lake.schema import SITE, Column, Table, with_interval
from wind_assets.intake.tables import DAY, TURBINE
from wind_assets.labels.tables import CAUSE, LOG_COLUMNS, STATE
from wind_assets.stops.spells import MIN_STOP_H

SCHEDULE = Column("schedule", "VARCHAR", "The hours or the sector in which it recurs, if it does.")
STATE_EPISODES = Table(
    "wind.state_episodes",
    "One row per unbroken run of one state. A missing interval ends a run.",
    (
        SITE,
        TURBINE,
        Column("start_ts", "TIMESTAMPTZ", "Start of its first interval.", is_required=True),
        Column("end_ts", "TIMESTAMPTZ", "End of its last interval.", is_required=True),
        STATE,
        Column("duration_h", "DOUBLE", "How long it lasted.", is_required=True),
        Column("energy_kwh", "DOUBLE", "Measured energy; null with no usable power."),
        Column("lost_energy_kwh", "DOUBLE", "Sum of that column of `wind.scores`; null if none."),
        Column("source", "VARCHAR", "The commonest `source` of its labels."),
        Column("reason", "VARCHAR", "The commonest `reason` of its labels."),
        Column("disputed_h", "DOUBLE", "Time in which the rules and a learnt model disagree."),
        Column(
            "review_rank",
            "INTEGER",
            "Place in the turbine's review queue: most disputed first, then greatest loss. Null "
            "if corrected, or if there is neither dispute nor loss.",
        ),
        CAUSE,
        *LOG_COLUMNS,
        SCHEDULE,
        Column("wind_direction_deg", "DOUBLE", "Its mean wind direction."),
    ),
    key=("site", "turbine", "start_ts"),
)
STOPS = Table(
    "wind.stops",
    "One row per stop, however short, with its root cause. A calm does not end one.",
    (
        *STATE_EPISODES.columns[:4],
        Column("hours", "DOUBLE", "From its start to its end."),
        Column("lost_energy_kwh", "DOUBLE", "Energy lost; null if it is not known."),
        CAUSE,
        *LOG_COLUMNS,
        SCHEDULE,
    ),
    key=STATE_EPISODES.key,
)
LOSS_DAYS = Table(
    "wind.loss_days",
    "One row per turbine, day and cause of a loss. A stop on a schedule counts as `curtailed`.",
    (
        SITE,
        TURBINE,
        DAY,
        CAUSE,
        SCHEDULE,
        Column("hours", "DOUBLE", "How long it lasted that day."),
        Column("lost_energy_kwh", "DOUBLE", "Energy lost; null if it is not known."),
        Column("is_ongoing", "BOOLEAN", "It is this cause's last day, and the data ends with it."),
    ),
    key=("site", "turbine", "day", "cause", "schedule"),
)


def _fitted_mean(name: str, description: str) -> tuple[Column, ...]:
    return (
        *with_interval(name, "_hours", description),
        Column(f"{name}_distribution", "VARCHAR", "The distribution that it is the mean of."),
    )


STOP_RELIABILITY = Table(
    "wind.stop_reliability",
    f"One row per turbine: how often it stops for {MIN_STOP_H:g} h or more, and for how long.",
    (
        SITE,
        TURBINE,
        Column("n_stops", "INTEGER", "Stops seen, whatever their cause.", is_required=True),
        Column("up_hours", "DOUBLE", "Time between stops, calms included and long gaps not."),
        Column("down_hours", "DOUBLE", "Time in stops, with any calm within them."),
        *_fitted_mean("mtbf", "Mean time from a restart to the next forced stop."),
        *_fitted_mean("mttr", "Mean time from a forced stop to the restart."),
        Column("reason", "VARCHAR", "Why a mean is null, or rests on a constant rate."),
        Column("n_forced_stops", "INTEGER", "Those that are forced, or that nothing explains."),
    ),
    key=("site", "turbine"),
)
