"""Turns the inbox, steps and tasks into Dagster assets, with their schemas, lineage and checks."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import dagster as dg

from shared.dagster_internals.shortcuts import LEDGER_TAG, set_partition_metadata
from shared.errors import UserError
from shared.inbox.ingest import ingest
from shared.lake.schema import Column, Table
from shared.lake.store import Lake
from shared.orchestration.partitions import DomainPartitions, lake_keys
from shared.orchestration.results import (
    BUILT_CHECK,
    READ_CHECK,
    Result,
    asset_key,
    files_result,
    step_result,
    task_result,
)
from shared.pipeline import ledger
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline, assets_by_table
from shared.pipeline.runner import StepRunner
from shared.pipeline.step import Grain, Step, Task
from shared.pipeline.tasks import run_task
from shared.pipeline.work import Refit

REFIT_TAG = "sunvane/refit"
SETTLE_TAG = "sunvane/settle_seconds"
Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]


def files_asset(pipeline: Pipeline) -> dg.AssetsDefinition:
    """Declare the asset that reads the inbox."""
    logs = [source.table for domain in pipeline.domains for source in domain.logs]

    @dg.asset(
        key=asset_key(FILES.name),
        description=_describe([FILES, *logs]),
        metadata=_schema(FILES.name, FILES.columns),
        group_name="inbox",
        kinds={"duckdb"},
        check_specs=[_check_spec(FILES.name, READ_CHECK, "No file is rejected or missing.")],
    )
    def files(context: dg.AssetExecutionContext, lake: dg.ResourceParam[Lake]) -> Results:
        settle_seconds = float(context.run.tags.get(SETTLE_TAG, 0))
        read = ingest(lake, pipeline.domains, pipeline.load_settings(), context.log, settle_seconds)
        yield from _report(context, files_result(lake, read, context.log))

    return files


def step_asset(pipeline: Pipeline, step: Step, partitions: DomainPartitions) -> dg.AssetsDefinition:
    """Declare a partitioned asset that takes any range of partitions in one run."""
    writers = assets_by_table(pipeline.steps)
    # A step that reads only settings still owes its partitions to the raw data.
    raw = {own.name for own in pipeline.steps if own.merges_files and own.domain is step.domain}
    upstream = sorted({writers[source.of.tables[0]] for source in step.inputs} or raw)
    # Dagster can relate a unit to its days by itself, but not a site to its units.
    mapping = dg.AllPartitionMapping() if step.grain is Grain.SITE else None
    checks = [
        _check_spec(step.name, check.name, check.description, check.is_blocking)
        for check in step.checks
    ]
    checks.append(_check_spec(step.name, BUILT_CHECK, "No partition failed at its last attempt."))

    def build(context: dg.AssetExecutionContext, lake: dg.ResourceParam[Lake]) -> Results:
        refit = cast(Refit, context.run.tags.get(REFIT_TAG, "never"))
        runner = StepRunner(step, lake, pipeline.load_settings(), context.log, refit)
        outcome = runner.run(lake_keys(context.partition_keys))
        unbuilt = ledger.failures(lake, step.name)
        yield from _report(context, step_result(step, outcome, unbuilt, outcome.entries))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*backfill_policy.*", dg.BetaWarning)
        return dg.asset(
            key=asset_key(step.name),
            deps=[dg.AssetDep(asset_key(name), partition_mapping=mapping) for name in upstream],
            description=_describe(step.tables),
            metadata={**_schema(step.name, step.tables[0].columns), **_link(pipeline)},
            group_name=step.domain.name,
            kinds={"duckdb", "polars"},
            op_tags=LEDGER_TAG,
            partitions_def=partitions.by_grain[step.grain],
            backfill_policy=dg.BackfillPolicy.single_run(),
            check_specs=checks,
        )(build)


def task_asset(pipeline: Pipeline, task: Task) -> dg.AssetsDefinition:
    """Declare an unpartitioned asset."""
    columns = [Column(name, "", description) for name, description in task.columns.items()]

    @dg.asset(
        key=asset_key(task.name),
        deps=[asset_key(name) for name in task.inputs],
        description=task.description,
        metadata={**(_schema(task.name, columns) if columns else {}), **_link(pipeline)},
        group_name=task.name.partition(".")[0],
        op_tags=LEDGER_TAG,
        kinds={"duckdb"},
        check_specs=[_check_spec(task.name, test.name, test.description) for test in task.checks],
    )
    def run(context: dg.AssetExecutionContext, lake: dg.ResourceParam[Lake]) -> Results:
        try:
            metadata = run_task(task, lake, pipeline.load_settings())
        except UserError as error:
            raise dg.Failure(str(error)) from None
        yield from _report(context, task_result(task, lake, metadata))

    return run


def _report(context: dg.AssetExecutionContext, result: Result) -> Results:
    if result.crash:
        yield from result.checks
        raise dg.Failure(result.crash)
    if result.row_counts:
        set_partition_metadata(
            context, {key: result.of_partition(key) for key in result.row_counts}
        )
    yield dg.MaterializeResult(metadata=result.metadata)
    yield from result.checks


def _check_spec(
    asset: str, name: str, description: str, is_blocking: bool = False
) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        name, asset=asset_key(asset), description=description, blocking=is_blocking
    )


def _describe(tables: Sequence[Table]) -> str:
    main, *others = tables
    also = [f"Also writes `{table.name}`. {table.description}" for table in others]
    return "\n\n".join([main.description, *also])


def _link(pipeline: Pipeline) -> Mapping[str, Any]:
    return {"report": dg.MetadataValue.url(pipeline.report_url)} if pipeline.report_url else {}


def _schema(name: str, columns: Sequence[Column]) -> Mapping[str, Any]:
    described = [dg.TableColumn(own.name, own.type, own.description) for own in columns]
    return {"dagster/table_name": name, "dagster/column_schema": dg.TableSchema(described)}
