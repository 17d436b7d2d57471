import numpy as np
import polars as pl
import pytest

from benchmarks import datasets
from wind_assets.evaluation.labels.cases import inject_episodes
from wind_assets.evaluation.labels.comparison import (
    Case,
    compare_methods,
    label_held_out,
    part_in_time,
    probability_scores,
)
from wind_assets.labels.metrics import call_scores, macro_f1
from wind_assets.labels.settings import LabelSettings
from wind_assets.simulator import SPEC, simulate_farm
from wind_assets.states import LEARNT_STATES

TARGET_F1 = {"unavailable": 0.98, "spurious": 0.98, "underperforming": 0.90, "abnormal": 0.985}
LINEAR = LabelSettings(method="logistic_regression", max_class_rows=500)


def cases_of(frames, spec):
    rng = np.random.default_rng(0)
    return part_in_time([(spec, inject_episodes(frame, spec, rng)) for frame in frames])


@pytest.fixture(scope="module")
def cases():
    farm = simulate_farm(["T01", "T02"], n_days=180).drop("^temp_.*$")
    return cases_of(farm.partition_by("turbine"), SPEC)


def missed_targets(results):
    f1 = dict(results.select("state", "f1").rows())
    return {state: f1[state] for state, target in TARGET_F1.items() if not f1[state] >= target}


def test_scores_of_a_known_confusion_matrix():
    counts = np.array([[9650, 20, 180], [1, 129, 0], [5, 1, 14]]).ravel()
    truth = np.repeat(np.repeat(LEARNT_STATES, 3), counts)
    called = np.repeat(np.tile(LEARNT_STATES, 3), counts)
    always_normal = np.full(len(truth), "normal")
    f1 = [call_scores(truth == state, called == state)["f1"] for state in LEARNT_STATES]
    assert f1 == pytest.approx([0.9894, 0.9214, 0.1308], abs=1e-4)
    for calls, expected in [(called, (0.9793, 0.6806)), (always_normal, (0.9850, 0.3308))]:
        macro = macro_f1(pl.Series(truth), pl.Series(calls), LEARNT_STATES)
        assert ((truth == calls).mean(), macro) == pytest.approx(expected, abs=1e-4)


def test_scores_of_an_absent_state_are_undefined():
    never = np.zeros(4, dtype=bool)
    assert call_scores(never, never)["f1"] is None
    assert probability_scores(never, np.full(4, 0.1)) == {}


def test_probability_scores():
    scores = probability_scores(np.array([False, False, True, True]), np.array([0, 0.5, 0.5, 1]))
    assert scores["roc_auc"] == 0.875
    assert (scores["brier"], scores["calibration_error"]) == (0.125, 0)
    assert scores["recall_at_precision"] == 0.5


def test_rules_meet_their_targets_on_a_simulated_farm(cases):
    assert missed_targets(compare_methods(cases, {"rules": LabelSettings()})) == {}


def test_calling_everything_normal_is_exposed(cases):
    results = compare_methods(cases, {"majority": LabelSettings(method="majority")})
    assert results.filter(variant="alone", state="unavailable")["f1"].item() == 0


def test_neither_test_rows_nor_the_tested_turbines_labels_reach_the_model(cases):
    first, second = cases
    is_calm = pl.col("wind_speed_ms") < 2
    mislabelled = first.earlier.with_columns(
        corrected_state=pl.when(is_calm).then(pl.lit("unavailable"))
    )
    altered = [
        Case(SPEC, mislabelled, first.later),
        Case(SPEC, second.earlier, second.later.with_columns(pl.col("power_kw") / 2)),
    ]
    before, after = (label_held_out(rows, LINEAR, folds=2)[0] for rows in (cases, altered))
    assert before.head(first.later.height).equals(after.head(first.later.height))
    assert not before.equals(after)


def test_a_method_that_cannot_be_fitted_gets_a_reason():
    cases = cases_of([simulate_farm(["T01"], n_days=4)], SPEC)
    results = compare_methods(cases, {"rules": LabelSettings(), "linear": LINEAR})
    assert results.filter(method="rules")["skipped_reason"].unique().to_list() == [None]
    assert "a classifier needs" in results.filter(method="linear")["skipped_reason"].item()


def test_rules_meet_their_targets_on_edp_with_power_and_wind_alone():
    try:
        turbines = datasets.edp()
    except datasets.DataUnavailable as absent:
        pytest.skip(str(absent))
    frames = [
        frame.select("ts", "interval_s", "power_kw", "wind_speed_ms").tail(214 * 144)
        for frame in turbines.values()
    ]
    results = compare_methods(cases_of(frames, datasets.EDP_SPEC), {"rules": LabelSettings()})
    assert missed_targets(results) == {}
