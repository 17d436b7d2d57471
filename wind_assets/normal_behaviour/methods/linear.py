"""Ridge regression. With running means among its inputs it is a small thermal model."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.linear_model import ridge_regression

from shared.arrays import Floats
from shared.statistics import Scale
from shared.storage import get_state, set_state
from wind_assets.normal_behaviour.methods.base import TemperatureModel, known_hours

PENALTY_PER_HOUR = 1e-3
# Wide enough for a summer after a winter of training; stops a wild input from running away.
MAX_STANDARD_SCORE = 8


class Linear(TemperatureModel):
    """A weighted sum of all inputs. Unlike trees, it carries on into weather it has not seen.

    References
    ----------
    .. [1] Sunvane's own method. See "Models" in docs/methods/normal-behaviour.md.
    """

    def _learn(self, inputs: Floats, target: Floats) -> None:
        inputs, target = known_hours(inputs, target)
        self.selected_ = list(range(inputs.shape[1]))
        self.scale_ = Scale.of(inputs)
        self.mean_c_ = float(target.mean())
        self.weights_k_: Floats = ridge_regression(
            self.scale_.apply(inputs), target - self.mean_c_, PENALTY_PER_HOUR * len(target)
        )

    def _estimate(self, arranged: Floats) -> Floats:
        standard = self.scale_.apply(arranged).clip(-MAX_STANDARD_SCORE, MAX_STANDARD_SCORE)
        return self.mean_c_ + standard @ self.weights_k_

    def dump(self) -> tuple[dict[str, Any], bytes]:
        """Return the learnt state, all of it as JSON values."""
        return get_state(self, "scale_", "mean_c_", "weights_k_"), b""

    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""
        set_state(self, values, scale=Scale, weights_k=np.array)
        self.selected_ = list(range(len(self.weights_k_)))
        return self
