"""The ``wind.stop_reliability`` asset."""

import polars as pl

from shared.lake.schema import SITE, Column, Table
from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.labels.episode_steps import EPISODES_STEP, STATE_EPISODES
from wind_assets.raw import TURBINE, WIND
from wind_assets.stops.spells import MIN_STOP_H, find_spells


def _fitted_mean(name: str, description: str) -> tuple[Column, ...]:
    return (
        Column(f"{name}_hours", "DOUBLE", description),
        Column(f"{name}_low_hours", "DOUBLE", "Lower end of its 95% interval."),
        Column(f"{name}_high_hours", "DOUBLE", "Upper end of its 95% interval."),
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
        Column("reason", "VARCHAR", "Why a mean is null."),
    ),
    key=("site", "turbine"),
)


def _estimate(work: Work) -> Outputs:
    # Imported here: the fits need SciPy, which most commands do not.
    from wind_assets.stops.indices import stop_indices

    episodes = work.read(STATE_EPISODES, columns=["end_ts", "state", "energy_kwh"])
    return {STOP_RELIABILITY: STOP_RELIABILITY.frame([stop_indices(find_spells(episodes))])}


def _preview(work: Work, outputs: Outputs) -> str:
    return markdown_table(outputs[STOP_RELIABILITY].select(pl.exclude("site", "turbine")))


STOPS_STEP = Step(
    WIND,
    Grain.UNIT,
    (STOP_RELIABILITY,),
    (Input(EPISODES_STEP),),
    _estimate,
    is_light=True,
    preview=_preview,
)
