"""Keeps each module of an earlier release importable under its old path."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "shared.cluster.event_log": "shared.dagster_internals.postgres_event_log",
    "shared.orchestration.backfills": "shared.dagster_internals.backfills",
    "shared.orchestration.event_log": "shared.dagster_internals.event_log",
    "shared.orchestration.shortcuts": "shared.dagster_internals.shortcuts",
}


class _Forwarder:
    """An import hook. Python asks it last, for modules that have no file."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


sys.meta_path.append(_Forwarder())
