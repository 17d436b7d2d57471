"""Precision, recall and F1 of labels against a known truth. An undefined score is None."""

from collections.abc import Sequence

import polars as pl

from shared.arrays import Mask
from shared.statistics import ratio

Scores = dict[str, float | None]


def call_scores(is_case: Mask, is_called: Mask) -> Scores:
    """Precision, recall, F1, and the share of the other rows that were called."""
    hits, cases, calls = (is_case & is_called).sum(), is_case.sum(), is_called.sum()
    return {
        "precision": ratio(hits, calls),
        "recall": ratio(hits, cases),
        "f1": ratio(2 * hits, cases + calls) if cases else None,
        "false_alarm_share": ratio(calls - hits, len(is_case) - cases),
    }


def macro_f1(truth: pl.Series, called: pl.Series, states: Sequence[str]) -> float | None:
    """Mean F1 over those of `states` that truly occur."""
    scores = [
        call_scores(is_state(truth, state), is_state(called, state))["f1"] for state in states
    ]
    defined = [score for score in scores if score is not None]
    return ratio(sum(defined), len(defined))


def confusion(
    truth: pl.Series, called: pl.Series, states: Sequence[str]
) -> dict[str, dict[str, int]]:
    """Count rows by their true state, and then by the state that they were called."""
    return {
        true: {one: int((is_state(truth, true) & is_state(called, one)).sum()) for one in states}
        for true in states
    }


def is_state(labels: pl.Series, state: str) -> Mask:
    """Compare labels with a state; a null label is never that state."""
    return labels.eq_missing(state).to_numpy()
