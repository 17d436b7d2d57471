import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from pv_assets.detection.detector import StallDetector
from pv_assets.detection.methods import CLASSIFIERS
from pv_assets.simulator import GREENSBORO, SINGLE_AXIS
from wind_assets.labels.labeller import Labeller
from wind_assets.labels.methods import METHODS
from wind_assets.labels.settings import LabelSettings
from wind_assets.normal_behaviour.methods import MODELS
from wind_assets.novelty.methods import DETECTORS
from wind_assets.novelty.model import NoveltyModel
from wind_assets.power_curves.methods import POWER_CURVES
from wind_assets.simulator import SPEC, simulate_farm

MAKERS = {
    "labeller": lambda: Labeller(SPEC),
    "novelty": lambda: NoveltyModel(SPEC),
    "stalls": lambda: StallDetector(SINGLE_AXIS, GREENSBORO),
    "state model": lambda: METHODS["dbscan"](LabelSettings(random_state=3)),
    "power curve": lambda: POWER_CURVES["tsk_huber"](SPEC),
    "detector": lambda: DETECTORS["t_copula"](dof=5.0, clip=1e-4),
    "temperature": lambda: MODELS["linear"](random_state=3),
    "day classifier": lambda: CLASSIFIERS["simulated_stalls"](failed_above=3.0),
}


@pytest.mark.parametrize("name", MAKERS)
def test_scikit_learn_clones_each_kind_of_model(name):
    model = MAKERS[name]()
    twin = clone(model)
    assert twin is not model
    assert model.get_params()
    assert vars(twin) == vars(model)


def test_a_clone_is_unfitted_and_takes_other_parameters():
    curve = POWER_CURVES["bins"](SPEC).fit(simulate_farm(["T"], n_days=5))
    check_is_fitted(curve)
    settings = curve.settings.model_copy(update={"monotone": False})
    twin = clone(curve).set_params(settings=settings)
    assert (curve.settings.monotone, twin.settings.monotone) == (True, False)
    with pytest.raises(NotFittedError):
        check_is_fitted(twin)
    with pytest.raises(ValueError, match="no parameter 'degree'"):
        twin.set_params(degree=2)
