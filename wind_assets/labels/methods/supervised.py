"""Every classifier's path: split by weeks, scale, encode, balance, fit, calibrate."""

import json
import pkgutil
from typing import Any, Self

import numpy as np
import polars as pl
from sklearn.metrics import f1_score

from shared.arrays import Floats, Integers, Mask
from shared.errors import ModelSkipped
from shared.estimator import Estimator
from shared.quality.runs import start_s
from shared.statistics import Scale
from shared.storage import get_state, pack, set_state, unpack
from wind_assets import states
from wind_assets.labels import features
from wind_assets.labels.methods import ESTIMATORS
from wind_assets.labels.methods.balancing import Examples, smote, split_weeks, thin, weigh_classes
from wind_assets.labels.methods.calibration import (
    DECIMALS,
    UNDERPERFORMING,
    ProbabilityCalibration,
    correct_priors,
)
from wind_assets.labels.methods.classifiers import LibraryClassifier
from wind_assets.labels.methods.grid_search import GridSearch
from wind_assets.labels.metrics import confusion
from wind_assets.labels.settings import LabelSettings

MIN_EPISODES = 5
_ENCODER = "autoencoders:Encoder"
CLASS_OF_STATE = {state: number for number, state in enumerate(states.LEARNT_STATES)}


class Supervised(Estimator):
    """A three-state classifier, with or without an autoencoder in front of it.

    It learns from rule labels, logs and corrections, and is validated on every fifth week.

    Parameters
    ----------
    settings : LabelSettings
        Names the classifier, the encoder, the balancing and the calibration.

    References
    ----------
    .. [1] Souza (2025), the comparison classifiers, AE-KAN and VAE-KAN. See "Learnt methods" in
           docs/methods/labels.md.
    """

    def __init__(self, settings: LabelSettings) -> None:
        self.settings = settings

    def fit(self, examples: pl.DataFrame) -> Self:
        self.names_ = features.covered(examples, self._wanted_features())
        examples = examples.drop_nulls([*self.names_, "target"])
        is_training, is_validation = split_weeks(start_s(examples))
        if not is_validation.any():
            raise ModelSkipped("a classifier needs more than one week of data")
        _require_episodes(examples.filter(is_training))

        rng = np.random.default_rng(self.settings.random_state)
        everything = Examples(
            features.matrix(examples, self.names_),
            examples["target"].replace_strict(CLASS_OF_STATE).to_numpy(),
            examples["weight"].to_numpy(),
        )
        training, validation = everything.take(is_training), everything.take(is_validation)
        self.natural_shares_ = (np.bincount(training.classes) / is_training.sum()).tolist()
        self.scaling_ = Scale.of(training.vectors)
        training = thin(training, self.settings.max_class_rows, rng)

        self.encoder_, search = None, GridSearch(self.settings)
        if self.settings.encoder.kind != "none":
            normal = self.scaling_.apply(training.vectors[training.classes == 0])
            held_out = self.scaling_.apply(validation.vectors[validation.classes == 0])
            self.encoder_ = search.best(
                "encoder",
                lambda settings: _neural(_ENCODER)(settings).fit(normal),
                reconstruction_error=lambda encoder: -encoder.reconstruction_error(held_out),
            )
        training = self._balance(training._replace(vectors=self._encode(training.vectors)), rng)
        validation = validation._replace(vectors=self._encode(validation.vectors))
        self.trained_shares_ = training.class_shares().tolist()
        cases = validation.vectors[validation.classes == UNDERPERFORMING]
        self.classifier_ = search.best(
            "kan",
            lambda settings: _classifier_class(settings)(settings).fit(training, validation),
            underperformance_recall=lambda classifier: _recall(classifier, cases),
        )
        self.settings_ = search.settings

        self.calibration_ = None
        if self.settings.is_calibrated:
            self.calibration_ = ProbabilityCalibration.fit(
                self._on_natural_priors(self.classifier_.predict_proba(validation.vectors)),
                validation.classes,
                validation.weights,
                self.settings.target_precision,
            )
        weeks = examples.filter(is_validation)
        targets, called = weeks["target"], self.predict(weeks)["model_state"]
        self.diagnostics_: dict[str, Any] = search.diagnostics | {
            "validation_agreement_macro_f1": float(f1_score(targets, called, average="macro")),
            "validation_confusion": confusion(targets, called, states.LEARNT_STATES),
        }
        self.diagnostics_ |= self.encoder_.diagnostics_ if self.encoder_ else {}
        return self

    def predict(self, rows: pl.DataFrame) -> pl.DataFrame:
        vectors = features.matrix(rows, self.names_)
        is_complete = np.asarray(np.isfinite(vectors).all(axis=1))
        probabilities = np.full((rows.height, len(CLASS_OF_STATE)), np.nan)
        if is_complete.any():
            probabilities[is_complete] = self._probabilities(vectors[is_complete])
        may_underperform = rows["may_underperform"].fill_null(False).to_numpy()
        called = pl.Series(states.LEARNT_STATES).gather(self._call(probabilities, may_underperform))
        return (
            pl.DataFrame(probabilities, states.PROBABILITIES, orient="row")
            .fill_nan(None)
            .with_columns(model_state=pl.when(pl.Series(is_complete)).then(called))
        )

    def to_bytes(self) -> bytes:
        shares = ("natural_shares_", "trained_shares_")
        header = get_state(self, "names_", "scaling_", *shares, "calibration_")
        return pack(
            header=json.dumps(header).encode(),
            encoder=self.encoder_.to_bytes() if self.encoder_ else b"",
            classifier=self.classifier_.to_bytes(),
        )

    @classmethod
    def from_bytes(cls, data: bytes, settings: LabelSettings) -> Self:
        parts = unpack(data)
        header = json.loads(parts["header"])
        model = cls(settings)
        set_state(model, header, scaling=Scale, calibration=ProbabilityCalibration)
        encoder = parts["encoder"]
        model.encoder_ = _neural(_ENCODER).from_bytes(encoder, settings) if encoder else None
        model.classifier_ = _classifier_class(settings).from_bytes(parts["classifier"], settings)
        return model

    def _wanted_features(self) -> tuple[str, ...]:
        if self.settings.features == "dimensionless":
            return features.DIMENSIONLESS
        is_published = self.settings.preset == "published"
        left_out = "pitch_deg" if is_published else "nacelle_direction_deg"
        return tuple(name for name in features.SIGNALS if name != left_out)

    def _encode(self, vectors: Floats) -> Floats:
        scaled = self.scaling_.apply(vectors)
        return self.encoder_.transform(scaled) if self.encoder_ else scaled

    def _balance(self, training: Examples, rng: np.random.Generator) -> Examples:
        if self.settings.balancing == "smote":
            return smote(training, rng)
        # k-NN takes weights as copies, and a rare row's copies would be all five neighbours.
        is_weighed = self.settings.balancing == "weights" and self.settings.method != "knn"
        return weigh_classes(training) if is_weighed else training

    def _on_natural_priors(self, probabilities: Floats) -> Floats:
        shares = np.array(self.natural_shares_), np.array(self.trained_shares_)
        return correct_priors(probabilities, *shares)

    def _probabilities(self, vectors: Floats) -> Floats:
        probabilities = self.classifier_.predict_proba(self._encode(vectors))
        if self.calibration_:
            probabilities = self.calibration_.apply(self._on_natural_priors(probabilities))
        return np.round(probabilities, DECIMALS)

    def _call(self, probabilities: Floats, may_underperform: Mask) -> Integers:
        """The likeliest class, except that doubtful underperformance is called normal."""
        called = np.nan_to_num(probabilities).argmax(axis=1)
        is_allowed = may_underperform | (self.settings.preset == "published")
        if self.calibration_:
            is_allowed &= self.calibration_.clears_bar(probabilities)
        return np.where((called == UNDERPERFORMING) & ~is_allowed, 0, called)


def _recall(classifier: Any, cases: Floats) -> float:
    if not len(cases):
        return 0.0
    return float((classifier.predict_proba(cases).argmax(axis=1) == UNDERPERFORMING).mean())


def _require_episodes(training: pl.DataFrame) -> None:
    for state in states.LEARNT_STATES:
        count = training.filter(target=state).select("series", "episode").unique().height
        if count < MIN_EPISODES:
            raise ModelSkipped(
                f"the training weeks hold {count} {state} episodes, "
                f"and a classifier needs {MIN_EPISODES}"
            )


def _classifier_class(settings: LabelSettings) -> Any:
    return LibraryClassifier if settings.method in ESTIMATORS else _neural("kan:KanClassifier")


def _neural(path: str) -> Any:
    try:
        return pkgutil.resolve_name(f"{__package__}.{path}")
    except ModuleNotFoundError as error:
        raise ModelSkipped(
            f"this method needs {error.name}; install it with pip install 'sunvane[neural]'"
        ) from error
