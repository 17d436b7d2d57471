"""The DKASC study's classifier: one feature gates undefined days, a second finds failed ones."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import polars as pl
from scipy.stats import rankdata
from sklearn.metrics import auc, roc_curve

from pv_assets.detection.methods import DayClassifier, Training
from pv_assets.detection.methods.features import daily_features
from pv_assets.detection.shape.curves import examine_days
from pv_assets.states import State
from pv_assets.tracker import Location
from shared.errors import ModelSkipped

MIN_LABELS = 6
FOLDS = 3
PAIRS_REPORTED = 10

CLASSES = (State.WORKING, State.FAILED, State.UNDEFINED)
MIN_DIFFERENCE = 1e-3


@dataclass(frozen=True)
class Threshold:
    """Fires where ``sign * feature > level``; never if ``level`` is None."""

    feature: str
    sign: int = 1
    level: float | None = None

    def fires(self, values: np.ndarray) -> np.ndarray:
        return self.sign * values > (np.inf if self.level is None else self.level)


@dataclass(frozen=True)
class MovingThreshold(DayClassifier):
    """A pair of thresholds learnt from an operator's labels.

    The pair is chosen by cross-validation over blocks of days, and the last third of each state's
    days is left untouched to score it. The `published` preset chooses by MRPA instead, which
    looks at that last third and so flatters the score.

    References
    ----------
    .. [1] The DKASC tracker study, the moving-threshold method. See "Thresholds" in
           docs/methods/trackers.md.
    """

    needs_labels = True

    gate: Threshold
    fault: Threshold

    @classmethod
    def fit(cls, training: Training) -> tuple[Self, dict[str, Any]]:
        is_published = training.settings.is_published
        early, late = _split(_labelled_features(training), is_published)
        pairs = _Pairs(early)
        confusions = np.stack([pairs.confusions(early), pairs.confusions(late)])
        f1, accuracies = macro_f1(confusions), accuracy(confusions)
        if is_published:
            ranks = rankdata(-f1.reshape(2, -1), "min", axis=1).reshape(f1.shape)
            merit = pair_ranking_metric(f1, accuracies, ranks)
        else:
            merit = macro_f1(_cross_validated(early))
        order = np.lexsort((-pairs.margins(early).ravel(), -merit.ravel()))[:PAIRS_REPORTED]
        best = list(zip(*np.unravel_index(order, merit.shape), strict=True))
        fitted = cls(pairs.gates[best[0][0]], pairs.faults[best[0][1]])
        defined = late.filter(pl.col("state") != State.UNDEFINED)
        return fitted, {
            "macro_f1": f1[1][best[0]],
            "accuracy": accuracies[1][best[0]],
            "confusion": dict(zip(CLASSES, confusions[1][best[0]].tolist(), strict=True)),
            "gate_roc": _roc(fitted.gate, late, State.UNDEFINED),
            "fault_roc": _roc(fitted.fault, defined, State.FAILED),
            "ranking": [
                {
                    "gate": pairs.gates[gate].feature,
                    "fault": pairs.faults[fault].feature,
                    "merit": merit[gate, fault],
                    "macro_f1": f1[:, gate, fault].tolist(),
                }
                for gate, fault in best
            ],
        }

    def predict(
        self, evidence: pl.DataFrame, curves: pl.DataFrame, location: Location
    ) -> pl.Series:
        features = daily_features(curves, location)
        verdicts = dict(zip(features["day"], self._verdicts(features).tolist(), strict=True))
        return pl.Series(
            [verdicts.get(day, State.UNDEFINED) for day in evidence["day"]], dtype=pl.String
        )

    def loss(self, held_out: Training) -> float:
        labelled = _labelled_features(held_out)
        if labelled.is_empty():
            raise ModelSkipped("No recent day is labelled in corrections/.")
        return float((self._verdicts(labelled) != labelled["state"].to_numpy()).mean())

    def _verdicts(self, features: pl.DataFrame) -> np.ndarray:
        if features.is_empty():
            return np.array([])
        fired = [each.fires(features[each.feature].to_numpy()) for each in (self.gate, self.fault)]
        return np.select(fired, [State.UNDEFINED, State.FAILED], State.WORKING)


class _Pairs:
    """Every feature's best gate and best fault threshold on the given days."""

    def __init__(self, days: pl.DataFrame) -> None:
        defined = days.filter(pl.col("state") != State.UNDEFINED)
        self.gates = self._search(days, State.UNDEFINED)
        self.faults = self._search(defined, State.FAILED)

    def confusions(self, days: pl.DataFrame) -> np.ndarray:
        is_gated, is_faulty = (
            np.array([each.fires(days[each.feature].to_numpy()) for each in thresholds])
            for thresholds in (self.gates, self.faults)
        )
        return pair_confusions(is_gated, is_faulty, days["state"].to_numpy())

    def margins(self, days: pl.DataFrame) -> np.ndarray:
        """How clear of its thresholds each pair keeps; few labels leave many pairs tied."""

        def margin(threshold: Threshold) -> float:
            if threshold.level is None:
                return 0.0
            distances = np.abs(
                threshold.sign * days[threshold.feature].to_numpy() - threshold.level
            )
            return float(distances.min() / distances.mean())

        return np.add.outer(
            *([margin(each) for each in kind] for kind in (self.gates, self.faults))
        )

    @staticmethod
    def _search(days: pl.DataFrame, positive: State) -> list[Threshold]:
        is_positive = (days["state"] == positive).to_numpy()
        features = days.drop("day", "state").iter_columns()
        return [best_threshold(values.name, values.to_numpy(), is_positive) for values in features]


def _labelled_features(training: Training) -> pl.DataFrame:
    labels = training.labels.filter(pl.col("state").is_in(CLASSES)).select("day", "state")
    labelled = set(labels["day"])
    days = [day for day in training.days if day.date in labelled]
    curves, _ = examine_days(days, training.model, is_published=training.settings.is_published)
    return daily_features(curves, training.location).join(labels, on="day").sort("day")


def _split(days: pl.DataFrame, is_published: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    working, failed = ((days["state"] == each).sum() for each in CLASSES[:2])
    if min(working, failed) < MIN_LABELS:
        raise ModelSkipped(
            f"moving_threshold needs {MIN_LABELS} sunny days labelled working and as many failed "
            f"in the training window; corrections/ gives {working} and {failed}."
        )
    is_early = _block(3) < 2
    early = days.filter(is_early if is_published else is_early.over("state"))
    if not set(CLASSES[:2]) <= set(early["state"]):
        raise ModelSkipped(
            "The first two thirds of the labelled days must hold both working and failed ones."
        )
    return early, days.join(early, on="day", how="anti")


def _cross_validated(days: pl.DataFrame) -> np.ndarray:
    in_fold = [_block(FOLDS).over("state") == fold for fold in range(FOLDS)]
    return np.sum([_Pairs(days.filter(~rows)).confusions(days.filter(rows)) for rows in in_fold], 0)


def _block(count: int) -> pl.Expr:
    return pl.int_range(pl.len()) * count // pl.len()


def _roc(threshold: Threshold, days: pl.DataFrame, positive: State) -> dict[str, Any] | None:
    is_positive = days["state"] == positive
    if is_positive.n_unique() < 2:
        return None
    false_rate, true_rate, _ = roc_curve(is_positive, threshold.sign * days[threshold.feature])
    return {
        "auc": auc(false_rate, true_rate),
        "false_positive_rate": false_rate.tolist(),
        "true_positive_rate": true_rate.tolist(),
    }


def best_threshold(feature: str, values: np.ndarray, is_positive: np.ndarray) -> Threshold:
    """Try every midpoint in both directions for the best F1; the widest gap breaks ties."""
    distinct = np.unique(values)
    if distinct.size < 2 or not is_positive.any():
        return Threshold(feature)
    signs = np.repeat([1, -1], distinct.size - 1)
    levels = signs * np.tile((distinct[:-1] + distinct[1:]) / 2, 2)
    fired = signs[:, None] * values > levels[:, None]
    f1 = 2 * (fired & is_positive).sum(axis=1) / (fired.sum(axis=1) + is_positive.sum())
    best = np.lexsort((np.tile(np.diff(distinct), 2), f1))[-1]
    return Threshold(feature, int(signs[best]), float(levels[best]))


def pair_confusions(is_gated: np.ndarray, is_faulty: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Count days for every pair of features, as ``[gate, fault, label, verdict]`` over `CLASSES`.

    ``is_gated`` and ``is_faulty`` have a row for each feature and a column for each day.
    """
    counts = np.empty((len(is_gated), len(is_faulty), len(CLASSES), len(CLASSES)))
    for index, label in enumerate(CLASSES):
        passes = (~is_gated & (labels == label)).astype(float)
        counts[:, :, index, 0] = passes @ ~is_faulty.T
        counts[:, :, index, 1] = passes @ is_faulty.T
        counts[:, :, index, 2] = (is_gated & (labels == label)).sum(axis=1, keepdims=True)
    return counts


def macro_f1(confusion: np.ndarray) -> np.ndarray:
    """Average F1 over the classes that have labels."""
    labelled, called = confusion.sum(axis=-1), confusion.sum(axis=-2)
    f1 = 2 * np.diagonal(confusion, axis1=-2, axis2=-1) / np.maximum(labelled + called, 1)
    return f1.sum(axis=-1) / (labelled > 0).sum(axis=-1)


def accuracy(confusion: np.ndarray) -> np.ndarray:
    return np.trace(confusion, axis1=-2, axis2=-1) / confusion.sum(axis=(-2, -1))


def pair_ranking_metric(f1: np.ndarray, accuracies: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """Rank pairs of features by the study's MRPA, which rewards scoring alike on both sets of days.

        MRPA = F1_v · accuracy_v / (|ΔF1| · |Δaccuracy| · rank_c · rank_v)

    The differences are floored, as the metric is infinite where they vanish.

    Parameters
    ----------
    f1, accuracies, ranks : numpy.ndarray
        Each pair's macro F1, accuracy and rank by F1. The first axis holds calibration (c), then
        validation (v).

    References
    ----------
    .. [1] The DKASC tracker study, the moving-threshold method.
    """
    f1_change, accuracy_change = (
        np.maximum(np.abs(scores[0] - scores[1]), MIN_DIFFERENCE) for scores in (f1, accuracies)
    )
    return f1[1] * accuracies[1] / (f1_change * accuracy_change * ranks[0] * ranks[1])
