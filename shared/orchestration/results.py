"""What the UI is told of an asset that was built: its metadata, and the results of its checks."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import dagster as dg
import polars as pl

from shared.dagster_internals.history import (
    ROW_COUNT,
    store_check,
    store_materialisation,
    store_row_counts,
)
from shared.inbox.vanished import missing_sites
from shared.lake.store import Lake
from shared.markdown import markdown_table
from shared.orchestration.partitions import partition_key
from shared.pipeline.building import Outcome
from shared.pipeline.files import FILES
from shared.pipeline.ledger import KEY
from shared.pipeline.step import Step, Task, Verdict

BUILT_CHECK = "all_partitions_built"
READ_CHECK = "all_files_read"


def asset_key(name: str) -> dg.AssetKey:
    return dg.AssetKey(name.split(".", 1))


@dataclass
class Result:
    """``row_counts`` and ``previews`` are by partition. With a ``crash``, nothing materialised."""

    asset: str
    metadata: dict[str, Any]
    checks: list[dg.AssetCheckResult]
    row_counts: dict[str, int] | None = None
    previews: dict[str, str] = field(default_factory=dict)
    crash: str | None = None

    def of_partition(self, key: str) -> dict[str, Any]:
        preview = (
            {"summary": dg.MetadataValue.md(self.previews[key])} if key in self.previews else {}
        )
        return {ROW_COUNT: (self.row_counts or {})[key]} | preview

    def store(self, instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
        """Record it from a run that builds many assets, and has planned none of them."""
        key = asset_key(self.asset)
        if self.row_counts is None:
            store_materialisation(instance, run, key, None, self.metadata)
        elif self.row_counts and not self.crash:
            *earlier, last = self.row_counts
            bare = [(name, self.row_counts[name]) for name in earlier if name not in self.previews]
            store_row_counts(instance, run, key, bare)
            for name in (*(name for name in earlier if name in self.previews), last):
                store_materialisation(
                    instance, run, key, name, self.metadata | self.of_partition(name)
                )
        for check in self.checks:
            store_check(
                instance,
                run,
                dg.AssetCheckEvaluation(
                    key,
                    str(check.check_name),
                    check.passed,
                    check.metadata,
                    severity=check.severity,
                    description=check.description,
                ),
            )


def files_result(lake: Lake, read: pl.DataFrame, log: logging.Logger) -> Result:
    """Describe a reading of the inbox; ``read`` are the rows of ``ops.files`` that it changed."""
    every = lake.read(FILES)
    for warning in missing_sites(lake).values():
        log.warning("%s", warning)
    shown = dg.MetadataValue.md(markdown_table(read.select("path", "status", "rows", "message")))
    unread = every.filter(pl.col("missing_since").is_not_null() | (pl.col("status") == "rejected"))
    listed = unread.select("path", "message", "missing_since")
    return Result(
        FILES.name,
        {"dagster/row_count": every.height, "read_now": shown},
        [_listing(READ_CHECK, listed, "files rejected or missing")],
    )


def step_result(step: Step, outcome: Outcome, unbuilt: pl.DataFrame, shown: pl.DataFrame) -> Result:
    """Describe the ``shown`` entries. ``unbuilt`` are all of the asset's failed partitions."""
    no_rows = Verdict(True, "There were no rows to check.")
    checks = [
        _checked(check.name, outcome.verdicts.get(check.name, no_rows), check.is_blocking)
        for check in step.checks
    ]
    counts = shown.sort("day", "site", "unit").select(*KEY, "rows").iter_rows()
    return Result(
        step.name,
        {"dagster/row_count": outcome.table_rows},
        [*checks, _listing(BUILT_CHECK, unbuilt.select(*KEY, "error"), "partitions failed")],
        {partition_key(site, unit, day): n_rows or 0 for site, unit, day, n_rows in counts},
        {partition_key(*owner): text for owner, text in outcome.previews.items()},
        outcome.crash(step),
    )


def task_result(task: Task, lake: Lake, metadata: Mapping[str, Any]) -> Result:
    """Describe a task that has run, and run its checks."""
    described = {
        name: dg.MetadataValue.md(value) if name == "summary" else value
        for name, value in metadata.items()
    }
    return Result(
        task.name, described, [_checked(own.name, own.judge(lake)) for own in task.checks]
    )


def _checked(name: str, verdict: Verdict, is_blocking: bool = False) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=name,
        passed=verdict.passed,
        description=verdict.summary,
        metadata=dict(verdict.details),
        severity=dg.AssetCheckSeverity.ERROR if is_blocking else dg.AssetCheckSeverity.WARN,
    )


def _listing(name: str, offenders: pl.DataFrame, what: str) -> dg.AssetCheckResult:
    details = {"which": dg.MetadataValue.md(markdown_table(offenders))}
    return _checked(name, Verdict(offenders.is_empty(), f"{offenders.height:,} {what}.", details))
