"""Turns the inbox, steps and tasks into Dagster assets, with their schemas, lineage and checks."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast

import dagster as dg
import polars as pl

from shared.dagster_internals.shortcuts import LEDGER_TAG, set_partition_metadata
from shared.errors import UserError
from shared.inbox.ingest import ingest
from shared.inbox.vanished import missing_sites
from shared.lake.schema import Column, Table
from shared.lake.store import Lake
from shared.markdown import markdown_table
from shared.orchestration.partitions import DomainPartitions, lake_keys, partition_key
from shared.pipeline import ledger
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline, assets_by_table
from shared.pipeline.ledger import KEY
from shared.pipeline.runner import Outcome, StepRunner
from shared.pipeline.step import Grain, Step, Task, Verdict
from shared.pipeline.tasks import run_task
from shared.pipeline.work import Refit

REFIT_TAG = "sunvane/refit"
SETTLE_TAG = "sunvane/settle_seconds"
BUILT_CHECK = "all_partitions_built"
READ_CHECK = "all_files_read"
Results = Iterator[dg.MaterializeResult[None] | dg.AssetCheckResult]


def asset_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(name.split(".", 1))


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
        every = lake.read(FILES)
        shown = markdown_table(read.select("path", "status", "rows", "message"))
        yield dg.MaterializeResult(
            metadata={"dagster/row_count": every.height, "read_now": dg.MetadataValue.md(shown)}
        )
        for warning in missing_sites(lake).values():
            context.log.warning("%s", warning)
        is_missing = pl.col("missing_since").is_not_null()
        unread = every.filter(is_missing | (pl.col("status") == "rejected"))
        listed = unread.select("path", "message", "missing_since")
        yield _listing_result(READ_CHECK, listed, "files rejected or missing")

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
        yield from _report(context, step, outcome, ledger.failures(lake, step.name))

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*backfill_policy.*", dg.BetaWarning)
        return dg.asset(
            key=asset_key(step.name),
            deps=[dg.AssetDep(asset_key(name), partition_mapping=mapping) for name in upstream],
            description=_describe(step.tables),
            metadata=_schema(step.name, step.tables[0].columns),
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
        metadata=_schema(task.name, columns) if columns else {},
        group_name=task.name.partition(".")[0],
        op_tags=LEDGER_TAG,
        kinds={"duckdb"},
        check_specs=[_check_spec(task.name, test.name, test.description) for test in task.checks],
    )
    def run(lake: dg.ResourceParam[Lake]) -> Results:
        try:
            metadata: dict[str, Any] = run_task(task, lake, pipeline.load_settings())
        except UserError as error:
            raise dg.Failure(str(error)) from None
        if "summary" in metadata:
            metadata["summary"] = dg.MetadataValue.md(metadata["summary"])
        yield dg.MaterializeResult(metadata=metadata)
        for test in task.checks:
            yield _verdict_result(test.name, test.judge(lake))

    return run


def _report(
    context: dg.AssetExecutionContext, step: Step, outcome: Outcome, unbuilt: pl.DataFrame
) -> Results:
    """Tell Dagster how it went: it fails on a broken contract, or if nothing at all was built.

    ``unbuilt`` are the asset's failed partitions in the ledger, whichever run tried them.
    """
    entries = outcome.entries
    failed = entries.drop_nulls("error")
    results = [
        _verdict_result(
            check.name,
            outcome.verdicts.get(check.name, Verdict(True, "There were no rows to check.")),
            check.is_blocking,
        )
        for check in step.checks
    ]
    results.append(_listing_result(BUILT_CHECK, unbuilt.select(*KEY, "error"), "partitions failed"))
    is_blocked = any(
        not result.passed and result.severity is dg.AssetCheckSeverity.ERROR for result in results
    )
    if is_blocked or (failed.height == entries.height > 0 and not outcome.stored_rows):
        yield from results
        raise dg.Failure(failed["error"][0])

    set_partition_metadata(context, _describe_partitions(outcome))
    yield dg.MaterializeResult(metadata={"dagster/row_count": outcome.table_rows})
    yield from results


def _describe_partitions(outcome: Outcome) -> dict[str, dict[str, Any]]:
    """Give each partition its own row count and preview."""
    described = {}
    for site, unit, day, n_rows in outcome.entries.select(*KEY, "rows").iter_rows():
        metadata: dict[str, Any] = {"dagster/partition_row_count": n_rows or 0}
        if day is None and (site, unit) in outcome.previews:
            metadata["summary"] = dg.MetadataValue.md(outcome.previews[site, unit])
        described[partition_key(site, unit, day)] = metadata
    return described


def _check_spec(
    asset: str, name: str, description: str, is_blocking: bool = False
) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        name, asset=asset_key(asset), description=description, blocking=is_blocking
    )


def _verdict_result(name: str, verdict: Verdict, is_blocking: bool = False) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name,
        passed=verdict.passed,
        description=verdict.summary,
        metadata=dict(verdict.details),
        severity=dg.AssetCheckSeverity.ERROR if is_blocking else dg.AssetCheckSeverity.WARN,
    )


def _listing_result(name: str, offenders: pl.DataFrame, what: str) -> dg.AssetCheckResult:
    details = {"which": dg.MetadataValue.md(markdown_table(offenders))}
    return _verdict_result(
        name, Verdict(offenders.is_empty(), f"{offenders.height:,} {what}.", details)
    )


def _describe(tables: Sequence[Table]) -> str:
    main, *others = tables
    also = [f"Also writes `{table.name}`. {table.description}" for table in others]
    return "\n\n".join([main.description, *also])


def _schema(name: str, columns: Sequence[Column]) -> Mapping[str, Any]:
    described = [dg.TableColumn(own.name, own.type, own.description) for own in columns]
    return {"dagster/table_name": name, "dagster/column_schema": dg.TableSchema(described)}
