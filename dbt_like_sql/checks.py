"""Makes each test in a model's YAML file a check."""

from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

import duckdb

from dbt_like_sql.model import SqlModel
from shared.errors import UserError
from shared.lake.effort import full_effort
from shared.lake.quoting import identifier, qualified
from shared.lake.read_only import read_only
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
        yield TaskCheck(name, meaning, partial(_judge, query, model))


def _judge(query: str, model: SqlModel, lake: Lake) -> Verdict:
    count = f"SELECT count(*) FROM ({query})"
    try:
        with ExitStack() as stack:
            connection = lake.connection
            if not model.is_built_in:
                connection = stack.enter_context(read_only(lake.home, count))
            elif model.is_view:
                stack.enter_context(full_effort(connection, plan_joins=False))
            ((n_rows,),) = connection.execute(count).fetchall()
    except (duckdb.ProgrammingError, duckdb.DataError, UserError) as error:
        return Verdict(False, f"The test could not be run: {error}")
    return Verdict(n_rows == 0, f"{n_rows:,} rows fail.", {"query": query})
