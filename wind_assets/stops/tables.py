"""The tables of state episodes, and of how often turbines stop."""

from shared.lake.schema import SITE, Column, Table, with_interval
from wind_assets.intake.tables import TURBINE
from wind_assets.labels.tables import STATE
from wind_assets.stops.spells import MIN_STOP_H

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
    ),
    key=("site", "turbine", "start_ts"),
)


def _fitted_mean(name: str, description: str) -> tuple[Column, ...]:
    return (
        *with_interval(name, "_hours", description),
        Column(f"{name}_distribution", "VARCHAR", "The distribution that it is the mean of."),
    )


STOP_RELIABILITY = Table(
    "wind.stop_reliability",
    f"One row per turbine: how often it stops for {MIN_STOP_H:g} h or more, whatever the cause, "
    "and for how long.",
    (
        SITE,
        TURBINE,
        Column("n_stops", "INTEGER", "Stops seen.", is_required=True),
        Column("up_hours", "DOUBLE", "Time between stops, calms included and long gaps not."),
        Column("down_hours", "DOUBLE", "Time in stops, with any calm within them."),
        *_fitted_mean("mtbf", "Mean time from a restart to the next stop."),
        *_fitted_mean("mttr", "Mean time from a stop to the restart."),
        Column("reason", "VARCHAR", "Why a mean is null, or rests on a constant rate."),
    ),
    key=("site", "turbine"),
)
