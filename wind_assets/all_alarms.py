"""The ``wind.alarms`` asset: each turbine's episodes of lost performance and odd temperatures."""

import polars as pl

from shared.markdown import markdown_plot, markdown_table
from shared.pipeline.step import Grain, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.alarms.tables import ALARMS
from wind_assets.intake.steps import WIND
from wind_assets.normal_behaviour.steps import TEMPERATURE_INPUTS, temperature_alarms
from wind_assets.normal_behaviour.tables import ALARM_LEVELS, QUIET_DAYS
from wind_assets.performance.steps import PERFORMANCE_INPUTS, performance_alarms
from wind_assets.performance.tables import PERFORMANCE_DAYS, PERFORMANCE_SUMS
from wind_assets.settings import WindSite


def _find_alarms(work: Work[WindSite]) -> Outputs:
    both = performance_alarms(work), temperature_alarms(work)
    alarms = pl.concat(outputs.get(ALARMS, ALARMS.empty()) for outputs in both)
    return {**both[0], **both[1], ALARMS: alarms}


def _preview(work: Work[WindSite], outputs: Outputs) -> str:
    alarms = outputs[ALARMS].sort("raised_at", descending=True)
    days = outputs[PERFORMANCE_DAYS].sort("day").tail(365)
    plot = markdown_plot(
        "Power against normal, median of 7 days (%)",
        f"Days up to {work.span[1]}",
        [(day - work.span[1]).days for day in days["day"]],
        (-days["net_loss_pct"]).rolling_median(7, min_samples=1).to_list(),
    )
    return plot + markdown_table(alarms.select("component", "raised_at", "ended_at", "evidence"))


ALARMS_STEP = Step(
    WIND,
    Grain.UNIT,
    (ALARMS, PERFORMANCE_DAYS, PERFORMANCE_SUMS, ALARM_LEVELS, QUIET_DAYS),
    inputs=(*PERFORMANCE_INPUTS, *TEMPERATURE_INPUTS),
    compute=_find_alarms,
    settings=lambda site, turbine: (
        site.novelty,
        site.normal_behaviour,
        site.temperatures,
        site.signals,
    ),
    revision=3,
    resumes=True,
    preview=_preview,
)
