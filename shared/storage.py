"""How every model is stored: ``to_bytes`` and ``from_bytes``, built from the functions here.

Learnt attributes become JSON. What a library stores in its own safe format (XGBoost, safetensors,
skops) is packed into a zip beside that. Nothing is ever pickled.
"""

import io
import warnings
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, is_dataclass
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
from pydantic import BaseModel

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


def get_state(model: object, *names: str) -> dict[str, Any]:
    """Give a model's attributes as JSON values, under their names less the final underscore."""
    return {name.removesuffix("_"): _plain(getattr(model, name)) for name in names}


def set_state(model: object, state: Mapping[str, Any], **types: Callable[..., object]) -> None:
    """Set learnt attributes from `get_state`. ``types`` rebuilds those that are no JSON values."""
    for name, value in state.items():
        if name in types and value is not None:
            value = types[name](**value) if isinstance(value, dict) else types[name](value)
        setattr(model, f"{name}_", value)


def get_arrays(model: object, suffix: str = "") -> dict[str, Any]:
    """Give all attributes whose names end in ``suffix``, for models of plain values and arrays."""
    return {name: _plain(value) for name, value in vars(model).items() if name.endswith(suffix)}


def set_arrays(model: object, state: Mapping[str, Any]) -> None:
    """Set the attributes that `get_arrays` gave. Every list becomes an array."""
    for name, value in state.items():
        setattr(model, name, np.array(value) if isinstance(value, list) else value)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, BaseModel):
        return value.model_dump()
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value


def pack(**parts: bytes) -> bytes:
    """Zip the parts."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            # A bare ZipInfo carries a fixed date instead of the current time.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unpack(data: bytes) -> dict[str, bytes]:
    """Return the parts given to `pack`."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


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
