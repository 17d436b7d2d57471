"""Keeps the modules of earlier releases importable, from the table in ``moved.toml``.

A module that moved whole becomes another name for the new one. One that was split, or whose names
changed, looks each name up where it now is.
"""

import sys
import tomllib
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
MOVED: dict[str, list[str]] = _TABLE["modules"]
RENAMED: dict[str, dict[str, str]] = _TABLE["names"]


def _look_up(old: str, name: str) -> object:
    if name in RENAMED.get(old, {}):
        module, _, new_name = RENAMED[old][name].rpartition(".")
        return getattr(import_module(module), new_name)
    namespaces = (vars(import_module(new)) for new in MOVED[old])
    if name == "__all__":
        names = [*vars(sys.modules[old]), *RENAMED.get(old, {})]
        names += [own for namespace in namespaces for own in namespace]
        return [own for own in names if not own.startswith("_")]
    for namespace in () if name.startswith("__") else namespaces:
        if name in namespace:
            return namespace[name]
    raise AttributeError(f"module {old!r} has no attribute {name!r}")


class _Remainder(SourceFileLoader):
    """Loads a module that still has its file, but not all of its names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_look_up, self.name)


class _Forwarder(Loader):
    """The import hook."""

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            is_package = any(other.startswith(f"{name}.") for other in MOVED)
            return ModuleSpec(name, self, is_package=is_package)
        spec.loader = _Remainder(name, spec.origin)
        return spec

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__
        if len(MOVED[old]) == 1 and old not in RENAMED and not hasattr(module, "__path__"):
            sys.modules[old] = import_module(MOVED[old][0])
        else:
            vars(module)["__getattr__"] = partial(_look_up, old)


sys.meta_path.insert(0, _Forwarder())
