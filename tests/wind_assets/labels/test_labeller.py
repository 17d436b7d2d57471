from datetime import timedelta
from importlib.util import find_spec

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from shared.inbox.merge import standing
from tests.marks import slow_if
from wind_assets.labels.evidence import with_corrections
from wind_assets.labels.labeller import Labeller
from wind_assets.labels.methods import METHODS
from wind_assets.labels.methods.balancing import split_weeks
from wind_assets.labels.methods.classifiers import LibraryClassifier
from wind_assets.labels.metrics import macro_f1
from wind_assets.labels.settings import LabelSettings
from wind_assets.simulator import SPEC
from wind_assets.states import LEARNT_STATES

QUICK = LabelSettings(max_class_rows=250, encoder={"epochs": 5}, kan={"max_epochs": 35})
LINEAR = QUICK.changed(method="logistic_regression")
EARLIER_ROWS = 140 * 144
# Screening methods and weak baselines are compared, but promise no score.
LEAST_F1 = dict.fromkeys(["xgboost", "random_forest", "ae_kan", "vae_kan"], 0.9)


def fitted(frame, settings):
    if settings.resolved().encoder.kind != "none" and not find_spec("torch"):
        pytest.skip("the neural extra is not installed")
    return Labeller(SPEC, settings).fit(frame.head(EARLIER_ROWS))


@pytest.mark.parametrize("method", slow_if(METHODS, "_kan"))
def test_every_method_is_stored_and_labels_a_day_as_it_would_a_month(faulty, method):
    labeller = fitted(faulty, QUICK.changed(method=method))
    later = faulty[EARLIER_ROWS:]
    labels = labeller.predict(later)
    restored = Labeller.from_bytes(labeller.to_bytes())
    assert restored.method_ == method
    assert_frame_equal(restored.predict(later[144:576])[144:288], labels[288:432], abs_tol=2e-6)
    assert restored.predict(later.clear()).is_empty()
    if method in LEAST_F1:
        scored = labels.hstack(later.select("truth")).drop_nulls(["truth", "model_state"])
        assert macro_f1(scored["truth"], scored["model_state"], LEARNT_STATES) > LEAST_F1[method]


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "vae_kan", "preset": "published", "kan": {"max_epochs": 2}},
        {"method": "ae_kan", "kan": {"is_additive": True, "max_epochs": 1}},
        {"method": "xgboost", "encoder": {"kind": "vae"}, "balancing": "smote"},
    ],
)
def test_variants_fit_the_same_way_twice(faulty, changes):
    first, second = (fitted(faulty, QUICK.changed(**changes)) for _ in range(2))
    assert first.method_ == changes["method"]
    assert first.to_bytes() == second.to_bytes()


def test_validation_rows_are_real_and_shape_neither_scaling_nor_classifier(faulty, monkeypatch):
    settings = LINEAR.changed(balancing="smote").resolved()
    examples = Labeller(SPEC).fit(faulty).examples(faulty).with_columns(series=0)
    examples = examples.drop_nulls("target")
    _, is_validation = split_weeks(examples["ts"].dt.epoch("s").to_numpy())
    altered = examples.with_columns(pl.col("power_share") + pl.Series(is_validation))
    validations, fit = [], LibraryClassifier.fit

    def recording_fit(self, training, validation):
        validations.append(validation)
        return fit(self, training, validation)

    monkeypatch.setattr(LibraryClassifier, "fit", recording_fit)
    one, other = (METHODS[settings.method](settings).fit(rows) for rows in (examples, altered))
    assert len(validations[0].classes) == is_validation.sum()
    assert one.scaling_ == other.scaling_
    assert np.array_equal(one.classifier_.estimator_.coef_, other.classifier_.estimator_.coef_)


def test_a_correction_survives_a_refit_until_it_is_revoked(faulty):
    row = faulty["truth"].index_of("unavailable")
    start = faulty["ts"][row]
    entry = pl.DataFrame(
        {"start_ts": start, "end_ts": start + timedelta(hours=1), "created_at": start}
    ).with_columns(state=pl.lit("underperforming"), is_revoked=False)
    corrected = with_corrections(faulty, entry)
    revoked = with_corrections(
        faulty, standing(pl.concat([entry, entry.with_columns(is_revoked=True)]))
    )
    refitted = fitted(corrected, LINEAR)
    verdict = refitted.predict(corrected).select("state", "source").row(row)
    assert verdict == ("underperforming", "correction")
    assert refitted.predict(revoked)["state"][row] == "unavailable"


def test_training_weighs_sources_and_leaves_out_the_audit(faulty):
    row = pl.int_range(pl.len())
    frame = faulty.with_columns(
        corrected_state=pl.when(row < 2).then(pl.lit("underperforming")),
        is_audited=row == 1,
        is_logged_stop=row < 3,
    )
    examples = Labeller(SPEC).fit(frame).examples(frame).head(4)
    assert examples["weight"].to_list() == [10, 10, 3, 1]
    assert examples["target"].to_list() == ["underperforming", None, "unavailable", "normal"]


def test_a_model_overrules_rules_only_when_confident_and_never_the_log(faulty):
    frame = faulty.with_columns(is_logged_stop=pl.int_range(pl.len()) == 0)
    labels = fitted(frame, LINEAR).predict(frame)
    assert labels.select("state", "source").row(0) == ("unavailable", "log")
    assert labels.filter(source="model")["probability"].min() >= 0.9
    by_rule = labels.filter(source="rule")
    assert by_rule["state"].equals(by_rule["rule_state"])
    assert set(labels.filter(rule_state="spurious")["state"]) == {"spurious"}


def test_clustering_only_screens(faulty):
    labels = fitted(faulty, QUICK.changed(method="dbscan")).predict(faulty)
    changed = labels.filter(pl.col("state") != pl.col("rule_state"))
    assert changed.select("rule_state", "state").unique().rows() == [("normal", "unknown")]


def test_rules_take_over_where_a_signal_is_lost(faulty):
    labels = fitted(faulty, LINEAR).predict(faulty.drop("pitch_deg"))
    assert set(labels["source"]) == {"rule"}


def test_rules_take_over_when_faults_are_too_rare_to_learn(faulty):
    labeller = fitted(faulty.head(21 * 144), LINEAR)
    assert labeller.method_ == "rules"
    assert "a classifier needs 5" in labeller.fallback_reason_


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "n_runs"), [("dbscan", {"clustering": 9}), ("vae_kan", {"encoder": 16, "kan": 8})]
)
def test_a_grid_search_lists_its_runs_and_stores_its_choice(faulty, method, n_runs):
    settings = QUICK.changed(method=method, grid_search=True, kan={"max_epochs": 2})
    labeller = fitted(faulty, settings.changed(max_class_rows=2000 if method == "dbscan" else 200))
    for table, count in n_runs.items():
        runs = labeller.model_.diagnostics_[f"{table}_search"]
        *keys, score = runs[0]
        best = (min if table == "encoder" else max)(runs, key=lambda run: run[score])
        assert len(runs) == count
        assert all(getattr(getattr(labeller.settings_, table), key) == best[key] for key in keys)
    later = faulty[EARLIER_ROWS:][:500]
    assert_frame_equal(
        Labeller.from_bytes(labeller.to_bytes()).predict(later), labeller.predict(later)
    )


@pytest.mark.parametrize("method", ["knn", "adaboost"])
def test_a_weak_learner_still_calls_underperformance(faulty, method):
    confusion = fitted(faulty, LabelSettings(method=method)).model_.diagnostics_[
        "validation_confusion"
    ]
    assert max(confusion["underperforming"].items(), key=lambda own: own[1])[0] == "underperforming"


def test_the_published_preset_alone_is_the_thesiss_model():
    settings = LabelSettings(preset="published").resolved()
    assert (settings.method, settings.encoder.error_scale) == ("ae_kan", "linear")
    assert LabelSettings(preset="published", method="knn").resolved().encoder.kind == "vae"
    additive = LabelSettings(preset="published", kan={"is_additive": True}).resolved()
    assert additive.kan.ridge_penalty == 0.5
