import numpy as np
import pytest
from pydantic import ValidationError

from shared.errors import ModelSkipped
from tests.marks import slow_if
from wind_assets.normal_behaviour.accuracy import calibrate
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.normal_behaviour.methods.mrmr import select_mrmr
from wind_assets.normal_behaviour.settings import NormalBehaviourSettings, SearchSettings
from wind_assets.normal_behaviour.signal_model import SignalModel, SignalModels, Variant

QUICK = SearchSettings(tree_candidates=1, max_trees=25, max_epochs=10, learning_rate=0.02)
INPUTS = np.random.default_rng(0).standard_normal((400, 12))
TARGET = 50 + 6 * INPUTS[:, 3] + 3 * INPUTS[:, 7]


def test_mrmr_passes_over_a_copy_of_what_it_has():
    a, b, z, noise, wobble = np.random.default_rng(0).standard_normal((5, 2000))
    inputs = np.column_stack([a, a + 0.01 * wobble, b, z])
    assert sorted(select_mrmr(inputs, 2 * a + b + 0.1 * noise, 2)) in ([0, 2], [1, 2])


@pytest.mark.parametrize("method", slow_if(MODELS, "cnn_lstm"))
def test_a_model_learns_repeats_itself_and_survives_storage(method):
    def fit():
        return MODELS[method](search=QUICK).fit(INPUTS[:300], TARGET[:300])

    model = fit()
    expected = model.predict(INPUTS[300:])
    held_out = calibrate(expected, TARGET[300:])
    assert held_out.rmse_k < 0.4 * TARGET.std()
    assert {3, 7} <= set(model.selected_)
    np.testing.assert_array_equal(fit().predict(INPUTS[300:]), expected)

    stored = SignalModel("temp_c", method, [Variant("own", [], model, held_out)], 0.0)
    (variant,) = SignalModels.from_bytes(SignalModels([stored]).to_bytes())[0].variants
    assert variant.calibration == held_out
    np.testing.assert_array_equal(variant.estimator.predict(INPUTS[300:]), expected)


@pytest.mark.parametrize(("method", "most"), [("random_forest", 6), ("cnn_lstm_5", 5)])
def test_a_model_needs_only_the_inputs_it_selected(method, most):
    model = MODELS[method](search=QUICK.model_copy(update={"max_epochs": 1})).fit(INPUTS, TARGET)
    assert len(model.selected_) <= most
    damaged = np.full_like(INPUTS, np.nan)
    damaged[:, model.selected_] = INPUTS[:, model.selected_]
    damaged[10, 3] = np.nan
    assert np.flatnonzero(np.isnan(model.predict(damaged))).tolist() == [10]


def test_the_search_keeps_the_candidate_that_validates_best(monkeypatch):
    model = MODELS["xgboost"](search=QUICK)
    (sound,) = model.candidates()
    too_slow = sound | {"learning_rate": 0.001}
    line = {"importance_cut": 1.0, "booster": "gblinear", "updater": "coord_descent"}
    monkeypatch.setattr(model, "candidates", lambda: [too_slow, line, sound])
    assert model.fit(INPUTS, TARGET).parameters_ == line
    restored = MODELS["xgboost"]().restore(*model.dump())
    assert restored.predict(INPUTS) == pytest.approx(TARGET, abs=0.01)


def test_the_network_search_finds_the_window_that_a_delay_needs_and_gaps_break_it():
    load = INPUTS[:200, :1]
    search = QUICK.model_copy(update={"network_candidates": 5, "max_epochs": 6})
    model = MODELS["cnn_lstm_5"](search=search).fit(load, np.roll(load[:, 0], 2))
    window_h = model.shape_["window_h"]
    assert window_h >= 3
    gappy = np.where(np.arange(200)[:, np.newaxis] == 50, np.nan, load)
    missing = np.flatnonzero(np.isnan(model.predict(gappy))).tolist()
    assert missing == [*range(window_h - 1), *range(50, 50 + window_h)]


@pytest.mark.parametrize(("n_inputs", "share"), [(5, 0.951), (10, 0.904), (40, 0.669)])
def test_every_further_input_costs_availability(n_inputs, share):
    rng = np.random.default_rng(0)
    inputs = rng.standard_normal((50_000, n_inputs))
    model = MODELS["linear"]().fit(inputs[:200], inputs[:200, 0])
    inputs[rng.random(inputs.shape) < 0.01] = np.nan
    assert np.isfinite(model.predict(inputs)).mean() == pytest.approx(share, abs=0.005)


def test_too_few_hours_are_refused():
    with pytest.raises(ModelSkipped, match="only 20 hours"):
        MODELS["linear"]().fit(INPUTS[:20], TARGET[:20])


def test_the_published_preset_gives_way_to_keys_that_are_set():
    settings = NormalBehaviourSettings(preset="published", combine="two", search={"max_epochs": 5})
    assert (settings.rule, settings.combine) == ("fence", "two")
    assert (settings.search.max_epochs, settings.search.tree_candidates) == (5, 50)
    assert len(MODELS["random_forest"](search=settings.search).candidates()) == 50


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"models": ["xgbost"]}, "did you mean 'xgboost'"),
        ({"alarm_pattern": "("}, "not a regular expression"),
        ({"models": ["linear"], "combine": "two"}, "at least two models"),
    ],
)
def test_bad_settings_say_what_is_wrong(given, message):
    with pytest.raises(ValidationError, match=message):
        NormalBehaviourSettings(**given)
