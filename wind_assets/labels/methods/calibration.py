"""From a balanced classifier's scores to probabilities that hold on the real mix of states."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from sklearn.metrics import precision_recall_curve

from shared.arrays import Floats, Integers, Mask
from wind_assets import states

UNDERPERFORMING = states.LEARNT_STATES.index(states.UNDERPERFORMING)
LEAST_PROBABILITY = 1e-6
# Further digits of a probability depend on how rows are batched.
DECIMALS = 6


def correct_priors(probabilities: Floats, natural: Floats, trained: Floats) -> Floats:
    """Undo balancing, given each class's natural share and its share in training.

        p'(k) ∝ p(k) · natural(k) / trained(k)

    Parameters
    ----------
    probabilities : numpy.ndarray
        A column for each class, from a classifier trained on balanced rows.
    natural, trained : numpy.ndarray
        Each class's share of the real rows, and of the balanced ones.
    """
    corrected = probabilities * natural / trained
    return corrected / corrected.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class ProbabilityCalibration:
    """A temperature, a bias per class, and the bar for calling underperformance."""

    temperature: float
    biases: list[float]
    underperformance_threshold: float

    @classmethod
    def fit(
        cls, probabilities: Floats, classes: Integers, weights: Floats, target_precision: float
    ) -> Self:
        """Fit a temperature and a bias for each class, by minimising log-loss.

        Parameters
        ----------
        probabilities : numpy.ndarray
            The classifier's output for held-out, unbalanced rows.
        classes, weights : numpy.ndarray
            Those rows' class numbers and weights.
        target_precision : float
            The threshold for underperformance is the lowest that reaches this precision.

        References
        ----------
        .. [1] Sunvane's own method. See "Learnt methods" in docs/methods/labels.md.
        """
        logits = _logits(probabilities)

        def loss(parameters: Floats) -> float:
            logs = log_softmax(logits * np.exp(-parameters[0]) + parameters[1:], axis=1)
            # The pull to zero keeps the fit finite when the held-out weeks lack a class.
            pull = 0.5 * parameters @ parameters
            return float(pull - weights @ logs[np.arange(len(classes)), classes]) / len(classes)

        best = minimize(loss, np.zeros(1 + logits.shape[1]), method="L-BFGS-B", tol=1e-9).x
        fitted = cls(float(np.exp(best[0])), best[1:].tolist(), 0.0)
        is_case = classes == UNDERPERFORMING
        if not is_case.any():
            return fitted
        scores = fitted.apply(probabilities)[:, UNDERPERFORMING]
        precision, _, thresholds = precision_recall_curve(is_case, scores, sample_weight=weights)
        # The curve ends at precision 1 with nothing called, so a threshold always exists.
        threshold = np.append(thresholds, np.inf)[np.argmax(precision >= target_precision)]
        return cls(fitted.temperature, fitted.biases, float(min(threshold, 1.0)))

    def apply(self, probabilities: Floats) -> Floats:
        """Calibrated probabilities, one row per row."""
        return np.asarray(softmax(_logits(probabilities) / self.temperature + self.biases, axis=1))

    def clears_bar(self, probabilities: Floats) -> Mask:
        """Round both sides, as a tree gives all its cases the very probability of the bar."""
        bar = np.round(self.underperformance_threshold, DECIMALS)
        return np.asarray(probabilities[:, UNDERPERFORMING].round(DECIMALS) >= bar)


def _logits(probabilities: Floats) -> Floats:
    return np.log(probabilities.clip(LEAST_PROBABILITY))
