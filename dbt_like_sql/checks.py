"""Makes each test in a model's YAML file a check."""

from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

import duckdb

from dbt_like_sql.model import SqlModel
from shared.lake.effort import full_effort
from shared.lake.quoting import identifier, qualified
from shared.lake.store import Lake
from shared.pipeline.step import TaskCheck, Verdict


def offending_rows(model: SqlModel, relation: str) -> Iterator[tuple[str, str, str]]:
    """Give each test's name, its meaning, and a query for the rows of ``relation`` that fail it."""
    for number, test in enumerate(model.notes.tests, start=1):
        if test.unique:
            key = ", ".join(map(identifier, test.unique))
            repeated = f"SELECT {key} FROM {relation} GROUP BY ALL HAVING count(*) > 1"
            yield f"unique_{number}", f"One row per {', '.join(test.unique)}.", repeated
        if test.not_null:
            is_null = " OR ".join(f"{identifier(column)} IS NULL" for column in test.not_null)
            meaning = f"Never null: {', '.join(test.not_null)}."
            yield f"not_null_{number}", meaning, f"FROM {relation} WHERE {is_null}"
        if test.holds:
            yield (
                f"{test.name or 'holds'}_{number}",
                test.holds,
                f"FROM {relation} WHERE NOT ({test.holds})",
            )


def model_checks(model: SqlModel) -> Iterator[TaskCheck]:
    for name, meaning, query in offending_rows(model, qualified(model.name)):
        yield TaskCheck(name, meaning, partial(_judge, query, model.is_view))


def _judge(query: str, is_view: bool, lake: Lake) -> Verdict:
    try:
        with full_effort(lake.connection) if is_view else nullcontext():
            n_rows = lake.query(f"SELECT count(*) FROM ({query})").item()
    except (duckdb.ProgrammingError, duckdb.DataError) as error:
        return Verdict(False, f"The test could not be run: {error}")
    return Verdict(n_rows == 0, f"{n_rows:,} rows fail.", {"query": query})
