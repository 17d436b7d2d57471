"""The labelling methods by name, and the interface that the learnt ones share."""

from typing import TYPE_CHECKING, Any, Protocol, Self

import polars as pl

from shared.estimator import Estimator
from shared.registry import Registry

if TYPE_CHECKING:
    from wind_assets.labels.settings import LabelSettings


RULES = "rules"
CLUSTERINGS = ("dbscan", "windowed_dbscan")
ENCODER_OF_METHOD = {"ae_kan": "ae", "vae_kan": "vae"}

# The comparison classifiers of Souza (2025); histogram boosting stands in for LightGBM.
ESTIMATORS = {
    "xgboost": "xgboost:XGBClassifier",
    "random_forest": "sklearn.ensemble:RandomForestClassifier",
    "extra_trees": "sklearn.ensemble:ExtraTreesClassifier",
    "decision_tree": "sklearn.tree:DecisionTreeClassifier",
    "knn": "sklearn.neighbors:KNeighborsClassifier",
    "gradient_boosting": "sklearn.ensemble:GradientBoostingClassifier",
    "hist_gradient_boosting": "sklearn.ensemble:HistGradientBoostingClassifier",
    "adaboost": "sklearn.ensemble:AdaBoostClassifier",
    "linear_svm": "sklearn.svm:LinearSVC",
    "logistic_regression": "sklearn.linear_model:LogisticRegression",
    "ridge": "sklearn.linear_model:RidgeClassifier",
    "linear_discriminant": "sklearn.discriminant_analysis:LinearDiscriminantAnalysis",
    "quadratic_discriminant": "sklearn.discriminant_analysis:QuadraticDiscriminantAnalysis",
    "naive_bayes": "sklearn.naive_bayes:GaussianNB",
    "majority": "sklearn.dummy:DummyClassifier",
}


class StateModel(Protocol):
    """A second opinion on rows as `features.describe` gives them.

    Fitting leaves figures about the fit in `diagnostics_`; they are not stored with it.
    """

    diagnostics_: dict[str, Any]

    def __init__(self, settings: "LabelSettings") -> None: ...

    def fit(self, examples: pl.DataFrame) -> Self:
        """Learn from one or more turbines' rows, or raise `ModelSkipped`."""

    def predict(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Give each row a `model_state` and, if it can, the three probabilities.

        All are null where the model has no opinion. A model that gives no
        probabilities only screens: its outliers become `unknown`, and it overrules nothing.
        """

    def to_bytes(self) -> bytes:
        """Store what was learnt, without the settings."""

    @classmethod
    def from_bytes(cls, data: bytes, settings: "LabelSettings") -> Self:
        """Restore a model stored by `to_bytes`."""


class NoOpinion(Estimator):
    """The model of the `rules` method, which leaves every row to the rules."""

    def __init__(self, settings: "LabelSettings") -> None:
        self.settings = settings

    def fit(self, examples: pl.DataFrame) -> Self:
        self.diagnostics_: dict[str, float] = {}
        return self

    def predict(self, rows: pl.DataFrame) -> pl.DataFrame:
        return pl.select(model_state=pl.repeat(None, rows.height, dtype=pl.String))

    def to_bytes(self) -> bytes:
        return b""

    @classmethod
    def from_bytes(cls, data: bytes, settings: "LabelSettings") -> Self:
        return cls(settings)


METHODS: Registry[type[StateModel]] = Registry(
    "labelling method",
    {
        RULES: f"{__name__}:NoOpinion",
        "dbscan": f"{__name__}.dbscan:Dbscan",
        "windowed_dbscan": f"{__name__}.dbscan:WindowedDbscan",
        **dict.fromkeys([*ENCODER_OF_METHOD, *ESTIMATORS], f"{__name__}.supervised:Supervised"),
    },
)
