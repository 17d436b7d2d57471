"""Name-to-class tables that import a method only when it is used."""

import pkgutil
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from shared.errors import nearest

Entry = TypeVar("Entry")


class Registry(Generic[Entry]):
    """Maps method names to ``"module:attribute"`` paths.

    Settings can check a name without paying for torch or XGBoost to load.
    """

    def __init__(self, subject: str, paths: Mapping[str, str]) -> None:
        self._subject = subject
        self._paths = dict(paths)

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __getitem__(self, name: str) -> Entry:
        entry: Entry = pkgutil.resolve_name(self._paths[self.check(name)])
        return entry

    def check(self, name: str) -> str:
        """Return ``name``, or raise a ValueError that lists the choices; fits pydantic."""
        if name not in self._paths:
            raise ValueError(
                f"unknown {self._subject} {name!r}; did you mean {nearest(name, self)!r}? "
                f"The choices are {', '.join(self)}"
            )
        return name


def call(path: str, *arguments: object) -> Any:
    """Call ``"module:function"``, importing it only now."""
    return pkgutil.resolve_name(path)(*arguments)
