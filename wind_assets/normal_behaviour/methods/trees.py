"""Random Forest and XGBoost with importance selection and random search (Brennand 2022)."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import root_mean_squared_error
from sklearn.model_selection import ParameterGrid, ParameterSampler, TimeSeriesSplit
from xgboost import XGBRegressor

from shared.arrays import Floats
from shared.statistics import Scale
from shared.storage import get_state, load_estimator, set_state
from wind_assets.normal_behaviour.methods.base import N_FOLDS, TemperatureModel, known_hours

Grid = dict[str, list[Any]]
TREE_COUNTS = (100, 500, 1000)
# An input is kept if its importance exceeds this multiple of the median.
IMPORTANCE_CUTS = [1.0, 1.5]
_STORED = ("selected_", "scale_", "parameters_")


class SearchedEnsemble(TemperatureModel):
    """Fits on all inputs, keeps the important ones and refits, with parameters chosen by RMSE.

    Attributes
    ----------
    parameters_
        The combination that won the search.

    References
    ----------
    .. [1] Brennand (2022), Random Forest and XGBoost with selection by importance. See "The
           published scheme" in docs/methods/normal-behaviour.md.
    """

    @abstractmethod
    def _grids(self, shared: Grid) -> list[Grid]:
        """List the spaces to search, the safest value of each parameter first."""

    @abstractmethod
    def _regressor(self, parameters: Mapping[str, Any], n_inputs: int) -> Any: ...

    def _importances(self, regressor: Any) -> Floats:
        return np.asarray(regressor.feature_importances_)

    def candidates(self) -> list[dict[str, Any]]:
        """List the combinations to try: a safe one, so that a short search works, then draws."""
        counts = sorted({min(count, self.search.max_trees) for count in TREE_COUNTS})
        grids = self._grids({"importance_cut": IMPORTANCE_CUTS, "n_estimators": counts})
        candidates = [{name: values[0] for name, values in grids[0].items()}]
        for number, grid in enumerate(grids):
            share = len(range(number, self.search.tree_candidates - 1, len(grids)))
            n_draws = min(share, len(ParameterGrid(grid)))
            candidates += ParameterSampler(grid, n_draws, random_state=self.random_state)
        return candidates

    def _learn(self, inputs: Floats, target: Floats) -> None:
        inputs, target = known_hours(inputs, target)
        candidates = self.candidates()
        if len(candidates) > 1:
            candidates.sort(key=lambda drawn: self._validation_rmse_k(drawn, inputs, target))
        self._select_and_fit(candidates[0], inputs, target)

    def _validation_rmse_k(
        self, parameters: dict[str, Any], inputs: Floats, target: Floats
    ) -> float:
        errors_k = []
        for earlier, later in TimeSeriesSplit(N_FOLDS).split(inputs):
            self._select_and_fit(parameters, inputs[earlier], target[earlier])
            errors_k.append(root_mean_squared_error(target[later], self.predict(inputs[later])))
        return float(np.mean(errors_k))

    def _select_and_fit(self, parameters: dict[str, Any], inputs: Floats, target: Floats) -> None:
        def fitted(columns: Floats) -> Any:
            own = {name: value for name, value in parameters.items() if name != "importance_cut"}
            # Trees ignore the scale, but XGBoost's linear booster does not.
            standard = Scale.of(columns).apply(columns)
            return self._regressor(own, columns.shape[1]).fit(standard, target)

        importances = self._importances(fitted(inputs))
        is_kept = importances > parameters["importance_cut"] * np.median(importances)
        self.parameters_ = parameters
        self.selected_ = np.flatnonzero(is_kept).tolist() or [int(importances.argmax())]
        self.scale_ = Scale.of(inputs[:, self.selected_])
        self.regressor_ = fitted(inputs[:, self.selected_])

    def _estimate(self, arranged: Floats) -> Floats:
        return np.asarray(self.regressor_.predict(self.scale_.apply(arranged)))


class RandomForest(SearchedEnsemble):
    """A searched Random Forest, stored with skops."""

    def _grids(self, shared: Grid) -> list[Grid]:
        own: Grid = {
            "max_depth": [80, None],
            "max_features": [10, None],
            "min_samples_leaf": [3, 1],
            "min_samples_split": [2, 8],
        }
        return [shared | own]

    def _regressor(self, parameters: Mapping[str, Any], n_inputs: int) -> Any:
        max_features = min(parameters["max_features"] or n_inputs, n_inputs)
        return RandomForestRegressor(
            **{**parameters, "max_features": max_features}, random_state=self.random_state
        )

    def dump(self) -> tuple[dict[str, Any], bytes]:
        """Return the selection as JSON values and the forest in skops format."""
        import skops.io

        return get_state(self, *_STORED), skops.io.dumps(self.regressor_)

    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""
        self.regressor_ = load_estimator(blob, ["sklearn.tree._tree.Tree"])
        set_state(self, values, scale=Scale)
        return self


class XGBoost(SearchedEnsemble):
    """A searched XGBoost. Its linear booster ignores tree parameters, so has its own space."""

    def _grids(self, shared: Grid) -> list[Grid]:
        shared = shared | {
            "learning_rate": [0.1, 0.05, 0.01],
            "reg_alpha": [0, 0.25, 0.5],
            "reg_lambda": [1, 2.5, 5],
        }
        trees: Grid = {
            "booster": ["gbtree"],
            "max_depth": [5, 10, 20],
            "min_child_weight": [5, 1, 10],
            "colsample_bytree": [0.75, 0.5, 1],
            "gamma": [0, 1, 2],
        }
        return [shared | trees, shared | {"booster": ["gblinear"], "updater": ["coord_descent"]}]

    def _regressor(self, parameters: Mapping[str, Any], n_inputs: int) -> Any:
        return XGBRegressor(**parameters, n_jobs=1, random_state=self.random_state)

    def _importances(self, regressor: Any) -> Floats:
        is_linear = regressor.booster == "gblinear"
        return np.abs(regressor.coef_) if is_linear else super()._importances(regressor)

    def dump(self) -> tuple[dict[str, Any], bytes]:
        """Return the selection as JSON values and the booster in XGBoost's format."""
        return get_state(self, *_STORED), bytes(self.regressor_.get_booster().save_raw())

    def restore(self, values: Mapping[str, Any], blob: bytes) -> Self:
        """Take the state that `dump` gave."""
        self.regressor_ = XGBRegressor(n_jobs=1)
        self.regressor_.load_model(bytearray(blob))
        set_state(self, values, scale=Scale)
        return self
