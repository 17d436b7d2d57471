"""The interface of every temperature model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from shared.arrays import Floats, Mask
from shared.errors import ModelSkipped
from wind_assets.normal_behaviour.settings import SearchSettings

MIN_HOURS = 48
N_FOLDS = 3


class TemperatureModel(BaseEstimator, ABC):
    """Estimates a healthy temperature from other signals.

    ``inputs`` is always a matrix of consecutive hours × signals, with NaN for what is missing.

    Attributes
    ----------
    selected_
        Positions of the inputs that the fitted model needs.
    """

    selected_: list[int]

    def __init__(self, *, search: SearchSettings = SearchSettings(), random_state: int = 0) -> None:  # noqa: B008
        self.search = search
        self.random_state = random_state

    def fit(self, inputs: Floats, target: Floats) -> Self:
        """Learn from the hours that have a target and every input.

        Parameters
        ----------
        inputs : numpy.ndarray
            Consecutive hours × signals, each in its own unit.
        target : numpy.ndarray
            The temperature; NaN in hours that are not to be learnt from. [°C]

        Raises
        ------
        ModelSkipped
            If fewer than 48 hours are complete.
        """
        is_complete = complete_hours(inputs, target)
        require_hours(int(is_complete.sum()))
        self._learn(inputs, np.where(is_complete, target, np.nan))
        return self

    def predict(self, inputs: Floats) -> Floats:
        """Estimate each hour; NaN where an input that the model needs is missing."""
        needed = self._arrange(inputs[:, self.selected_])
        is_complete = np.isfinite(needed).all(axis=tuple(range(1, needed.ndim)))
        estimate = np.full(len(inputs), np.nan)
        if is_complete.any():
            estimate[is_complete] = self._estimate(needed[is_complete])
        return estimate

    def _arrange(self, selected: Floats) -> Floats:
        """Gather what each hour's estimate depends on: by default, that hour alone."""
        return selected

    @abstractmethod
    def _learn(self, inputs: Floats, target: Floats) -> None:
        """Set ``selected_`` and all other state. Where the target is known, so are the inputs."""

    @abstractmethod
    def _estimate(self, arranged: Floats) -> Floats: ...

    @abstractmethod
    def dump(self) -> tuple[dict[str, Any], bytes]:
        """Return the learnt state as JSON values and as bytes in the library's own safe format."""

    @abstractmethod
    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""


def require_hours(hours: int) -> None:
    """Refuse to learn from too few hours."""
    if hours < MIN_HOURS:
        raise ModelSkipped(f"only {hours} hours hold every input; {MIN_HOURS} are needed")


def complete_hours(inputs: Floats, target: Floats) -> Mask:
    """Mark the hours that have a target and every input."""
    is_complete: Mask = np.isfinite(inputs).all(axis=1) & np.isfinite(target)
    return is_complete


def known_hours(inputs: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Keep the hours that have a target."""
    known = np.isfinite(target)
    return inputs[known], target[known]
