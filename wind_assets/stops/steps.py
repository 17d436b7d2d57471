"""The ``wind.state_episodes`` and ``wind.stop_reliability`` assets."""

import polars as pl

from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.settings import WindFarm
from wind_assets.intake.steps import WIND
from wind_assets.labels.episodes import state_episodes
from wind_assets.scores import SCORES_STEP, STATE_RUNS
from wind_assets.stops.spells import find_spells
from wind_assets.stops.tables import STATE_EPISODES, STOP_RELIABILITY


def _collapse(work: Work[WindFarm]) -> Outputs:
    return {STATE_EPISODES: state_episodes(work.read(STATE_RUNS))}


def _review_queue(work: Work[WindFarm], outputs: Outputs) -> str:
    queue = outputs[STATE_EPISODES].drop_nulls("review_rank").sort("review_rank")
    return markdown_table(
        queue.select("start_ts", "state", "reason", "duration_h", "lost_energy_kwh", "disputed_h")
    )


EPISODES_STEP = Step(
    WIND,
    Grain.UNIT,
    (STATE_EPISODES,),
    inputs=(Input(SCORES_STEP),),
    compute=_collapse,
    is_light=True,
    preview=_review_queue,
)


def _estimate(work: Work[WindFarm]) -> Outputs:
    # Imported here: the fits need SciPy, which most commands do not.
    from wind_assets.stops.indices import stop_indices

    episodes = work.read(STATE_EPISODES, columns=["end_ts", "state", "energy_kwh"])
    return {STOP_RELIABILITY: STOP_RELIABILITY.frame([stop_indices(find_spells(episodes))])}


def _preview(work: Work[WindFarm], outputs: Outputs) -> str:
    return markdown_table(outputs[STOP_RELIABILITY].select(pl.exclude("site", "turbine")))


STOPS_STEP = Step(
    WIND,
    Grain.UNIT,
    (STOP_RELIABILITY,),
    (Input(EPISODES_STEP),),
    _estimate,
    revision=2,
    is_light=True,
    preview=_preview,
)
