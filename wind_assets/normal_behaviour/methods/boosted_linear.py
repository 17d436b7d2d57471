"""The linear model, corrected by shallow boosted trees."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import xgboost

from shared.arrays import Floats
from wind_assets.normal_behaviour.methods.base import known_hours
from wind_assets.normal_behaviour.methods.linear import Linear

N_TREES = 40
# One thread: the trees are too small to gain from more, and the fit stays reproducible.
PARAMETERS = {"max_depth": 4, "eta": 0.15, "max_bin": 64, "min_child_weight": 30, "nthread": 1}


class BoostedLinear(Linear):
    """Trees learn what a line misses, such as a fan or a thermostat cutting in.

    References
    ----------
    .. [1] Sunvane's own method. See "Models" in docs/methods/normal-behaviour.md.
    """

    def _learn(self, inputs: Floats, target: Floats) -> None:
        super()._learn(inputs, target)
        inputs, target = known_hours(inputs, target)
        missed = xgboost.DMatrix(inputs, target - super()._estimate(inputs), nthread=1)
        self.booster_ = xgboost.train(PARAMETERS, missed, N_TREES)

    def _estimate(self, arranged: Floats) -> Floats:
        correction_k: Floats = self.booster_.inplace_predict(arranged)
        return super()._estimate(arranged) + correction_k

    def dump(self) -> tuple[dict[str, Any], bytes]:
        """Return the line as JSON values and the trees in XGBoost's format."""
        return super().dump()[0], bytes(self.booster_.save_raw())

    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""
        self._stored_trees = blob
        self.__dict__.pop("booster_", None)
        return super().restore(values, blob)

    @cached_property
    def booster_(self) -> xgboost.Booster:
        """The trees. Stored ones are parsed on first use, which most fallback models never see."""
        return xgboost.Booster({"nthread": 1}, model_file=bytearray(self._stored_trees))
