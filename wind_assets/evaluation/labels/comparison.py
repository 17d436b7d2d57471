"""Compares labelling methods on simulated faults, on turbines and weeks they never saw.

Models learn from rule labels of the other turbines' earlier rows, never from the
injected truth. A tested turbine lends its earlier rows to its reference curve alone.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl
from sklearn.metrics import average_precision_score, precision_recall_curve, roc_auc_score

from shared.arrays import Floats, Integers, Mask
from shared.errors import ModelSkipped
from shared.progress import report_progress
from shared.statistics import ratio_interval
from wind_assets import states
from wind_assets.labels.labeller import Labeller
from wind_assets.labels.methods import METHODS, RULES
from wind_assets.labels.metrics import Scores, call_scores, confusion, is_state, macro_f1
from wind_assets.labels.settings import LabelSettings
from wind_assets.turbine import TurbineSpec

TRAINING_SHARE = 0.6
GAP = timedelta(days=1)
ABNORMAL, MACRO = "abnormal", "macro"
SCORED_STATES = (*states.LEARNT_STATES, states.SPURIOUS)
WITH_RULES, ALONE = "with_rules", "alone"

RESULT_SCHEMA = pl.Schema(
    dict.fromkeys(["method", "variant", "state"], pl.String())
    | dict.fromkeys(["n_rows", *(f"called_{state}" for state in states.STATES)], pl.Int64())
    | dict.fromkeys(
        [
            *("precision", "recall", "f1", "f1_low", "f1_high", "false_alarm_share"),
            *("average_precision", "roc_auc", "recall_at_precision", "brier", "calibration_error"),
            *("accuracy", "rule_agreement", "fit_s"),
        ],
        pl.Float64(),
    )
    | {"skipped_reason": pl.String()}
)
BOOTSTRAP_DRAWS = 200
RELIABILITY_BINS = 10
FIXED_PRECISION = 0.8


@dataclass(frozen=True)
class Case:
    """One turbine's rows from `labels_cases.inject_episodes`, parted in time."""

    spec: TurbineSpec
    earlier: pl.DataFrame
    later: pl.DataFrame


def part_in_time(turbines: Sequence[tuple[TurbineSpec, pl.DataFrame]]) -> list[Case]:
    """Cut every turbine at one date, with a day's gap, so no weather is on both sides."""
    stamps = pl.concat(rows["ts"] for _, rows in turbines).sort()
    cut = stamps[int(TRAINING_SHARE * len(stamps))]
    return [
        Case(spec, rows.filter(pl.col("ts") < cut), rows.filter(pl.col("ts") >= cut + GAP))
        for spec, rows in turbines
    ]


def compare_methods(
    cases: Sequence[Case], candidates: Mapping[str, LabelSettings], folds: int = 2
) -> pl.DataFrame:
    """Score each named candidate; one row per candidate, variant and state.

    The turbines are dealt into `folds` groups and each group is tested in turn, so
    as many folds as turbines leaves one out at a time. A lone turbine is held out by
    time only. Variant `with_rules` scores the labels as published, `alone` the model's
    own calls. `fit_s` is CPU seconds per fit, reference curve included.
    """
    results: list[dict[str, Any]] = []
    for done, (name, settings) in enumerate(candidates.items()):
        report_progress("Comparing labelling methods", done, len(candidates))
        try:
            labelled, fit_s = label_held_out(cases, settings, folds)
        except ModelSkipped as skipped:
            results.append({"method": name, "skipped_reason": str(skipped)})
            continue
        variants = [WITH_RULES] if settings.method == RULES else [WITH_RULES, ALONE]
        results += [
            {"method": name, "variant": variant, "fit_s": fit_s} | scores
            for variant in variants
            for scores in _score(labelled, variant)
        ]
    return pl.DataFrame(results, RESULT_SCHEMA)


def label_held_out(
    cases: Sequence[Case], settings: LabelSettings, folds: int
) -> tuple[pl.DataFrame, float]:
    """Label every case's later rows; also return the mean CPU seconds of a fit."""
    examples = _examples_by_case(cases, settings)
    usable = list(examples)
    METHODS[settings.method]  # Loaded now, so that the import is not timed.
    labelled, seconds = [], []
    for fold in range(min(folds, len(usable))):
        tested = usable[fold::folds]
        teachers = [number for number in usable if number not in tested] or tested
        first = cases[teachers[0]]
        began_s = time.process_time()
        teacher = Labeller(first.spec, settings).fit(first.earlier, [examples[n] for n in teachers])
        seconds.append(time.process_time() - began_s)
        if teacher.fallback_reason_:
            raise ModelSkipped(teacher.fallback_reason_)
        for case in (cases[number] for number in tested):
            labels = teacher.for_turbine(case.spec, case.earlier).predict(case.later)
            labelled.append(labels.hstack(case.later.select("ts", "truth")))
    return pl.concat(labelled), sum(seconds) / len(seconds)


def _examples_by_case(cases: Sequence[Case], settings: LabelSettings) -> dict[int, pl.DataFrame]:
    """Training rows of the cases that have a reference curve and something to test."""
    examples, reason = {}, "no turbine has rows after the training period"
    for number, case in enumerate(cases):
        try:
            rules = Labeller(case.spec, settings.changed(method=RULES)).fit(case.earlier)
        except ModelSkipped as skipped:
            reason = str(skipped)
            continue
        if not case.later.is_empty():
            examples[number] = rules.examples(case.earlier)
    if not examples:
        raise ModelSkipped(reason)
    return examples


def _score(labelled: pl.DataFrame, variant: str) -> Iterator[dict[str, Any]]:
    called = pl.col("state")
    if variant == ALONE:
        # Rejected readings reach no model: the quality checks name them for every method.
        is_spurious = pl.col("rule_state") == states.SPURIOUS
        called = pl.when(is_spurious).then("rule_state").otherwise("model_state")
    labelled = labelled.with_columns(called=called.fill_null(states.UNKNOWN))
    scored = labelled.drop_nulls("truth")
    truth, calls = scored["truth"], scored["called"]
    week = (scored["ts"].dt.epoch("d") // 7).to_numpy()

    counts = confusion(truth, calls, states.STATES)
    questions = {state: (is_state(truth, state), is_state(calls, state)) for state in SCORED_STATES}
    questions[ABNORMAL] = ~is_state(truth, states.NORMAL), ~is_state(calls, states.NORMAL)
    for state, (is_case, is_called) in questions.items():
        scores = call_scores(is_case, is_called) | f1_interval(is_case, is_called, week)
        if variant == ALONE and state in states.LEARNT_STATES:
            rated = scored.drop_nulls(f"p_{state}")
            probability = rated[f"p_{state}"].to_numpy()
            scores |= probability_scores(is_state(rated["truth"], state), probability)
        scores |= {f"called_{one}": n for one, n in counts.get(state, {}).items()}
        yield {"state": state, "n_rows": int(is_case.sum())} | scores
    yield {
        "state": MACRO,
        "n_rows": scored.height,
        "f1": macro_f1(truth, calls, SCORED_STATES),
        "accuracy": (truth == calls).mean(),
        "rule_agreement": (labelled["called"] == labelled["rule_state"]).mean(),
    }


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
    hits, sizes = 2 * (is_case & is_called), is_case.astype(int) + is_called
    low, high = ratio_interval(hits, sizes, week, BOOTSTRAP_DRAWS)
    return {"f1_low": low, "f1_high": high}
