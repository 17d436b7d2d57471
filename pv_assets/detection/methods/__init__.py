"""The methods that turn a day's evidence into a verdict, by name, and their interface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import polars as pl
from pydantic import TypeAdapter
from pydantic_core import to_json

from shared.estimator import Estimator
from shared.registry import Registry

if TYPE_CHECKING:
    from pv_assets.detection.settings import DetectionSettings
    from pv_assets.simulation.day import Day
    from pv_assets.simulation.power import PowerModel
    from pv_assets.tracker import Location


@dataclass(frozen=True)
class Training:
    """What a classifier may learn from. ``labels`` has an operator's ``day`` and ``state``."""

    days: Sequence["Day"]
    location: "Location"
    model: "PowerModel"
    labels: pl.DataFrame
    settings: "DetectionSettings"


class DayClassifier(Estimator, ABC):
    """Calls a day working, failed or undefined from the shape of its power.

    Implementations are frozen dataclasses of plain values, so that they can be stored as JSON.
    """

    needs_labels: ClassVar[bool]

    @classmethod
    def unfitted(cls) -> Self | None:
        """Give a classifier to use while none can be fitted, if the method has one."""
        return None

    @classmethod
    @abstractmethod
    def fit(cls, training: Training) -> tuple[Self, dict[str, Any]]:
        """Give a fitted classifier and its metrics on held-out days, or raise `ModelSkipped`."""

    @abstractmethod
    def predict(
        self, evidence: pl.DataFrame, curves: pl.DataFrame, location: "Location"
    ) -> pl.Series:
        """Give a state for each row of ``evidence``; ``curves`` has those days' simulated rows."""

    @abstractmethod
    def loss(self, held_out: Training) -> float:
        """Give the share of other days that it gets wrong, or raise `ModelSkipped`."""

    def to_bytes(self) -> bytes:
        """Store the fitted classifier as JSON."""
        return to_json(self)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Restore a classifier stored by `to_bytes`."""
        return TypeAdapter(cls).validate_json(data)


CLASSIFIERS: Registry[type[DayClassifier]] = Registry(
    "detection method",
    {
        "simulated_stalls": f"{__name__}.simulated_stalls:SimulatedStalls",
        "moving_threshold": f"{__name__}.moving_threshold:MovingThreshold",
    },
)
