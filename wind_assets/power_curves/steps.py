"""The ``wind.power_curves`` asset, and the curve's part in ``wind.scores``."""

import polars as pl

from shared.markdown import markdown_table
from shared.pipeline.step import Grain, Input, Outputs, Step
from shared.pipeline.work import Work
from wind_assets.intake.steps import WIND
from wind_assets.intake.tables import MODELS
from wind_assets.power_curves import tables
from wind_assets.power_curves.energy import WindDistribution
from wind_assets.power_curves.model_kind import POWER_CURVE_KIND, restore_curve
from wind_assets.power_curves.scoring import score_power
from wind_assets.power_curves.settings import PowerCurveSite
from wind_assets.power_curves.summaries import annual_energies, curve_points, with_manufacturer
from wind_assets.power_curves.tables import ESTIMATES

NO_CURVE = "No power curve yet: `wind.model_status` says why."


def _describe_curves(work: Work[PowerCurveSite]) -> Outputs:
    models = MODELS.current(work, POWER_CURVE_KIND.name)
    if not models:
        return {}
    site_wind = WindDistribution(**models[0].metrics["training_wind"])
    points, energies = [], []
    for model in models:
        curve = restore_curve(model)
        names = {
            "method": pl.lit(model.method),
            "model_id": pl.lit(model.model_id),
            "is_active": pl.lit(model.is_active),
        }
        points.append(curve_points(curve).with_columns(**names))
        energies.append(annual_energies(curve, site_wind).with_columns(**names))
    return {
        tables.CURVE_POINTS: with_manufacturer(pl.concat(points), work.settings.power_curves),
        tables.ANNUAL_ENERGY: pl.concat(energies),
    }


def _preview_curves(work: Work[PowerCurveSite], outputs: Outputs) -> str:
    if outputs[tables.CURVE_POINTS].is_empty():
        return NO_CURVE
    points = outputs[tables.CURVE_POINTS].filter(
        pl.col("wind_speed_ms").is_in([4.0, 6, 8, 10, 12, 15])
    )
    energy = outputs[tables.ANNUAL_ENERGY].filter(wind="site")
    return "\n\n".join(
        markdown_table(rows)
        for rows in (
            points.pivot("method", index="wind_speed_ms", values="power_kw"),
            energy.select("method", "is_active", "extrapolated_aep_mwh", "capacity_factor"),
        )
    )


POWER_CURVES_STEP = Step(
    WIND,
    Grain.UNIT,
    (tables.CURVE_POINTS, tables.ANNUAL_ENERGY),
    inputs=(Input(MODELS),),
    compute=_describe_curves,
    settings=lambda site, turbine: site.power_curves.manufacturer_curve,
    is_light=True,
    preview=_preview_curves,
)


def score(work: Work[PowerCurveSite], rows: pl.DataFrame) -> pl.DataFrame:
    """Add ``SCORE_COLUMNS`` to a turbine's labelled rows."""
    models = MODELS.active(work, POWER_CURVE_KIND.name)
    if not models:
        blanks = (pl.lit(None, pl.Float64).alias(column.name) for column in ESTIMATES)
        return rows.with_columns(*blanks, power_curve_reason=pl.lit("no_model"))
    model = models[0]
    is_own = pl.col("neighbours_wind_ms").is_null()
    by_best_wind = rows.with_columns(
        pl.when(is_own).then(pl.col("^wind_speed_std_ms$")),
        wind_speed_ms=pl.coalesce("neighbours_wind_ms", "wind_speed_ms"),
    )
    return score_power(restore_curve(model), by_best_wind).with_columns(
        rows["wind_speed_ms"],
        # The curve's scatter holds for the turbine's own anemometer only.
        pl.when(is_own).then(pl.col("expected_low_kw", "expected_high_kw", "power_z")),
        wind_reference=pl.when(pl.col("expected_power_kw").is_not_null()).then(
            pl.when(is_own).then(pl.lit("own")).otherwise(pl.lit("neighbours"))
        ),
        power_curve_model_id=pl.lit(model.model_id),
        power_curve_in_training=model.was_trained_on(),
        power_curve_reason=pl.when(pl.col("expected_power_kw").is_null()).then(pl.lit("no_wind")),
    )
