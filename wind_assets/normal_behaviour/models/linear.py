"""Ridge regression. With running means among its inputs it is a small thermal model."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Self

import numpy as np
from sklearn.linear_model import ridge_regression

from shared.arrays import Floats
from shared.statistics import Scale
from wind_assets.normal_behaviour.models.base import TemperatureModel, known_hours

PENALTY_PER_HOUR = 1e-3
# Wide enough for a summer after a winter of training; stops a wild input from running away.
MAX_STANDARD_SCORE = 8


class Linear(TemperatureModel):
    """A weighted sum of all inputs. Unlike trees, it carries on into weather it has not seen."""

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
        weights_k = self.weights_k_.tolist()
        return {"scale": asdict(self.scale_), "mean_c": self.mean_c_, "weights_k": weights_k}, b""

    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""
        self.scale_ = Scale(**values["scale"])
        self.mean_c_ = values["mean_c"]
        self.weights_k_ = np.array(values["weights_k"])
        self.selected_ = list(range(len(self.weights_k_)))
        return self
