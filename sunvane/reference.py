"""Writes the manual's reference pages from the declarations: ``make docs``."""

import inspect
import json
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from dbt_like_sql.loader import load_project
from shared.lake.schema import Column
from shared.pipeline.graph import all_tables
from sunvane.assembly import OTHER_TABLES, STEPS, WRITERS
from sunvane.settings import Settings

GENERATED = "<!-- Written by `make docs` from the declarations in the code. -->"
SETTINGS_INTRO = """# Settings

A home's settings are in `sunvane.toml`. An unknown key or a wrong type stops the run with exit
code 2, and names the key and the nearest valid one. Edits need no restart, except to `[cluster]`:
whatever they affect goes stale and is rebuilt. Changing a model's settings, a rating or the
training window refits that model.

A column may list alternatives, as in `timestamp = ["date", "timestamp"]`. [Files](files.md)
explains the keys for reading, and the presets.
"""
TABLES_INTRO = """# Tables

`sunvane sql` reads these tables live, and `warehouse.duckdb` holds a copy. `ts` is the start of an
interval. A wind `day` is the UTC date, and a PV `day` the date in the site's standard time. Two
sites may use the same turbine name, so join on `site` too.

The raw and checked tables also gain a column and a `_flag` column for each further signal that a
site maps. A temperature logged as `Gear Oil` becomes `temp_gear_oil_c`. The `intake` and
`interim` schemas are working state: they are not published, and may change between releases.
"""
PYTHON_INTRO = """# Python names

These names keep working in later releases, as do the commands, settings and tables. Everything else
in the packages is internal. `help()` gives each one's parameters and units, and
[Operation](operation.md#reading-the-tables) and the method pages have examples. Frames are polars'.
"""
# Each module's names. One that has no docstring of its own is described here.
PUBLIC_NAMES: dict[str, dict[str, str]] = {
    "sunvane.api": dict.fromkeys(["run", "query", "RunResult", "UserError", "SettingsError"], ""),
    "wind_assets.simulator": {"simulate_farm": "", "SPEC": "The simulated turbine's ratings."},
    "wind_assets.quality.checks": {"check_scada": ""},
    "shared.quality.flags": {"without_flagged": ""},
    "wind_assets.labels.labeller": {"Labeller": ""},
    "wind_assets.power_curves.methods": {"POWER_CURVES": "Each power curve's class, by name."},
    "pv_assets.simulator": {
        "simulate_field": "",
        "SINGLE_AXIS": "A tracker of 100 kW that backtracks.",
        "GREENSBORO": "The location whose typical year pvlib carries.",
    },
    "pv_assets.quality.checks": {"check_power": ""},
    "pv_assets.detection.detector": {"StallDetector": ""},
    "pv_assets.reliability.periods": {"find_periods": ""},
}


def python_page() -> str:
    sections = [
        f"## `{module}`\n\n"
        + "".join(_python_entry(module, name, text) for name, text in names.items())
        for module, names in PUBLIC_NAMES.items()
    ]
    return "\n".join([GENERATED, "", PYTHON_INTRO, *sections])


def _python_entry(module: str, name: str, text: str) -> str:
    named = resolve_name(f"{module}:{name}")
    if not text:
        text = (inspect.getdoc(named) or "").partition("\n\n")[0].replace("``", "`")
        if not (isinstance(named, type) and issubclass(named, Exception)):
            name += f"({', '.join(inspect.signature(named).parameters)})"
    return f"- `{name}`: {_one_line(text)}\n"


def settings_page() -> str:
    return "\n".join([GENERATED, "", SETTINGS_INTRO, *_blocks(Settings, "", {})])


def tables_page() -> str:
    sections = [
        _section(model.name, model.notes.description, list(model.notes.columns.items()))
        for model in sorted(load_project(WRITERS).models.values(), key=lambda model: model.name)
        if model.schema == "marts"
    ]
    by_schema = sorted(
        all_tables(STEPS, OTHER_TABLES), key=lambda table: table.name.split(".")[0], reverse=True
    )
    sections += [
        _section(table.name, table.description, [_column_row(column) for column in table.columns])
        for table in by_schema
        if not table.is_private
    ]
    return "\n".join([GENERATED, "", TABLES_INTRO, *sections])


def _column_row(column: Column) -> tuple[str, ...]:
    choices = f" One of {_listed(column.choices)}." if column.choices else ""
    return column.name, column.type.lower(), column.description + choices


def _section(
    title: str, description: str, rows: Sequence[Sequence[str]], first: str = "Column"
) -> str:
    middle = {"Column": "Type", "Key": "Default"}[first]
    header = [first, middle, "Meaning"] if len(rows[0]) == 3 else [first, "Meaning"]
    cells = [header, ["---"] * len(header), *([f"`{name}`", *rest] for name, *rest in rows)]
    lines = [f"| {' | '.join(_one_line(cell) for cell in row)} |" for row in cells]
    return "\n".join([f"## `{title}`", "", _one_line(description), "", *lines, ""])


def _blocks(block: type[BaseModel], path: str, seen: dict[type, str]) -> Iterator[str]:
    """Describe a block's own keys, then each block below it; a repeat refers to the first."""
    description = (block.__doc__ or "").replace("``", "`").partition("\n\n")[0]
    if block in seen:
        yield f"## `[{path}]`\n\nThe same keys as `[{seen[block]}]`.\n"
        return
    seen[block] = path
    inner = {name: _block_in(field.annotation) for name, field in block.model_fields.items()}
    rows = [_key_row(name, field) for name, field in block.model_fields.items() if not inner[name]]
    if rows:
        yield _section(f"[{path}]", description, rows, "Key")
    for name in sorted(inner, key=lambda name: not path and name not in ("wind", "pv")):
        if below := inner[name]:
            is_by_name = get_origin(block.model_fields[name].annotation) is dict
            suffix = "" if not is_by_name else ".NAME" if path else ".SITE"
            yield from _blocks(below, f"{path}.{name}{suffix}".lstrip("."), seen)


def _block_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_block_in, get_args(annotation))), None)


def _choices_in(annotation: Any) -> list[object]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices_in(inner)]


def _key_row(name: str, field: FieldInfo) -> tuple[str, str, str]:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    shown = "" if default in (None, (), {}) else f"`{json.dumps(to_jsonable_python(default))}`"
    description = field.description or ""
    choices = _choices_in(field.annotation)
    if any(f"`{choice}`" not in description for choice in choices):
        description += f" Choices: {_listed(choices)}."
    return name, "required" if field.is_required() else shown, description


def _listed(values: Sequence[object]) -> str:
    return ", ".join(f"`{value}`" for value in values)


def _one_line(text: str) -> str:
    return re.sub(r"\s+", " ", text).strip().replace("|", r"\|")


PAGES = {"settings.md": settings_page, "tables.md": tables_page, "python.md": python_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(sys.argv[1], file_name).write_text(page(), encoding="utf-8")
