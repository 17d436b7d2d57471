"""The ``wind.conditions`` asset."""

from datetime import date

import polars as pl

from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.conditions.comparison import compare_parts
from wind_assets.conditions.episodes import find_conditions
from wind_assets.conditions.tables import CONDITION_DAYS, CONDITIONS
from wind_assets.intake.settings import WindFarm
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import FAILURES
from wind_assets.normal_behaviour.record import repair_days
from wind_assets.normal_behaviour.steps import TEMPERATURE_STEP
from wind_assets.normal_behaviour.tables import DAILY_HEAT

Repairs = dict[tuple[str, str], list[date]]


def _find(work: Work[WindFarm]) -> Outputs:
    site = work.settings
    model, parts = site.spec(work.unit).model, site.temperature_columns

    def compare_sisters() -> tuple[dict[tuple[object, ...], pl.DataFrame], Repairs]:
        heat, logbook = work.read(DAILY_HEAT, peers=True), work.read(FAILURES.table, peers=True)
        sisters = [name for name in heat["turbine"].unique() if site.spec(name).model == model]
        repairs = {
            (name, part): repair_days(
                logbook.filter(pl.col("turbine").eq(name).fill_null(True)), part
            )
            for name in sisters
            for part in parts
        }
        days = compare_parts(heat.filter(pl.col("turbine").is_in(sisters)), parts, repairs)
        return days.partition_by("turbine", as_dict=True), repairs

    by_turbine, repairs = work.once_per_batch(model, compare_sisters)
    if (days := by_turbine.get((work.unit,))) is None:
        return {}
    own_repairs = {part: repairs[work.unit, part] for part in parts}
    found = find_conditions(days, own_repairs, work.span[1], site.headers)
    return {CONDITIONS: CONDITIONS.frame(found), CONDITION_DAYS: days}


def _preview(work: Work[WindFarm], outputs: Outputs) -> str:
    return markdown_table(
        outputs[CONDITIONS].select("component", "first_day", "last_day", "evidence")
    )


CONDITIONS_STEP = Step(
    WIND,
    Grain.UNIT,
    (CONDITIONS, CONDITION_DAYS),
    inputs=(Input(TEMPERATURE_STEP, peers=True), Input(FAILURES, peers=True)),
    compute=_find,
    settings=lambda site, turbine: (site.temperatures, site.spec(), site.turbines),
    applies=lambda site: bool(site.temperatures),
    is_light=True,
    preview=_preview,
)
