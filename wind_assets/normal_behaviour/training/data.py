"""Prepares the hours from which models of one temperature learn, and on which they are judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from shared.arrays import Floats
from shared.errors import ModelSkipped
from wind_assets.normal_behaviour.inputs import (
    as_floats,
    heat_history,
    input_rows,
    input_sets,
    is_operating,
    model_hours,
)
from wind_assets.normal_behaviour.record import TurbineRecord
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings
from wind_assets.normal_behaviour.training.filters import (
    TimeSpan,
    logged_periods,
    outside_envelope,
    outside_periods,
)

MIN_INPUT_COVERAGE = 0.5


@dataclass(frozen=True)
class TrainingSet:
    """Two views of the same unbroken run of hours.

    Attributes
    ----------
    filtered
        After every filter: what models learn from.
    unfiltered
        Without logged alarms and failures, but with outliers, whose loss would shrink the
        fence: what models are calibrated on.
    """

    signal: str
    input_sets: dict[str, list[str]]
    filtered: pl.DataFrame
    unfiltered: pl.DataFrame
    share_filtered: float

    def arrays(self, hours: pl.DataFrame, inputs: Sequence[str]) -> tuple[Floats, Floats]:
        """Give the inputs and the target of either view."""
        return as_floats(hours, inputs), as_floats(hours, [self.signal])[:, 0]


class TrainingData:
    """Builds a turbine's training sets, doing once the work they share."""

    def __init__(self, record: TurbineRecord, settings: NormalBehaviourSettings) -> None:
        self._record, self._settings = record, settings
        rows = input_rows(record)
        self._history = heat_history(rows)
        self._operating = rows.filter(is_operating(rows))

    def prepare(self, component: str, signal: str, suspect: Sequence[TimeSpan] = ()) -> TrainingSet:
        """Apply the pitch, envelope and alarm filters, then average to hours.

        ``suspect`` periods, in which a fault was detected, are not learnt from either.
        """
        rows = self._operating.filter(pl.col(signal).is_not_null())
        if rows.is_empty():
            raise ModelSkipped("no usable reading while the turbine was producing")
        available = [c.name for c in rows if c.count() >= MIN_INPUT_COVERAGE * rows.height]
        sets = input_sets(self._record, component, signal, self._settings, available)
        if not sets:
            raise ModelSkipped("no input is left to model it from")
        columns = [name for name in rows.columns if any(name in inputs for inputs in sets.values())]

        is_outlier = outside_envelope(as_floats(rows, columns), as_floats(rows, [signal])[:, 0])
        logged = logged_periods(self._record, component, self._settings)
        kept = outside_periods(rows.filter(np.logical_not(is_outlier)), [*logged, *suspect])
        columns.append(signal)
        return TrainingSet(
            signal=signal,
            input_sets=sets,
            filtered=model_hours(self._history, kept, columns),
            unfiltered=model_hours(self._history, outside_periods(rows, logged), columns),
            share_filtered=1 - kept.height / rows.height,
        )
