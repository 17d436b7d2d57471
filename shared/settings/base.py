"""The base of every table in sunvane.toml."""

import importlib.util
from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, model_validator


class Block(BaseModel):
    """Immutable settings that refuse unknown keys, so a typo never passes silently."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, protected_namespaces=()
    )

    def ignored(self) -> dict[str, str]:
        """Say why each key or table below this one would have no effect, by its dotted name."""
        return {}


class PresetBlock(Block):
    """A block whose ``preset`` key names one of ``presets``, which fills the keys left unset."""

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @model_validator(mode="before")
    @classmethod
    def _lay_over_preset(cls, given: Any) -> Any:
        """Merge a table that both have key by key."""
        if not isinstance(given, Mapping):
            return given
        merged = dict(cls.presets.get(str(given.get("preset")), {}))
        for key, value in given.items():
            is_table = isinstance(merged.get(key), Mapping) and isinstance(value, Mapping)
            merged[key] = {**merged[key], **value} if is_table else value
        return merged


def unless(is_used: object, reason: str, *keys: str) -> dict[str, str]:
    """Give a part of `Block.ignored`."""
    return {} if is_used else dict.fromkeys(keys, reason)


def require_torch(what: str) -> None:
    """Refuse a neural method now, and not after the rest of a long run."""
    if importlib.util.find_spec("torch") is None:
        raise ValueError(
            f"{what} needs PyTorch. Install it with: pip install 'sunvane[neural]' "
            "(in a checkout: pip install -c constraints.txt -e '.[neural]')"
        )
