"""The libraries that stored models depend on, and loading scikit-learn's estimators safely."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np

LIBRARIES = (
    "sunvane",
    "numpy",
    "pvlib",
    "safetensors",
    "scikit-learn",
    "scipy",
    "skops",
    "torch",
    "xgboost",
    "xgboost-cpu",
)


@cache
def library_versions() -> dict[str, str]:
    """Give the version of each that is installed, without importing any."""
    versions = {}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def load_estimator(stored: bytes, trusted: Sequence[str]) -> Any:
    """Load an estimator from skops and try it: one from another release may fail only in use."""
    import skops.io
    from sklearn.exceptions import InconsistentVersionWarning

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        estimator = skops.io.loads(stored, trusted=list(trusted))
    estimator.predict(np.zeros((1, estimator.n_features_in_)))
    return estimator
