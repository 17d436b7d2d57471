"""The novelty detectors by name. Each gives a score that is lower for stranger records."""

from shared.registry import Registry
from wind_assets.novelty.methods.base import Detector

DETECTORS: Registry[type[Detector]] = Registry(
    "novelty detector",
    {
        "bins": f"{__name__}.bins:Bins",
        "mvn": f"{__name__}.normal:MultivariateNormal",
        "gaussian_copula": f"{__name__}.copulas:GaussianCopula",
        "t_copula": f"{__name__}.copulas:TCopula",
    },
)
