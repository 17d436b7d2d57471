"""Per-state scores of labels against a known truth. An undefined score is None."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from sklearn.metrics import average_precision_score, precision_recall_curve, roc_auc_score

from shared.arrays import Floats, Integers, Mask

Scores = dict[str, float | None]
BOOTSTRAP_DRAWS = 200
RELIABILITY_BINS = 10
FIXED_PRECISION = 0.8


def call_scores(is_case: Mask, is_called: Mask) -> Scores:
    """Precision, recall, F1, and the share of the other rows that were called."""
    hits, cases, calls = (is_case & is_called).sum(), is_case.sum(), is_called.sum()
    return {
        "precision": _ratio(hits, calls),
        "recall": _ratio(hits, cases),
        "f1": _ratio(2 * hits, cases + calls) if cases else None,
        "false_alarm_share": _ratio(calls - hits, len(is_case) - cases),
    }


def macro_f1(truth: pl.Series, called: pl.Series, states: Sequence[str]) -> float | None:
    """Mean F1 over those of `states` that truly occur."""
    scores = [
        call_scores(is_state(truth, state), is_state(called, state))["f1"] for state in states
    ]
    defined = [score for score in scores if score is not None]
    return _ratio(sum(defined), len(defined))


def is_state(labels: pl.Series, state: str) -> Mask:
    """Compare labels with a state; a null label is never that state."""
    return labels.eq_missing(state).to_numpy()


def probability_scores(is_case: Mask, probability: Floats) -> Scores:
    """How well one state's probability ranks rows, and whether it means what it says.

    `calibration_error` is the mean gap between probability and frequency in ten bins.
    """
    if is_case.all() or not is_case.any():
        return {}
    precision, recall, _ = precision_recall_curve(is_case, probability)
    bins = np.minimum(probability * RELIABILITY_BINS, RELIABILITY_BINS - 1).astype(int)
    return {
        "average_precision": average_precision_score(is_case, probability),
        "roc_auc": roc_auc_score(is_case, probability),
        "recall_at_precision": recall[precision >= FIXED_PRECISION].max(),
        "brier": np.mean((probability - is_case) ** 2),
        "calibration_error": np.abs(np.bincount(bins, probability - is_case)).sum() / len(bins),
    }


def f1_interval(is_case: Mask, is_called: Mask, week: Integers) -> Scores:
    """A 95% interval for F1, resampling whole weeks because rows of one are not independent."""
    if not is_case.any():
        return {}
    _, week = np.unique(week, return_inverse=True)
    hits = np.bincount(week, is_case & is_called)
    sizes = np.bincount(week, is_case) + np.bincount(week, is_called)
    drawn = np.random.default_rng(0).integers(len(hits), size=(BOOTSTRAP_DRAWS, len(hits)))
    drawn = drawn[sizes[drawn].sum(axis=1) > 0]
    low, high = np.quantile(2 * hits[drawn].sum(axis=1) / sizes[drawn].sum(axis=1), [0.025, 0.975])
    return {"f1_low": low, "f1_high": high}


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None
