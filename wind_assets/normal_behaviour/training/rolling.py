"""The rolling three-month scheme of Brennand (2022).

Each month is scored by a model trained on the month before. Its fence comes from the previous
model's errors on that same training month.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.errors import ModelSkipped
from wind_assets.normal_behaviour.alarms.vote import beyond_fence
from wind_assets.normal_behaviour.inputs import HOUR
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.normal_behaviour.methods.base import TemperatureModel, complete_hours
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.scoring import score_temperatures
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.signal_model import SignalModel, TurbineModels, Variant
from wind_assets.normal_behaviour.training.data import TrainingData, TrainingSet
from wind_assets.normal_behaviour.training.filters import TimeSpan
from wind_assets.normal_behaviour.training.frozen import calibrate_on, latest_stretch

PREPROCESSED_MONTHS = 6
MIN_MONTH_COVERAGE = 0.9


def fit_rolling(
    record: TurbineRecord,
    settings: NormalBehaviourSettings,
    until: datetime,
    score_from: datetime | None = None,
) -> TurbineModels:
    """Fit a model for each month that starts by ``until``, from what was known when it began.

    Parameters
    ----------
    record, settings : TurbineRecord
        As for `fit_frozen`.
    until : datetime
        No model is fitted for a month that starts later.
    score_from : datetime, optional
        Skips the models that only earlier months would need.

    References
    ----------
    .. [1] Brennand (2022), the rolling three-month windows. See "The published scheme" in
           docs/methods/normal-behaviour.md.
    """
    first = record.scada["ts"][0]
    if score_from is not None:
        first = max(first, add_months(score_from, -2))
    fits = {
        signal: _RollingFit(component, signal, settings) for component, signal in record.signals()
    }
    month = add_months(first, 1)
    while month <= until:
        known = record.known_at(month)
        recent = known.scada.filter(pl.col("ts") >= add_months(month, -PREPROCESSED_MONTHS))
        if not recent.is_empty():
            data = TrainingData(replace(known, scada=recent), settings)
            for fit in fits.values():
                fit.note_detections(known, add_months(month, -1))
                with suppress(ModelSkipped):
                    fit.advance(data, month)
        month = add_months(month, 1)

    models = [model for fit in fits.values() for model in fit.models]
    fitted = {(model.signal, model.method) for model in models}
    wanted = [(signal, method) for signal in fits for method in settings.models]
    reason = "the rolling scheme needs usable hours in two whole calendar months"
    return TurbineModels(models, {pair: reason for pair in wanted if pair not in fitted})


def add_months(moment: datetime, months: int) -> datetime:
    """Give the start of the calendar month that lies some months from a moment's."""
    years, month = divmod(moment.month - 1 + months, 12)
    return datetime(moment.year + years, month + 1, 1, tzinfo=moment.tzinfo)


@dataclass
class _RollingFit:
    """Carries one temperature from month to month."""

    component: str
    signal: str
    settings: NormalBehaviourSettings
    models: list[SignalModel] = field(default_factory=list)
    detected: list[TimeSpan] = field(default_factory=list)
    # (method, input set) -> the latest estimator, and the inputs it takes.
    latest: dict[tuple[str, str], tuple[TemperatureModel, list[str]]] = field(default_factory=dict)

    def note_detections(self, known: TurbineRecord, since: datetime) -> None:
        """Remember the hours that alarmed, so that later models do not learn the fault."""
        rows = known.scada.filter(pl.col("ts") >= since - timedelta(days=1))
        if not self.models or rows.is_empty():
            return
        own = replace(known, scada=rows, components={self.component: [self.signal]})
        scores = score_temperatures(own, self.models, self.settings.models)
        alarmed = scores.filter(beyond_fence().over("method"), pl.col("ts") >= since)["ts"].unique()
        self.detected += [(ts - HOUR, ts + HOUR) for ts in alarmed]

    def advance(self, data: TrainingData, month: datetime) -> None:
        """Fit the models that will score a month."""
        training = data.prepare(self.component, self.signal, self.detected)
        for method in self.settings.models:
            variants = []
            for name in training.input_sets:
                with suppress(ModelSkipped):
                    variants.append(self._next_variant(training, method, name, month))
            if variants:
                share = training.share_filtered
                self.models.append(SignalModel(self.signal, method, variants, share, month))

    def _next_variant(
        self, training: TrainingSet, method: str, name: str, month: datetime
    ) -> Variant:
        columns = training.input_sets[name]
        inputs, target = training.arrays(training.filtered, columns)
        estimator = MODELS[method](search=self.settings.search)
        estimator.fit(inputs, _last_month(training.filtered["ts"], inputs, target, month))
        previous = self.latest.get((method, name))
        self.latest[method, name] = estimator, columns
        if previous is None:
            raise ModelSkipped("no earlier model gives it a fence")

        last_month = training.unfiltered.filter(pl.col("ts") >= add_months(month, -1))
        if last_month.is_empty():
            raise ModelSkipped("the month has no rows")
        calibration = calibrate_on(previous[0], *training.arrays(last_month, previous[1]))
        return Variant(name, columns, estimator, calibration)


def _last_month(hours: pl.Series, inputs: Floats, target: Floats, until: datetime) -> Floats:
    """Keep the last month's target, topped up from the month before if too much is missing."""
    start = add_months(until, -1)
    n_wanted = MIN_MONTH_COVERAGE * ((until - start) / HOUR)
    is_late = latest_stretch(complete_hours(inputs, target), n_wanted)
    is_top_up = is_late & (hours >= add_months(until, -2)).to_numpy()
    return np.where((hours >= start).to_numpy() | is_top_up, target, np.nan)
