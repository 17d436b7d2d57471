"""A SQL model: one SELECT, and the YAML file beside it that describes and tests it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from shared.settings.base import Block

BUILT_IN = Path(__file__).parent
# {{ ref('model') }} or {{ source('schema', 'table') }}; the only templating there is.
REFERENCE = re.compile(
    r"""\{\{\s*(?:ref\(\s*['"](?P<model>\w+)['"]"""
    r"""|source\(\s*['"](?P<schema>\w+)['"]\s*,\s*['"](?P<table>\w+)['"])\s*\)\s*\}\}"""
)


class DataTest(Block):
    """Something that every row of the result must satisfy."""

    unique: tuple[str, ...] = ()
    not_null: tuple[str, ...] = ()
    holds: str | None = None
    name: str | None = Field(None, pattern=r"^[A-Za-z0-9_]+$")


class UnitTest(Block):
    """A few input rows by model or table name, and the rows they must give."""

    name: str
    given: dict[str, list[dict[str, Any]]]
    expect: list[dict[str, Any]]


class Notes(Block):
    """The content of the YAML file.

    A column listed with no text takes the comment of its namesake in a model upstream. An
    ``incremental`` mart is rebuilt only from the first day on which a site's inputs changed.
    """

    description: str = ""
    incremental: bool = False
    columns: dict[str, Annotated[str, BeforeValidator(lambda text: text or "")]] = Field({})
    tests: tuple[DataTest, ...] = ()
    unit_tests: tuple[UnitTest, ...] = ()


@dataclass(frozen=True)
class SqlModel:
    """Staging models become views, intermediate ones subqueries, and marts tables."""

    path: Path
    schema: str
    sql: str
    notes: Notes

    @property
    def name(self) -> str:
        return f"{self.schema}.{self.path.stem}"

    @property
    def is_built_in(self) -> bool:
        return self.path.is_relative_to(BUILT_IN)

    @property
    def is_view(self) -> bool:
        return self.schema == "staging"

    @property
    def is_inlined(self) -> bool:
        return self.schema == "intermediate"

    @property
    def references(self) -> list[str]:
        """List what it reads: models by their bare names, tables as ``schema.table``."""
        return list(dict.fromkeys(map(_referred_name, REFERENCE.finditer(self.sql))))

    def render(self, relation: Callable[[str], str]) -> str:
        """Give plain SQL, with each reference replaced by ``relation`` of its name."""
        sql = REFERENCE.sub(lambda found: relation(_referred_name(found)), self.sql)
        return sql.strip().removesuffix(";")


def _referred_name(found: re.Match[str]) -> str:
    return found["model"] or f"{found['schema']}.{found['table']}"
