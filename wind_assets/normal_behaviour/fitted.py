"""Fitted models of one temperature, and their form in storage."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from shared.models.archive import pack, unpack
from wind_assets.normal_behaviour.models.registry import MODELS
from wind_assets.normal_behaviour.statistics import Calibration

if TYPE_CHECKING:
    from wind_assets.normal_behaviour.models.base import TemperatureModel


@dataclass(frozen=True)
class Variant:
    """An estimator on one named set of inputs, kept together with its calibration."""

    name: str
    inputs: list[str]
    estimator: "TemperatureModel"
    calibration: Calibration


@dataclass(frozen=True)
class SignalModel:
    """One method's model of one temperature.

    Attributes
    ----------
    variants
        In order of preference: each hour is estimated by the first that has its inputs.
    share_filtered
        Share of operating rows that the logs and the envelope test kept out of training.
    valid_from
        When it replaces the model before it; None if it holds for all time.
    """

    signal: str
    method: str
    variants: list[Variant]
    share_filtered: float
    valid_from: datetime | None = None


@dataclass(frozen=True)
class Fit:
    """A turbine's models, and the reason for each (signal, method) that has none."""

    models: list[SignalModel] = field(default_factory=list)
    skipped: dict[tuple[str, str], str] = field(default_factory=dict)


def dump_models(models: Iterable[SignalModel]) -> bytes:
    """Pack models into a zip of JSON and each library's own format. Nothing is pickled."""
    blobs: list[bytes] = []

    def describe(variant: Variant) -> dict[str, Any]:
        values, blob = variant.estimator.dump()
        blobs.append(blob)
        return {
            "name": variant.name,
            "inputs": variant.inputs,
            "calibration": asdict(variant.calibration),
            "values": values,
            "file": f"{len(blobs)}.bin",
        }

    manifest = [
        {
            "signal": model.signal,
            "method": model.method,
            "share_filtered": model.share_filtered,
            "valid_from": model.valid_from and model.valid_from.isoformat(),
            "variants": [describe(variant) for variant in model.variants],
        }
        for model in models
    ]
    files = {"models.json": json.dumps(manifest).encode()}
    files |= {f"{number}.bin": blob for number, blob in enumerate(blobs, start=1)}
    return pack(**files)


def load_models(packed: bytes) -> list[SignalModel]:
    """Unpack what `dump_models` gave."""
    files = unpack(packed)

    def rebuild(method: str, variant: dict[str, Any]) -> Variant:
        estimator = MODELS[method]().restore(variant["values"], files[variant["file"]])
        calibration = Calibration(**variant["calibration"])
        return Variant(variant["name"], variant["inputs"], estimator, calibration)

    return [
        SignalModel(
            signal=model["signal"],
            method=model["method"],
            variants=[rebuild(model["method"], variant) for variant in model["variants"]],
            share_filtered=model["share_filtered"],
            valid_from=model["valid_from"] and datetime.fromisoformat(model["valid_from"]),
        )
        for model in json.loads(files["models.json"])
    ]
