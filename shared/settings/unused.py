"""Finds the keys of a settings file that the chosen methods ignore."""

from collections.abc import Iterator, Mapping
from typing import Any

from shared.settings.base import Block


def unused_keys(block: object, given: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Give each such key of ``given``, the file's own content, with the reason.

    Keys that a preset filled in are not the user's, and are not reported.
    """
    if not (isinstance(given, Mapping) and isinstance(block, Block | Mapping)):
        return
    ignored = block.ignored() if isinstance(block, Block) else {}
    found = {key: why for name, why in ignored.items() for key in _keys_under(given, name)}
    yield from ((path + key, why) for key, why in found.items())
    for name, table in given.items():
        inner = block.get(name) if isinstance(block, Mapping) else getattr(block, name)
        for key, why in unused_keys(inner, table, f"{name}."):
            if key not in found:
                yield path + key, why


def _keys_under(given: Any, dotted: str) -> list[str]:
    for name in dotted.split("."):
        if name not in given:
            return []
        given = given[name]
    return _leaves(given, dotted)


def _leaves(given: object, path: str) -> list[str]:
    if not isinstance(given, Mapping):
        return [path]
    return [key for name, inner in given.items() for key in _leaves(inner, f"{path}.{name}")]
