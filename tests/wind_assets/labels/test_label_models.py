import numpy as np
import polars as pl
import pytest

from wind_assets.labels.methods.balancing import Examples, smote, split_weeks, thin, weigh_classes
from wind_assets.labels.methods.calibration import (
    DECIMALS,
    UNDERPERFORMING,
    ProbabilityCalibration,
    correct_priors,
)
from wind_assets.labels.methods.dbscan import knee_index, window_statistics
from wind_assets.labels.settings import LabelSettings

FIVE_SIGNALS = ["wind_speed_ms", "power_kw", "pitch_deg", "rotor_speed_rpm", "wind_direction_deg"]


def unbalanced():
    classes = np.repeat([0, 1, 2], [50, 8, 1])
    along = np.random.default_rng(0).random(len(classes))
    return Examples(np.column_stack([along, 2 * along + classes]), classes, np.ones(len(classes)))


def test_knee_of_a_quartic():
    distances = (np.arange(101) / 100) ** 4
    share = LabelSettings(preset="published").resolved().clustering.knee_share
    assert knee_index(distances) == 63
    assert share * distances[63] == pytest.approx(0.07876, abs=1e-5)


@pytest.mark.parametrize(("group", "n_statistics"), [(1, 10), (2, 25), (3, 55)])
def test_a_day_holds_ten_windows(healthy, group, n_statistics):
    windows = window_statistics(healthy.head(144).with_columns(series=0), FIVE_SIGNALS, group)
    assert windows.drop("series", "window").shape == (10, n_statistics)


def test_window_statistics_of_a_ramp_and_a_constant(healthy):
    rows = healthy.head(36).with_columns(series=0, ramp=5.0 + pl.int_range(36), flat=1.0)
    window = window_statistics(rows, ["ramp", "flat"], 3).row(0, named=True)
    expected = {
        "ramp_deviation": np.arange(36).std(),
        "ramp_slope": 36,
        "ramp_intercept": 5,
        "ramp_correlation": 1,
        "flat_correlation": 0,
        "flat_first_max": 0,
        "flat_last_max": 35 / 36,
    }
    assert {name: window[name] for name in expected} == pytest.approx(expected)


def test_smote_equalises_classes_between_their_own_points():
    balanced = smote(unbalanced(), np.random.default_rng(0))
    along, across = balanced.vectors.T
    assert np.bincount(balanced.classes).tolist() == [50, 50, 50]
    assert across == pytest.approx(2 * along + balanced.classes)
    assert len(np.unique(along[balanced.classes == 1])) == 50


def test_class_weights_equalise_classes():
    assert weigh_classes(unbalanced()).class_shares() == pytest.approx([1 / 3] * 3)


def test_thinning_keeps_corrected_rows():
    examples = unbalanced()
    examples.weights[7] = 10
    thinned = thin(examples, 3, np.random.default_rng(0))
    assert np.bincount(thinned.classes).tolist() == [3, 3, 1]
    assert thinned.weights.max() == 10


def test_validation_is_whole_weeks_a_day_away_from_training():
    day = np.arange(70)
    is_training, is_validation = split_weeks(day * 86_400)
    assert day[is_validation].tolist() == [*range(7, 14), *range(42, 49)]
    assert day[~is_training & ~is_validation].tolist() == [6, 14, 41, 49]


def test_prior_correction():
    natural = np.array([0.985, 0.013, 0.002])
    corrected = correct_priors(np.array([0.1, 0.1, 0.8]), natural, np.full(3, 1 / 3))
    assert corrected == pytest.approx([0.9714, 0.0128, 0.0158], abs=1e-4)


def test_calibration_tames_an_overconfident_classifier():
    rng = np.random.default_rng(0)
    true = rng.dirichlet([1, 1, 1], 5000)
    classes = rng.multinomial(1, true).argmax(axis=1)
    overconfident = true**2 / (true**2).sum(axis=1, keepdims=True)
    calibration = ProbabilityCalibration.fit(
        overconfident, classes, np.ones(5000), target_precision=0.8
    )
    is_called = calibration.apply(overconfident)[:, 2] >= calibration.underperformance_threshold
    assert calibration.temperature == pytest.approx(2, rel=0.1)
    assert (classes[is_called] == 2).mean() == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("n_normal", range(50, 58))
def test_cases_that_all_lie_on_the_bar_clear_it_once_rounded(n_normal):
    classes = np.repeat([0, 1, 2], [n_normal, 10, 10])
    certain = np.eye(3)[classes]
    calibration = ProbabilityCalibration.fit(certain, classes, np.ones(len(classes)), 0.8)
    stored = calibration.apply(certain).round(DECIMALS)
    assert calibration.clears_bar(stored).tolist() == (classes == UNDERPERFORMING).tolist()


def test_the_published_preset_yields_to_explicit_settings():
    settings = LabelSettings(preset="published", kan={"hidden_width": 16})
    vae, ae = (settings.changed(method=name).resolved() for name in ("vae_kan", "ae_kan"))
    assert (vae.kan.hidden_width, vae.kan.activation_penalty, vae.encoder.epochs) == (16, 0.5, 30)
    assert (ae.encoder.kind, ae.encoder.epochs, ae.balancing) == ("ae", 500, "smote")


def test_a_misspelt_method_is_refused_with_a_suggestion():
    with pytest.raises(ValueError, match="did you mean 'vae_kan'"):
        LabelSettings(method="vaekan")
