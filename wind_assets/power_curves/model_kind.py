"""How the platform fits, stores and judges a turbine's power curves."""

from collections.abc import Sequence
from dataclasses import asdict

from shared.errors import ModelSkipped
from shared.markdown import markdown_plot
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.pipeline.work import Work
from wind_assets.labels.model_kind import LABELS_KIND, labelled_rows
from wind_assets.neighbours.model_kind import lending_sister, require_full_load
from wind_assets.power_curves.energy import WindDistribution
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.power_curves.methods.base import PowerCurve, is_normal
from wind_assets.power_curves.selection import CurveErrors, fit_power_curves
from wind_assets.power_curves.settings import PowerCurveSettings, PowerCurveSite
from wind_assets.power_curves.summaries import covers_required_speeds


def restore_curve(model: StoredModel) -> PowerCurve:
    """Turn a stored model back into its estimator."""
    return POWER_CURVES[model.method].from_bytes(model.parameters)


def _fit_settings(site: PowerCurveSite) -> PowerCurveSettings:
    # No fit uses the manufacturer's curve, so adding one must not replace the reference.
    return site.power_curves.model_copy(update={"manufacturer_curve": ()})


def _fit(period: Period[PowerCurveSite]) -> list[FittedModel]:
    site = period.work.settings
    settings = _fit_settings(site)
    rows = period.once(labelled_rows)
    require_full_load(period, rows)
    selection = fit_power_curves(rows, site.spec(period.work.unit), settings)
    wind = WindDistribution.from_speeds(rows["wind_speed_ms"].drop_nulls().to_numpy())
    return [
        FittedModel(
            method,
            curve.to_bytes(),
            settings,
            metrics=asdict(selection.errors[method])
            | {
                "is_held_out": selection.is_held_out,
                "is_density_normalized": curve.site_density_kg_m3_ is not None,
                "covers_required_speeds": covers_required_speeds(curve),
                "training_wind": asdict(wind),
                "skipped_rivals": selection.skipped,
            },
            is_active=method == selection.best,
        )
        for method, curve in selection.curves.items()
    ]


def _loss(models: Sequence[StoredModel], period: Period[PowerCurveSite]) -> float:
    rows = period.once(labelled_rows)
    normal = rows.with_columns(restore_curve(models[0]).predict_mean(rows)).filter(is_normal(rows))
    if normal.is_empty():
        raise ModelSkipped("The held-out days have no normal operation to compare curves on.")
    return CurveErrors.between(normal["expected_power_kw"], normal["power_kw"]).rmse_kw


def _plot(work: Work[PowerCurveSite], stored: Sequence[StoredModel]) -> str:
    curve = restore_curve(stored[0])
    return markdown_plot(
        "Power (kW)", "Wind speed (m/s)", curve.grid_ms_.tolist(), curve.grid_kw_.tolist()
    )


POWER_CURVE_KIND = ModelKind(
    "power_curve",
    fit=_fit,
    settings=lambda site, turbine: (site.spec(turbine), _fit_settings(site)),
    loss=_loss,
    learns_from=lambda site: (LABELS_KIND,),
    plot=_plot,
    lender=lending_sister,
    load=lambda work, stored: [restore_curve(model) for model in stored],
)
