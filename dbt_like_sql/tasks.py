"""Makes each SQL model a task that builds its table or view."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext

import duckdb
import polars as pl

from dbt_like_sql.checks import model_checks
from dbt_like_sql.incremental import Increment
from dbt_like_sql.loader import Project
from dbt_like_sql.model import SqlModel
from dbt_like_sql.unit_tests import run_unit_test
from shared.errors import UserError
from shared.lake.effort import full_effort
from shared.lake.quoting import literal, qualified
from shared.lake.read_only import read_only
from shared.lake.store import Lake, Transaction
from shared.locks import locked
from shared.markdown import MAX_ROWS, markdown_table
from shared.pipeline import ledger
from shared.pipeline.hashing import MODULUS, digest
from shared.pipeline.step import CONTENT_DIGEST, Task

# Ends the name of the ledger entry that says how a model's table was last defined.
DEFINITION = " definition"


def model_tasks(project: Project, writers: Mapping[str, str]) -> list[Task]:
    """Declare the models. ``writers`` names the asset that writes each source table."""
    stored = [model for model in project.models.values() if not model.is_inlined]
    return [_task(model, project, writers) for model in stored]


def drop_removed_models(lake: Lake, project: Project) -> None:
    """Drop what deleted SQL files left behind. A file that is only faulty keeps its table."""
    recorded = lake.read(ledger.PARTITIONS, where="regexp_matches(asset, '^(marts|staging)[.]')")
    current = {model.name for model in project.models.values()}
    faulty = {path.stem for path in project.problems}
    for name in {asset.removesuffix(DEFINITION) for asset in recorded["asset"]} - current:
        schema, _, stem = name.partition(".")
        if stem not in faulty:
            with lake.transaction() as transaction:
                kind = "VIEW" if schema == "staging" else "TABLE"
                transaction.execute(f"DROP {kind} IF EXISTS {qualified(name)}")
                entries = pl.DataFrame({"asset": [name, name + DEFINITION]})
                transaction.delete(ledger.PARTITIONS, entries)


def _task(model: SqlModel, project: Project, writers: Mapping[str, str]) -> Task:
    sql = project.compile(model)
    upstream = {writers.get(name, name) for name in project.relations_read(model)}

    def increment(lake: Lake) -> Increment:
        behind = list(project.behind_views(model))
        sources = {writers.get(own, own) for own in behind if isinstance(own, str)}
        views = [own.sql for own in behind if isinstance(own, SqlModel)]
        return Increment(lake, model.name, sources, digest(_definition(lake, model, sql), views))

    # A subquery is no asset, so it is tested with the models that read it.
    inlined = [
        own for own in project.behind_views(model) if not isinstance(own, str) and own.is_inlined
    ]
    tested = [own for own in (model, *inlined) if not own.is_built_in]

    def run_unit_tests(reader: duckdb.DuckDBPyConnection) -> None:
        for own in tested:
            for test in own.notes.unit_tests:
                run_unit_test(reader, own, test, project.relation)

    return Task(
        model.name,
        f"{model.notes.description}\n\n```sql\n{sql}\n```",
        inputs=tuple(sorted(upstream)),
        run=lambda lake, settings: _build(lake, model, sql, increment, run_unit_tests),
        version=lambda settings: (sql, [own.notes for own in tested] or model.notes),
        checks=list(model_checks(model)),
        columns=model.notes.columns,
    )


def _build(
    lake: Lake,
    model: SqlModel,
    sql: str,
    increment: Callable[[Lake], Increment],
    run_unit_tests: Callable[[duckdb.DuckDBPyConnection], None],
) -> dict[str, object]:
    try:
        if [part.type for part in duckdb.extract_statements(sql)] != [duckdb.StatementType.SELECT]:
            raise UserError("it must hold one SELECT and nothing else.")
        # Our own models spare the second connection, which would have to load the catalog.
        with nullcontext(None) if model.is_built_in else read_only(lake.home, sql) as reader:
            if reader:
                run_unit_tests(reader)
            if model.is_view:
                with lake.transaction() as transaction:
                    _define_if_changed(lake, transaction, model, sql)
                return {}
            # Locked, so that two builds cannot each replace a part of the other's rows.
            with locked(lake.home, model.name):
                due = increment(lake) if model.notes.incremental else None
                _fill(lake, model, sql, due, reader)
    except (duckdb.ProgrammingError, duckdb.DataError, UserError) as error:
        raise UserError(f"{model.path} failed: {error}") from error
    name = qualified(model.name)
    measured = (
        f"SELECT count(*), coalesce(sum(hash(mart) % {MODULUS}), 0)::BIGINT FROM {name} AS mart"
    )
    # An incremental mart is long, and changes whenever its inputs do.
    counted = f"SELECT count(*), null FROM {name}"
    ((n_rows, total),) = lake.connection.execute(
        counted if model.notes.incremental else measured
    ).fetchall()
    return {
        CONTENT_DIGEST: None
        if total is None
        else digest(total, lake.column_names(model.name), model.notes),
        "dagster/row_count": n_rows,
        "summary": markdown_table(
            lake.query(f"SELECT COLUMNS(*)::VARCHAR FROM {name} LIMIT {MAX_ROWS}")
        ),
    }


def _fill(
    lake: Lake,
    model: SqlModel,
    sql: str,
    increment: Increment | None,
    reader: duckdb.DuckDBPyConnection | None,
) -> None:
    conditions = increment.conditions() if increment else ["true"]
    if increment and not {"site", "day"} <= set(lake.connection.sql(sql).columns):
        raise UserError("it is incremental, so it needs the columns site and day.")
    # A user's model may give rows for a site that has no files, which the parts would leave out.
    parts = increment.parts() if increment and model.is_built_in else conditions
    selects = [f"FROM (\n{sql}\n) WHERE {own}" for own in parts] if increment else [sql]
    # Computed before the commit lock is taken, so that other writers need not wait.
    _compute(lake, selects, reader)
    with lake.transaction() as transaction:
        if not _define_if_changed(lake, transaction, model, "FROM temp.built"):
            name = qualified(model.name)
            for condition in conditions:
                transaction.execute(f"DELETE FROM {name} WHERE {condition}")
            transaction.execute(f"INSERT INTO {name} FROM temp.built")
        if increment:
            increment.record(transaction)


def _compute(lake: Lake, selects: list[str], reader: duckdb.DuckDBPyConnection | None) -> None:
    """Put the rows into ``temp.built``, taking them from the read-only ``reader`` if given."""
    create = "CREATE OR REPLACE TEMP TABLE built AS\n"
    statements = [create + selects[0], *(f"INSERT INTO temp.built {own}" for own in selects[1:])]
    if reader is None:
        with full_effort(lake.connection, plan_joins=False):
            for statement in statements:
                lake.connection.execute(statement)
        return
    # Stored first, so that the engine spills to disk and a faulty query gives its own error.
    for statement in statements:
        reader.execute(statement)
    reader.execute("SET arrow_lossless_conversion = true")
    lake.connection.register("computed", reader.execute("FROM temp.built").to_arrow_reader())
    try:
        lake.connection.execute(create + "FROM computed")
    finally:
        lake.connection.unregister("computed")


def _definition(lake: Lake, model: SqlModel, select: str) -> int:
    shape = [(column, str(type_)) for column, type_, *_ in lake.connection.sql(select).description]
    return digest(select, shape, model.notes.description, model.notes.columns)


def _define_if_changed(lake: Lake, transaction: Transaction, model: SqlModel, select: str) -> bool:
    """Redefine the table or view only if need be: each time, DuckLake reloads its whole catalog."""
    definition, entry = _definition(lake, model, select), model.name + DEFINITION
    recorded = lake.read(ledger.PARTITIONS, among={"asset": [entry]})
    if definition in recorded["content_digest"] and lake.has_table(model.name):
        return False
    _define(transaction, model, select)
    ledger.record_whole(transaction, entry, definition)
    return True


def _define(transaction: Transaction, model: SqlModel, select: str) -> None:
    name, kind = qualified(model.name), "VIEW" if model.is_view else "TABLE"
    transaction.execute(f"CREATE SCHEMA IF NOT EXISTS {model.schema}")
    transaction.execute(f"CREATE OR REPLACE {kind} {name} AS\n{select}")
    transaction.execute(f"COMMENT ON {kind} {name} IS {literal(model.notes.description)}")
    # DuckLake cannot comment on a view's columns.
    for column, description in {} if model.is_view else model.notes.columns.items():
        transaction.describe_column(model.name, column, description)
