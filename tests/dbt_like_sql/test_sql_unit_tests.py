"""Runs the `unit_tests` of each built-in model, on empty tables plus the rows that a test gives."""

import duckdb
import pytest

from dbt_like_sql.loader import load_project
from dbt_like_sql.unit_tests import run_unit_test
from shared.errors import UserError
from shared.lake.quoting import identifier, qualified
from shared.pipeline.graph import assets_by_table
from sunvane.assembly import OTHER_TABLES, STEPS, WRITERS

PROJECT = load_project(WRITERS)
CASES = [
    pytest.param(model, case, id=f"{name}-{case.name}")
    for name, model in PROJECT.models.items()
    for case in model.notes.unit_tests
]


def stored_name(reference):
    return qualified(PROJECT.full_name(reference))


@pytest.fixture(scope="module")
def database():
    """Every source and model as an empty table, so that any of them can be given rows."""
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        connection.execute("SET TimeZone = 'UTC'")

        def create(name, definition):
            connection.execute(f"CREATE SCHEMA IF NOT EXISTS {name.partition('.')[0]}")
            connection.execute(f"CREATE TABLE {qualified(name)} {definition}")

        for table in (*assets_by_table(STEPS), *OTHER_TABLES):
            columns = (f"{identifier(column.name)} {column.type}" for column in table.columns)
            create(table.name, f"({', '.join(columns)})")
        for model in PROJECT.models.values():
            create(model.name, f"AS FROM ({model.render(stored_name)}) LIMIT 0")
        yield connection


@pytest.mark.parametrize(("model", "case"), CASES)
def test_model_gives_the_expected_rows(database, model, case):
    run_unit_test(database, model, case, stored_name)


def test_a_row_too_few_is_noticed(database):
    model, case = CASES[0].values
    with pytest.raises(UserError, match="instead"):
        run_unit_test(
            database, model, case.model_copy(update={"expect": case.expect[1:]}), stored_name
        )


def test_every_built_in_model_loads():
    assert PROJECT.problems == {}


@pytest.mark.parametrize("name", [name for name, m in PROJECT.models.items() if not m.is_inlined])
def test_notes_describe_exactly_the_columns_there_are(database, name):
    model = PROJECT.models[name]
    described = [column for column, text in model.notes.columns.items() if text]
    assert described == database.sql(f"FROM {stored_name(name)}").columns
    assert model.notes.description.startswith("One row per")
    assert model.is_view or any(test.unique for test in model.notes.tests)
