"""The fitted models of one temperature, and how they are stored."""

import json
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from shared.storage import pack, unpack
from wind_assets.normal_behaviour.accuracy import HeldOutAccuracy
from wind_assets.normal_behaviour.methods import MODELS

if TYPE_CHECKING:
    from wind_assets.normal_behaviour.methods.base import TemperatureModel


@dataclass(frozen=True)
class Variant:
    """An estimator on one named set of inputs, kept together with its calibration."""

    name: str
    inputs: list[str]
    estimator: "TemperatureModel"
    calibration: HeldOutAccuracy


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
class TurbineModels:
    """A turbine's models, and the reason for each (signal, method) that has none."""

    models: list[SignalModel] = field(default_factory=list)
    skipped: dict[tuple[str, str], str] = field(default_factory=dict)


class SignalModels(list[SignalModel]):
    """One method's models of one temperature: one, or with the rolling scheme one a month."""

    def to_bytes(self) -> bytes:
        """Store the models as a zip of JSON and each library's own format."""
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
            for model in self
        ]
        files = {"models.json": json.dumps(manifest).encode()}
        files |= {f"{number}.bin": blob for number, blob in enumerate(blobs, start=1)}
        return pack(**files)

    @classmethod
    def from_bytes(cls, packed: bytes) -> Self:
        """Restore models stored by `to_bytes`."""
        files = unpack(packed)

        def rebuild(method: str, variant: dict[str, Any]) -> Variant:
            estimator = MODELS[method]().restore(variant["values"], files[variant["file"]])
            calibration = HeldOutAccuracy(**variant["calibration"])
            return Variant(variant["name"], variant["inputs"], estimator, calibration)

        return cls(
            SignalModel(
                signal=model["signal"],
                method=model["method"],
                variants=[rebuild(model["method"], variant) for variant in model["variants"]],
                share_filtered=model["share_filtered"],
                valid_from=model["valid_from"] and datetime.fromisoformat(model["valid_from"]),
            )
            for model in json.loads(files["models.json"])
        )
