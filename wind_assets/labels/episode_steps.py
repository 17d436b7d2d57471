"""The ``wind.state_episodes`` asset. It follows the scores, which price what was lost."""

from shared.lake.schema import SITE, Column, Table
from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.labels.episodes import state_episodes
from wind_assets.labels.steps import STATE
from wind_assets.raw import TURBINE, WIND
from wind_assets.scores import SCORES_STEP, STATE_RUNS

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


def _collapse(work: Work) -> Outputs:
    return {STATE_EPISODES: state_episodes(work.read(STATE_RUNS))}


def _review_queue(work: Work, outputs: Outputs) -> str:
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
