"""How the platform fits and judges a tracker's power model, and the thresholds for its days."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from pv_assets.detection.corrections import labelled_days
from pv_assets.detection.logs import is_logged_off
from pv_assets.detection.methods import CLASSIFIERS, DayClassifier, Training
from pv_assets.detection.settings import DetectionSite
from pv_assets.intake.tables import CORRECTIONS, EVENTS
from pv_assets.quality.tables import CHECKED_POWER
from shared.errors import ModelSkipped
from shared.inbox.merge import standing_corrections
from shared.markdown import markdown_plot
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.pipeline.step import Input
from shared.pipeline.work import Work

if TYPE_CHECKING:
    from pv_assets.simulation.day import Day
    from pv_assets.simulation.power import PowerModel


POWER, DETECTOR = "power", "detector"


def power_model(work: Work[DetectionSite], stored: Sequence[StoredModel]) -> "PowerModel":
    """Load the active power model, or give the nameplate's if there is none."""
    from pv_assets.simulation.power import PowerModel

    site = work.settings
    spec, detection = site.spec(work.unit), site.detection
    if not stored:
        return PowerModel.nameplate(
            spec, detection.inverter_model, is_published=detection.is_published
        )
    return PowerModel.from_bytes(stored[0].parameters, spec)


def classifier(work: Work[DetectionSite], stored: Sequence[StoredModel]) -> DayClassifier | None:
    """Load the active thresholds, or give the method's stand-in if there are none."""
    if not stored:
        return CLASSIFIERS[work.settings.detection.method].unfitted()
    return CLASSIFIERS[stored[0].method].from_bytes(stored[0].parameters)


def tracker_days(work: Work[DetectionSite], checked: pl.DataFrame) -> list["Day"]:
    """Cut checked rows into days, each with its light and its logged stows."""
    from pv_assets.detection.shape.light import with_light
    from pv_assets.simulation.day import split_days

    site = work.settings
    if site.detection.is_published:
        return list(split_days(checked, site.location))
    checked = checked.with_columns(is_logged_off=is_logged_off(checked, work.read(EVENTS.table)))
    days = split_days(checked, site.location)
    return with_light(days, site.spec(work.unit), is_measured=site.columns.has_light)


def _days(period: Period[DetectionSite]) -> list["Day"]:
    return tracker_days(period.work, period.read(CHECKED_POWER))


def _fit_power(period: Period[DetectionSite]) -> list[FittedModel]:
    from pv_assets.detection.power_fit import calibrate

    site = period.work.settings
    calibration = calibrate(
        period.once(_days), site.spec(period.work.unit), is_published=site.detection.is_published
    )
    return [
        FittedModel(
            name,
            model.to_bytes(),
            settings=model.spec,
            metrics=calibration.metrics[name]
            | {"days": calibration.days, "is_held_out": calibration.is_held_out},
            is_active=name == site.detection.inverter_model,
        )
        for name, model in calibration.models.items()
    ]


def _power_loss(models: Sequence[StoredModel], period: Period[DetectionSite]) -> float:
    from pv_assets.detection.power_fit import held_out_rmse_kw

    return held_out_rmse_kw(period.once(_days), power_model(period.work, models))


def _training(period: Period[DetectionSite]) -> Training:
    work, days = period.work, period.once(_days)
    location = work.settings.location
    labels = labelled_days(
        standing_corrections(work, CORRECTIONS), [day.date for day in days], location
    )
    model = power_model(work, period.models[POWER])
    return Training(days, location, model, labels, work.settings.detection)


def _fit_detector(period: Period[DetectionSite]) -> list[FittedModel]:
    settings = period.work.settings.detection
    fitted, metrics = CLASSIFIERS[settings.method].fit(period.once(_training))
    return [FittedModel(settings.method, fitted.to_bytes(), settings, metrics)]


def _detector_loss(models: Sequence[StoredModel], period: Period[DetectionSite]) -> float:
    fitted = classifier(period.work, models)
    if fitted is None:
        raise ModelSkipped("There are no thresholds to compare.")
    return fitted.loss(period.once(_training))


def _labels_learnt_from(work: Work[DetectionSite]) -> object:
    if not CLASSIFIERS[work.settings.detection.method].needs_labels:
        return None
    return standing_corrections(work, CORRECTIONS).select("start_ts", "end_ts", "state").rows()


def detection_settings(site: DetectionSite, tracker: str) -> object:
    """Pick the settings that a tracker's thresholds and days depend on."""
    return site.spec_of(tracker), site.location, site.detection


def _power_settings(site: DetectionSite, tracker: str) -> object:
    return (
        site.spec_of(tracker),
        site.location,
        "published" if site.detection.is_published else None,
        site.detection.inverter_model,
    )


def _plot_power(work: Work[DetectionSite], stored: Sequence[StoredModel]) -> str:
    model, light_wm2 = power_model(work, stored), np.arange(0.0, 1201, 40)
    power_kw = model.clipped(model.ac_kw(model.dc_kw(light_wm2, np.full_like(light_wm2, 20))))
    title = "AC power in air of 20 °C (kW)"
    return markdown_plot(
        title, "Irradiance on the modules (W/m²)", light_wm2.tolist(), power_kw.tolist()
    )


POWER_KIND = ModelKind(
    POWER,
    _fit_power,
    _power_settings,
    _power_loss,
    inputs=(Input(EVENTS),),
    load=power_model,
    plot=_plot_power,
)
DETECTOR_KIND = ModelKind(
    DETECTOR,
    _fit_detector,
    detection_settings,
    _detector_loss,
    inputs=(Input(CORRECTIONS),),
    evidence=_labels_learnt_from,
    load=classifier,
    learns_from=lambda site: (POWER_KIND,),
)
