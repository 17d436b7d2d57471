"""The ``wind.state_episodes`` and ``wind.stop_reliability`` assets."""

import polars as pl

from shared.markdown import markdown_plot, markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.settings import WindFarm
from wind_assets.intake.steps import WIND
from wind_assets.labels.episodes import state_episodes
from wind_assets.scores import SCORES_STEP, STATE_RUNS
from wind_assets.stops.loss_days import loss_days
from wind_assets.stops.schedules import with_schedules
from wind_assets.stops.spells import find_spells, forced_spells, list_stops
from wind_assets.stops.tables import LOSS_DAYS, STATE_EPISODES, STOP_RELIABILITY, STOPS


def _collapse(work: Work[WindFarm]) -> Outputs:
    runs = work.read(STATE_RUNS)
    rated_power_kw = work.settings.spec(work.unit).rated_power_kw
    episodes = with_schedules(state_episodes(runs), runs, rated_power_kw)
    return {
        STATE_EPISODES: episodes,
        STOPS: list_stops(episodes),
        LOSS_DAYS: loss_days(runs, episodes),
    }


def _review_queue(work: Work[WindFarm], outputs: Outputs) -> str:
    queue = outputs[STATE_EPISODES].drop_nulls("review_rank").sort("review_rank")
    return markdown_table(
        queue.select("start_ts", "state", "reason", "duration_h", "lost_energy_kwh", "disputed_h")
    )


EPISODES_STEP = Step(
    WIND,
    Grain.UNIT,
    (STATE_EPISODES, STOPS, LOSS_DAYS),
    inputs=(Input(SCORES_STEP),),
    compute=_collapse,
    revision=2,
    is_light=True,
    preview=_review_queue,
)


def _estimate(work: Work[WindFarm]) -> Outputs:
    # Imported here: the fits need SciPy, which most commands do not.
    from wind_assets.stops.indices import stop_indices

    episodes = work.read(STATE_EPISODES, columns=["end_ts", "state", "energy_kwh"])
    row = stop_indices(find_spells(episodes), forced_spells(episodes, work.read(STOPS)))
    return {STOP_RELIABILITY: STOP_RELIABILITY.frame([row])}


def _preview(work: Work[WindFarm], outputs: Outputs) -> str:
    starts = work.read(STOPS, columns=["start_ts"])["start_ts"].dt.date().sort()
    last_day = work.span[1]
    days = [(day - last_day).days for day in (work.span[0], *starts, last_day)]
    counts = [*range(starts.len() + 1), starts.len()]
    plot = markdown_plot("Stops so far", f"Days up to {last_day}", days, counts)
    return plot + markdown_table(outputs[STOP_RELIABILITY].select(pl.exclude("site", "turbine")))


STOPS_STEP = Step(
    WIND,
    Grain.UNIT,
    (STOP_RELIABILITY,),
    (Input(EPISODES_STEP),),
    _estimate,
    revision=3,
    is_light=True,
    preview=_preview,
)
