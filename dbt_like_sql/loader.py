"""Finds the SQL models, ours and a user's, and puts them in an order that can be run."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import yaml

from dbt_like_sql.model import BUILT_IN, Notes, SqlModel
from shared.errors import UserError, nearest
from shared.lake.quoting import qualified
from shared.settings.loading import validate

# A file in any other folder is a mart.
INNER_LAYERS = ("staging", "intermediate")
VALID_NAME = re.compile(r"[a-z][a-z0-9_]*")


@dataclass
class Project:
    """The usable models by bare name, upstream first, and why each other file is unusable."""

    models: dict[str, SqlModel] = field(default_factory=dict)
    problems: dict[Path, str] = field(default_factory=dict)

    def full_name(self, reference: str) -> str:
        return self.models[reference].name if reference in self.models else reference

    def compile(self, model: SqlModel) -> str:
        """Give SQL that can be run, with intermediate models written out in place."""
        return model.render(self.relation)

    def relation(self, reference: str) -> str:
        """Give what stands for a reference in compiled SQL."""
        if inlined := self._inlined(reference):
            return f"(\n{self.compile(inlined)}\n)"
        return qualified(self.full_name(reference))

    def relations_read(self, model: SqlModel) -> Iterator[str]:
        """Name the stored tables and views that the compiled SQL reads."""
        for reference in model.references:
            inlined = self._inlined(reference)
            yield from self.relations_read(inlined) if inlined else [self.full_name(reference)]

    def behind_views(self, model: SqlModel) -> Iterator[SqlModel | str]:
        """List all that a model's rows come from: views and subqueries, and names of tables."""
        for reference in model.references:
            other = self.models.get(reference)
            if other and (other.is_view or other.is_inlined):
                yield other
                yield from self.behind_views(other)
            else:
                yield self.full_name(reference)

    def comment(self, model: SqlModel, column: str) -> str:
        """Give a column's own comment, or else the first one found upstream."""
        upstream = (self.models[name] for name in model.references if name in self.models)
        inherited = (self.comment(other, column) for other in upstream)
        return model.notes.columns.get(column) or next(filter(None, inherited), "")

    def _inlined(self, reference: str) -> SqlModel | None:
        model = self.models.get(reference)
        return model if model and model.is_inlined else None


def load_project(tables: Collection[str] | None, own_folder: Path | None = None) -> Project:
    """Load our models and those in ``own_folder``. A faulty file costs only its readers.

    Without ``tables``, any source is taken to exist.
    """
    found: dict[str, SqlModel] = {}
    project = Project()
    for path in (*_sql_files(BUILT_IN), *_sql_files(own_folder)):
        try:
            if path.stem in found:
                raise UserError(f"Another model is already called {path.stem}. Rename this file.")
            found[path.stem] = _read_model(path)
        except UserError as error:
            project.problems[path] = str(error)

    if tables is None:
        tables = {ref for own in found.values() for ref in own.references if "." in ref}
    for name in _in_order(found, project):
        model = found[name]
        if unknown := [ref for ref in model.references if ref not in (*project.models, *tables)]:
            reason = f"Did you mean {nearest(unknown[0], [*found, *tables])}?"
            if unknown[0] in found:
                reason = "Put that model right first."
            project.problems[model.path] = f"It reads {unknown[0]}, which is not there. {reason}"
        else:
            columns = {column: project.comment(model, column) for column in model.notes.columns}
            notes = model.notes.model_copy(update={"columns": columns})
            project.models[name] = replace(model, notes=notes)
    return project


def _sql_files(folder: Path | None) -> Iterator[Path]:
    paths = sorted(folder.rglob("*.sql")) if folder else []
    return (path for path in paths if not path.name.startswith("."))


def _read_model(path: Path) -> SqlModel:
    if not VALID_NAME.fullmatch(path.stem):
        raise UserError("Name the file with lower-case letters, digits and underscores.")
    beside = path.with_suffix(".yml")
    try:
        sql = path.read_text(encoding="utf-8-sig")
        text = beside.read_text(encoding="utf-8-sig") if beside.exists() else ""
        given = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except (OSError, UnicodeDecodeError) as error:
        raise UserError(f"It cannot be read as UTF-8 text: {error}") from error
    except yaml.YAMLError as error:
        raise UserError(f"{beside.name} is not valid YAML: {error}") from error
    schema = path.parent.name if path.parent.name in INNER_LAYERS else "marts"
    return SqlModel(path, schema, sql, validate(given or {}, Notes, beside))


def _in_order(models: dict[str, SqlModel], project: Project) -> list[str]:
    graph = {name: [ref for ref in own.references if ref in models] for name, own in models.items()}
    while True:
        try:
            return [name for name in TopologicalSorter(graph).static_order() if name in graph]
        except CycleError as error:
            cycle = error.args[1]
            for name in set(cycle):
                del graph[name]
                project.problems[models[name].path] = f"It reads itself: {' → '.join(cycle)}."
