"""The assets that follow each turbine month by month, against its own curve and the fleet's."""

from datetime import date

import polars as pl

from shared.lake.schema import conform
from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import MODELS
from wind_assets.labels.steps import LABELS_STEP
from wind_assets.labels.tables import LABELS
from wind_assets.monthly import summaries, tables
from wind_assets.power_curves.model_kind import POWER_CURVE_KIND, restore_curve
from wind_assets.power_curves.settings import PowerCurveSite
from wind_assets.power_curves.steps import NO_CURVE
from wind_assets.power_curves.summaries import with_manufacturer
from wind_assets.quality.steps import CHECKED_STEP
from wind_assets.quality.tables import CHECKED_SCADA, usable_rows
from wind_assets.scores import SCORES, SCORES_STEP

_SIGNALS = ("wind_speed_ms", "wind_speed_ms_flag", "power_kw", "power_kw_flag")
_ESTIMATES = ("expected_power_kw", "power_scatter_kw", "power_z", "lost_energy_kwh")
# A changed day has its whole month worked out again.
_MONTH_DAYS = 30


def _follow_months(work: Work[PowerCurveSite]) -> Outputs:
    models = MODELS.active(work, POWER_CURVE_KIND.name)
    if not models:
        return {}
    first_day = work.since.replace(day=1) if work.since else date.min
    columns = (*_SIGNALS, "interval_s", "is_valid", "air_density_kg_m3")
    labels = work.read(LABELS, columns=["state"]).select("ts", "state")
    scores = work.read(SCORES, columns=_ESTIMATES).select("ts", *_ESTIMATES)
    scored = (
        usable_rows(work.read(CHECKED_SCADA, columns=columns).filter(pl.col("day") >= first_day))
        .join(labels, "ts", maintain_order="left")
        .join(scores, "ts", maintain_order="left")
    )
    curves = summaries.monthly_curves(restore_curve(models[0]), scored)
    fresh = {
        tables.MONTHLY_CURVES: with_manufacturer(curves, work.settings.power_curves),
        tables.MONTHLY_LOSSES: summaries.monthly_losses(scored, scores),
    }
    earlier_days = work.stored(tables.POWER_DRIFT).filter(pl.col("day") < first_day)
    return {tables.POWER_DRIFT: summaries.daily_drift(scored, earlier_days)} | {
        table: pl.concat(
            [work.stored(table).filter(pl.col("month") < first_day), conform(rows, table.columns)]
        )
        for table, rows in fresh.items()
    }


def _compare_with_fleet(work: Work[PowerCurveSite]) -> Outputs:
    def model_of(turbine: str) -> tuple[float, float | None]:
        return work.settings.spec(turbine).model

    def curves_of_like_turbines() -> pl.DataFrame:
        curves = work.read(tables.MONTHLY_CURVES, peers=True)
        alike = [name for name in curves["turbine"].unique() if model_of(name) == model]
        return summaries.with_fleet(curves.filter(pl.col("turbine").is_in(alike)))

    model = model_of(work.unit)
    curves = work.once_per_batch(model, curves_of_like_turbines).filter(turbine=work.unit)
    return {
        tables.MONTHLY_PERFORMANCE: summaries.monthly_ratios(curves),
        tables.FLEET_CURVES: curves,
    }


def _preview_performance(work: Work[PowerCurveSite], outputs: Outputs) -> str:
    months = outputs[tables.MONTHLY_PERFORMANCE]
    return markdown_table(months.sort("month", descending=True)) if months.height else NO_CURVE


MONTHLY_STEP = Step(
    WIND,
    Grain.UNIT,
    (tables.MONTHLY_CURVES, tables.MONTHLY_LOSSES, tables.POWER_DRIFT),
    inputs=(
        Input(MODELS),
        Input(CHECKED_STEP, days_before=_MONTH_DAYS),
        Input(LABELS_STEP, days_before=_MONTH_DAYS),
        Input(SCORES_STEP, days_before=_MONTH_DAYS + summaries.RESIDUAL_DAYS),
    ),
    compute=_follow_months,
    settings=lambda site, turbine: site.power_curves.manufacturer_curve,
    revision=2,
    resumes=True,
)
FLEET_STEP = Step(
    WIND,
    Grain.UNIT,
    (tables.MONTHLY_PERFORMANCE, tables.FLEET_CURVES),
    inputs=(Input(MONTHLY_STEP, peers=True),),
    compute=_compare_with_fleet,
    settings=lambda site, turbine: (site.spec(), site.turbines),
    is_light=True,
    preview=_preview_performance,
)
