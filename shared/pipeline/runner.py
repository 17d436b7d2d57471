"""Builds a set of a step's partitions: cuts them into batches, and shares those out."""

import logging
from collections.abc import Iterator

import polars as pl

from shared.lake.quoting import qualified
from shared.lake.schema import Table
from shared.lake.store import Lake, Transaction
from shared.pipeline import checkpoints, ledger
from shared.pipeline.batches import batches
from shared.pipeline.building import BatchBuilder, Outcome, Share, table_keys
from shared.pipeline.checkpoints import OWNER, Checkpoints
from shared.pipeline.crew import Crew
from shared.pipeline.ledger import KEY, KEY_SCHEMA
from shared.pipeline.staleness import CONTENT, Staleness
from shared.pipeline.step import Step
from shared.pipeline.work import Refit
from shared.progress import report_progress
from shared.settings.platform import PlatformSettings


class StepRunner:
    """Runs one step once: in this process, and in those of a ``crew``."""

    def __init__(
        self,
        step: Step,
        lake: Lake,
        settings: PlatformSettings,
        log: logging.Logger,
        refit: Refit = "never",
        *,
        staleness: Staleness | None = None,
        crew: Crew | None = None,
    ) -> None:
        self._step, self._lake, self._log, self._refit = step, lake, log, refit
        self._sites, self._crew = settings.sites(step.domain.name), crew or Crew([])
        self._staleness = staleness or Staleness(lake, settings, only=step)
        self._input_parts = self._staleness.input_parts(step) if step.resumes else None

    def run(self, keys: pl.DataFrame) -> Outcome:
        """Build the partitions in ``keys``, and empty those that no longer have files."""
        step = self._step
        wanted, recorded = self._staleness.wanted(step), self._staleness.entries(step.name)
        live = wanted.join(keys, KEY, "semi", nulls_equal=True).filter(
            pl.col("site").is_in(list(self._sites))
        )
        live = live.join(recorded.select(*KEY, "rows", CONTENT), KEY, "left", nulls_equal=True)
        gone = recorded.join(keys, KEY, "semi", nulls_equal=True)
        self._withdraw(gone.join(wanted, KEY, "anti", nulls_equal=True).select(KEY))

        outcome, n_done = Outcome(ledger.PARTITIONS.empty()), 0

        def advance(n_keys: int) -> None:
            nonlocal n_done
            n_done += n_keys
            report_progress(step.name, n_done, live.height)

        advance(0)
        for part in self._crew.build(
            list(self._shares(live)),
            lambda share: BatchBuilder(step, share, self._lake, self._log).build(advance),
            self._log,
            advance,
        ):
            outcome.add(part)
        for check in step.checks:
            if frames := outcome.rows_to_check.pop(check.name, None):
                outcome.verdicts[check.name] = check.judge(pl.concat(frames, how="diagonal"))
        outcome.table_rows = self._lake.query(f"SELECT count(*) FROM {qualified(step.name)}").item()
        return outcome

    def _shares(self, live: pl.DataFrame) -> Iterator[Share]:
        step, parts = self._step, self._input_parts
        if parts is None:
            live = live.with_columns(since=pl.lit(None, pl.Date))
        else:
            since = Checkpoints(self._lake, step.name, parts).unchanged_before()
            live = live.join(since, OWNER, "left")
        spans, is_refit = self._staleness.spans_for(step), self._refit != "never"
        for keys in batches(
            step, live, spans, self._sites, is_refit=is_refit, n_processes=self._crew.size
        ):
            site = keys["site"][0]
            is_theirs = pl.col("unit").is_in(keys["unit"].implode()).fill_null(True)
            own_parts = None if parts is None else parts.filter(is_theirs, site=site)
            yield Share(
                step.name, self._sites[site], keys, spans.filter(site=site), own_parts, self._refit
            )

    def _withdraw(self, keys: pl.DataFrame) -> None:
        if keys.is_empty():
            return
        with self._lake.transaction() as transaction:
            for table in self._step.tables:
                if table.keeps_history:
                    self._retire(transaction, table, keys)
                else:
                    transaction.delete(table, table_keys(self._step, keys))
            ledger.record(transaction, self._step.name, keys, pl.DataFrame(schema=KEY_SCHEMA))
            if self._step.resumes:
                checkpoints.forget(transaction, self._step.name, keys.select(OWNER))

    def _retire(self, transaction: Transaction, table: Table, keys: pl.DataFrame) -> None:
        """Keep the history of units that have no files left, with none of it in force."""
        owners = table_keys(self._step, keys)
        is_theirs = " AND ".join(f"stored.{name} = gone.{name}" for name in owners.columns)
        cleared = ", ".join(f"{flag} = false" for flag in table.in_force_flags)
        transaction.execute(
            f"UPDATE {qualified(table.name)} AS stored SET {cleared} FROM gone WHERE {is_theirs}",
            gone=owners,
        )
