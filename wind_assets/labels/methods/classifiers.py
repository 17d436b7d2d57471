"""XGBoost and the scikit-learn classifiers behind the interface that the KAN also has."""

import pkgutil
import warnings
from typing import Any, Self

import numpy as np
from scipy.special import softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import has_fit_parameter

from shared.arrays import Floats
from shared.storage import load_estimator
from wind_assets.labels.methods import ESTIMATORS
from wind_assets.labels.methods.balancing import Examples
from wind_assets.labels.settings import LabelSettings

# Library defaults, except where those cannot cope: stopped rows all but repeat each
# other, and histogram boosting would split off a shuffled validation set.
OPTIONS: dict[str, dict[str, Any]] = {
    "quadratic_discriminant": {"solver": "eigen", "shrinkage": 0.01},
    "hist_gradient_boosting": {"early_stopping": False, "l2_regularization": 1.0},
}
# What these estimators hold beyond the types skops trusts. Nothing else is loaded.
TRUSTED_TYPES = [
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.metrics._dist_metrics.EuclideanDistance64",
    "sklearn.neighbors._kd_tree.KDTree",
    "sklearn.tree._tree.Tree",
]


class LibraryClassifier:
    """One of `ESTIMATORS`, giving three probabilities whatever the library offers."""

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings

    def fit(self, training: Examples, validation: Examples) -> Self:
        """Fit on `training`; none of these estimators stops early."""
        self.estimator_ = self._new_estimator()
        with warnings.catch_warnings():
            # An unconverged linear model is still a fair entry in a comparison.
            warnings.simplefilter("ignore", ConvergenceWarning)
            if has_fit_parameter(self.estimator_, "sample_weight"):
                self.estimator_.fit(
                    training.vectors, training.classes, sample_weight=training.weights
                )
            else:
                drawn = self._draw_by_weight(training)
                self.estimator_.fit(drawn.vectors, drawn.classes)
        return self

    def predict_proba(self, vectors: Floats) -> Floats:
        if hasattr(self.estimator_, "predict_proba"):
            return np.asarray(self.estimator_.predict_proba(vectors), dtype=np.float64)
        return np.asarray(softmax(self.estimator_.decision_function(vectors), axis=1))

    def to_bytes(self) -> bytes:
        if self.settings.method == "xgboost":
            return bytes(self.estimator_.get_booster().save_raw("ubj"))
        import skops.io

        return bytes(skops.io.dumps(self.estimator_))

    @classmethod
    def from_bytes(cls, data: bytes, settings: LabelSettings) -> Self:
        classifier = cls(settings)
        if settings.method == "xgboost":
            classifier.estimator_ = classifier._new_estimator()
            classifier.estimator_.load_model(bytearray(data))
        else:
            classifier.estimator_ = load_estimator(data, TRUSTED_TYPES)
        return classifier

    def _new_estimator(self) -> Any:
        method = self.settings.method
        estimator = pkgutil.resolve_name(ESTIMATORS[method])(**OPTIONS.get(method, {}))
        if method == "adaboost" and self.settings.preset != "published":
            # Stumps cannot put a state between two others, where underperformance lies.
            estimator.set_params(estimator=DecisionTreeClassifier(max_depth=3))
        if "random_state" in estimator.get_params():
            estimator.set_params(random_state=self.settings.random_state)
        return estimator

    def _draw_by_weight(self, training: Examples) -> Examples:
        """Stand in for weights by systematic resampling, which leaves equal weights alone."""
        total = np.cumsum(training.weights / training.weights.mean())
        return training.take(np.searchsorted(total, np.arange(len(total)) + 0.5))
