"""The ``pv.models`` asset: each tracker's power model, then the thresholds that judge its days."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from pydantic import TypeAdapter
from pydantic_core import to_json

from pv_assets.detection.classifier import CLASSIFIERS, DayClassifier, Training
from pv_assets.detection.corrections import labelled_days
from pv_assets.quality.steps import CHECKED_POWER, CHECKED_STEP
from pv_assets.raw import CORRECTIONS, PV, TRACKER
from pv_assets.settings import PvSite
from shared.errors import ModelSkipped
from shared.inbox.corrections import standing_corrections
from shared.models.fitting import models_step
from shared.models.kind import FittedModel, ModelKind, Period, StoredModel
from shared.models.store import ModelStore
from shared.pipeline.step import Input
from shared.pipeline.work import Work

if TYPE_CHECKING:
    from pv_assets.simulation.day import Day
    from pv_assets.simulation.power import PowerModel

POWER, DETECTOR = "power", "detector"


def power_model(work: Work, stored: Sequence[StoredModel]) -> "PowerModel":
    """Load the active power model, or give the nameplate's if there is none."""
    from pv_assets.simulation.power import PowerModel

    site: PvSite = work.settings
    spec, detection = site.spec(work.unit), site.detection
    if not stored:
        return PowerModel.nameplate(
            spec, detection.inverter_model, is_published=detection.is_published
        )
    return TypeAdapter(PowerModel).validate_python(
        json.loads(stored[0].parameters) | {"spec": spec}
    )


def classifier(work: Work, stored: Sequence[StoredModel]) -> DayClassifier | None:
    """Load the active thresholds, or give the method's stand-in if there are none."""
    if not stored:
        return CLASSIFIERS[work.settings.detection.method].unfitted()
    return TypeAdapter(CLASSIFIERS[stored[0].method]).validate_json(stored[0].parameters)


def _days(period: Period) -> list["Day"]:
    from pv_assets.simulation.day import split_days

    return list(split_days(period.read(CHECKED_POWER), period.work.settings.location))


def _fit_power(period: Period) -> list[FittedModel]:
    from pv_assets.detection.power_fit import calibrate

    site: PvSite = period.work.settings
    calibration = calibrate(
        period.once(_days), site.spec(period.work.unit), is_published=site.detection.is_published
    )
    return [
        FittedModel(
            name,
            to_json(asdict(model), exclude={"spec"}),
            settings=model.spec,
            metrics=calibration.metrics[name]
            | {"days": calibration.days, "is_held_out": calibration.is_held_out},
            is_active=name == site.detection.inverter_model,
        )
        for name, model in calibration.models.items()
    ]


def _power_loss(models: Sequence[StoredModel], period: Period) -> float:
    from pv_assets.detection.power_fit import held_out_rmse_kw

    return held_out_rmse_kw(period.once(_days), power_model(period.work, models))


def _training(period: Period) -> Training:
    work, days = period.work, period.once(_days)
    location = work.settings.location
    labels = labelled_days(
        standing_corrections(work, CORRECTIONS), [day.date for day in days], location
    )
    model = power_model(work, period.models.get(POWER, ()))
    return Training(days, location, model, labels, work.settings.detection)


def _fit_detector(period: Period) -> list[FittedModel]:
    settings = period.work.settings.detection
    fitted, metrics = CLASSIFIERS[settings.method].fit(period.once(_training))
    return [FittedModel(settings.method, to_json(fitted), settings, metrics)]


def _detector_loss(models: Sequence[StoredModel], period: Period) -> float:
    fitted = classifier(period.work, models)
    if fitted is None:
        raise ModelSkipped("There are no thresholds to compare.")
    return fitted.loss(period.once(_training))


def _labels_learnt_from(work: Work) -> object:
    if not CLASSIFIERS[work.settings.detection.method].needs_labels:
        return None
    return standing_corrections(work, CORRECTIONS).select("start_ts", "end_ts", "state").rows()


def detection_settings(site: PvSite, tracker: str) -> object:
    """Pick the settings that a tracker's thresholds and days depend on."""
    return site.spec_of(tracker), site.location, site.detection


def _power_settings(site: PvSite, tracker: str) -> object:
    return (
        site.spec_of(tracker),
        site.location,
        site.detection.preset,
        site.detection.inverter_model,
    )


MODELS = ModelStore(PV.name, TRACKER)
MODELS_STEP = models_step(
    MODELS,
    CHECKED_STEP,
    (
        ModelKind(POWER, _fit_power, _power_settings, _power_loss, load=power_model),
        ModelKind(
            DETECTOR,
            _fit_detector,
            detection_settings,
            _detector_loss,
            inputs=(Input(CORRECTIONS),),
            evidence=_labels_learnt_from,
            load=classifier,
        ),
    ),
)
