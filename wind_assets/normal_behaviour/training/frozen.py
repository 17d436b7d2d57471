"""Fits a turbine's temperature models once, on all of its training window."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from wind_assets.normal_behaviour.accuracy import HeldOutAccuracy, calibrate
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.normal_behaviour.methods.base import TemperatureModel, complete_hours
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.signal_model import SignalModel, TurbineModels, Variant
from wind_assets.normal_behaviour.training.data import TrainingData, TrainingSet
from wind_assets.normal_behaviour.training.filters import TimeSpan, in_warm_spell

# About a month. A first fit stays in force, so it must be worth keeping.
MIN_TRAINING_HOURS = 400
MIN_CALIBRATION_HOURS = 24
MAX_CALIBRATION_HOURS = 720
CALIBRATION_SHARE = 0.2


def fit_frozen(
    record: TurbineRecord,
    settings: NormalBehaviourSettings,
    suspect: Mapping[str, Sequence[TimeSpan]] | None = None,
) -> TurbineModels:
    """Fit each method to each temperature, and calibrate it on later hours it has not seen.

    Parameters
    ----------
    record : TurbineRecord
        The training window: at least one row, and the log entries known by its end.
    settings : NormalBehaviourSettings
        The methods, their inputs and the filters.
    suspect : Mapping[str, Sequence[TimeSpan]], optional
        For each component, further periods not to learn from.

    References
    ----------
    .. [1] Brennand (2022), filters and models, fitted once here and not monthly. See "Training" in
           docs/methods/normal-behaviour.md.
    """
    fit, data = TurbineModels(), TrainingData(record, settings)
    for component, signal in record.signals():
        try:
            training = data.prepare(component, signal, (suspect or {}).get(component, ()))
            target = _healthy_target(training, settings)
        except ModelSkipped as reason:
            fit.skipped.update({(signal, method): str(reason) for method in settings.models})
            continue
        for method in settings.models:
            variants = []
            for name in training.input_sets:
                with suppress(ModelSkipped):
                    estimator = MODELS[method](search=settings.search)
                    variants.append(_fit_variant(estimator, training, name, target))
            if variants:
                fit.models.append(SignalModel(signal, method, variants, training.share_filtered))
            else:
                fit.skipped[signal, method] = "too few hours hold all of its inputs"
    return fit


def calibrate_on(
    estimator: TemperatureModel, inputs: Floats, measured_c: Floats
) -> HeldOutAccuracy:
    """Judge an estimator on the hours that have both a measurement and an estimate."""
    expected_c = estimator.predict(inputs)
    known = np.isfinite(expected_c + measured_c)
    if known.sum() < MIN_CALIBRATION_HOURS:
        raise ModelSkipped(f"only {known.sum()} hours are left to calibrate on")
    return calibrate(expected_c[known], measured_c[known])


def latest_stretch(is_complete: Mask, n_hours: float) -> Mask:
    """Mark the shortest stretch at the end that holds so many complete hours."""
    is_late: Mask = is_complete.sum() - is_complete.cumsum() < n_hours
    return is_late


def _healthy_target(training: TrainingSet, settings: NormalBehaviourSettings) -> Floats:
    inputs, target = training.arrays(training.filtered, next(iter(training.input_sets.values())))
    if (hours := np.isfinite(target).sum()) < MIN_TRAINING_HOURS:
        raise ModelSkipped(
            f"only {hours} usable operating hours in the training window; "
            f"{MIN_TRAINING_HOURS} are needed"
        )
    if settings.drop_warm_spells:
        with suppress(ModelSkipped):
            return np.where(in_warm_spell(inputs, target), np.nan, target)
    return target


def _fit_variant(
    estimator: TemperatureModel, training: TrainingSet, name: str, target: Floats
) -> Variant:
    columns = training.input_sets[name]
    inputs, _ = training.arrays(training.filtered, columns)
    is_complete = complete_hours(inputs, target)
    n_held_out = min(CALIBRATION_SHARE * is_complete.sum(), MAX_CALIBRATION_HOURS)
    is_held_out = latest_stretch(is_complete, n_held_out)
    estimator.fit(inputs, np.where(is_held_out, np.nan, target))

    inputs, measured_c = training.arrays(training.unfiltered, columns)
    calibration = calibrate_on(estimator, inputs, np.where(is_held_out, measured_c, np.nan))
    return Variant(name, columns, estimator, calibration)
