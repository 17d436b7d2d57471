"""Builds a set of a step's partitions: in bounded batches, each one commit with its ledger rows."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from shared.errors import UserError, describe_error, reraise_interrupt
from shared.lake.quoting import qualified
from shared.lake.schema import Table, conform
from shared.lake.store import FROM_DAY, Lake, Transaction
from shared.pipeline import checkpoints, ledger
from shared.pipeline.batches import batches
from shared.pipeline.checkpoints import OWNER, Checkpoints
from shared.pipeline.hashing import MODULUS, row_digest
from shared.pipeline.ledger import KEY, KEY_SCHEMA
from shared.pipeline.staleness import CONTENT, GRAIN_COLUMNS, Staleness, with_full_key
from shared.pipeline.step import Grain, Outputs, Step, Verdict
from shared.pipeline.work import Batch, Refit, SiteReader, Work
from shared.progress import report_progress
from shared.settings.platform import PlatformSettings

# Enough halvings to isolate a few bad days in years, yet quick to give up when all days fail.
MAX_ATTEMPTS = 48


@dataclass
class Outcome:
    """How a step's run went.

    ``entries`` are the ledger rows it wrote, and ``table_rows`` counts its main table afterwards.
    """

    entries: pl.DataFrame
    stored_rows: bool = False
    table_rows: int = 0
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    previews: dict[tuple[str, str | None], str] = field(default_factory=dict)


class StepRunner:
    """Runs one step once. A unit or day that fails is recorded, and the rest go on."""

    def __init__(
        self,
        step: Step,
        lake: Lake,
        settings: PlatformSettings,
        log: logging.Logger,
        refit: Refit = "never",
    ) -> None:
        self._step, self._lake, self._log, self._refit = step, lake, log, refit
        self._sites = settings.sites(step.domain.name)
        # Taken before any input is read: if one changes meanwhile, the result shows as stale.
        self._staleness = Staleness(lake, settings, only=step)
        self._spans = self._staleness.spans_for(step)
        self._checkpoints = (
            Checkpoints(lake, step.name, self._staleness.input_parts(step))
            if step.resumes
            else None
        )
        self._outcome = Outcome(ledger.PARTITIONS.empty())
        self._rows_to_check: dict[str, list[pl.DataFrame]] = {}

    def run(self, keys: pl.DataFrame) -> Outcome:
        """Build the partitions in ``keys``, and empty those that no longer have files."""
        wanted = self._staleness.wanted(self._step)
        recorded = self._staleness.entries(self._step.name)
        live = wanted.join(keys, KEY, "semi", nulls_equal=True).filter(
            pl.col("site").is_in(list(self._sites))
        )
        live = live.join(recorded.select(*KEY, "rows", CONTENT), KEY, "left", nulls_equal=True)
        gone = recorded.join(keys, KEY, "semi", nulls_equal=True)
        self._withdraw(gone.join(wanted, KEY, "anti", nulls_equal=True).select(KEY))

        if self._checkpoints:
            live = live.join(self._checkpoints.unchanged_before(), OWNER, "left")
        else:
            live = live.with_columns(since=pl.lit(None, pl.Date))

        done = 0
        is_refit = self._refit != "never"
        for batch_keys in batches(self._step, live, self._spans, self._sites, is_refit=is_refit):
            self._build(batch_keys, done, live.height)
            done += batch_keys.height
        for check in self._step.checks:
            if frames := self._rows_to_check.get(check.name):
                verdict = check.judge(pl.concat(frames, how="diagonal"))
                self._outcome.verdicts[check.name] = verdict
        count = f"SELECT count(*) FROM {qualified(self._step.name)}"
        self._outcome.table_rows = self._lake.query(count).item()
        return self._outcome

    def _build(self, keys: pl.DataFrame, done: int, total: int) -> None:
        step, site_name = self._step, keys["site"][0]
        batch = Batch(
            step,
            SiteReader(self._lake, step.domain, site_name, self._sites[site_name]),
            units=keys["unit"].drop_nulls().unique().to_list() or None,
            days=(min(keys["day"]), max(keys["day"])) if step.grain is Grain.DAY else None,
            log=self._log,
            refit=self._refit,
            since=keys["since"][0],
        )
        parts: list[Outputs] = []
        attempts = []
        for unit_keys in keys.partition_by("unit"):
            report_progress(step.name, done, total)
            for some_keys, outputs, error in self._attempts(batch, unit_keys):
                parts.append(outputs)
                attempts.append(some_keys.with_columns(error=pl.lit(error, pl.String)))
            done += unit_keys.height
        batch.memo.clear()
        tried = pl.concat(attempts)
        outputs = {
            table: pl.concat(frames)
            for table in step.tables
            if (frames := [part[table] for part in parts if table in part])
        }
        if breach := self._breach(outputs):
            outputs, tried = {}, tried.with_columns(error=pl.lit(breach))
        for check in step.checks:
            if check.table in outputs and not check.is_blocking:
                self._rows_to_check.setdefault(check.name, []).append(outputs[check.table])
        self._store(batch, tried, outputs)
        report_progress(step.name, done, total)

    def _attempts(
        self, batch: Batch, unit_keys: pl.DataFrame
    ) -> Iterator[tuple[pl.DataFrame, Outputs, str | None]]:
        """Compute one unit, halving its days after a failure to save as many as possible."""
        site, unit = unit_keys["site"][0], unit_keys["unit"][0]
        spans = self._spans.filter(pl.col("unit") == unit if unit else True, site=site)
        span = (min(spans["first_day"]), max(spans["last_day"]))
        queue, n_attempts = deque([unit_keys]), 0
        while queue:
            keys = queue.popleft()
            n_attempts += 1
            try:
                work: Work = Work(batch, unit or "", keys["day"].drop_nulls().to_list(), span)
                outputs = self._finish(self._step.compute(work), work)
                if self._step.preview:
                    every = {table: table.empty() for table in self._step.tables} | outputs
                    self._outcome.previews[site, unit] = self._step.preview(work, every)
            except Exception as error:
                reraise_interrupt(error)
                if keys.height > 1 and n_attempts + len(queue) < MAX_ATTEMPTS:
                    queue += [keys[: keys.height // 2], keys[keys.height // 2 :]]
                    continue
                is_ours = not isinstance(error, UserError)
                self._log.error("%s/%s failed: %s", site, unit or "", error, exc_info=is_ours)
                yield keys, {}, describe_error(error)
            else:
                yield keys, outputs, None

    def _finish(self, outputs: Outputs, work: Work) -> dict[Table, pl.DataFrame]:
        """Fill in the key columns, drop the margins, and hold the rows to their schema."""
        step, finished = self._step, {}
        for table, rows in outputs.items():
            if rows.is_empty():
                continue
            rows = rows.with_columns(site=pl.lit(work.site))
            if step.grain is not Grain.SITE:
                rows = rows.with_columns(pl.lit(work.unit).alias(step.domain.unit))
            if table.has("day") and "day" not in rows:
                rows = rows.with_columns(day=step.domain.day_of(work.settings, pl.col("ts")))
            if step.grain is Grain.DAY:
                rows = rows.filter(pl.col("day").is_in(work.days))
            rows = conform(rows, table.columns_for(work.settings))
            if table.key and rows.select(table.key).is_duplicated().any():
                fault = f"{table.name} would get two rows for one {', '.join(table.key)}"
                # Judged here as well, so that one unit's duplicates do not fail its whole batch.
                breach = self._breach({table: rows})
                raise ValueError(f"{fault}. {breach}" if breach else fault)
            finished[table] = rows
        return finished

    def _breach(self, outputs: Outputs) -> str | None:
        """Run the blocking checks on some rows, and say why they may not be stored, if so."""
        for check in self._step.checks:
            if check.table not in outputs or not check.is_blocking:
                continue
            verdict = check.judge(outputs[check.table])
            if not verdict.passed:
                self._outcome.verdicts[check.name] = verdict
                return f"The {check.name} check failed: {verdict.summary}"
            self._outcome.verdicts.setdefault(check.name, verdict)
        return None

    def _store(self, batch: Batch, tried: pl.DataFrame, outputs: Outputs) -> None:
        built = tried.filter(pl.col("error").is_null()).drop("rows", "content_digest")
        in_part = pl.col("unit").replace_strict(batch.errors, default=None, return_dtype=pl.String)
        stored = self._with_digests(built, batch, outputs).with_columns(error=in_part)
        entries = pl.concat([stored, tried.drop_nulls("error")], how="diagonal_relaxed")
        entries = conform(entries, ledger.PARTITIONS.columns)
        with self._lake.transaction() as transaction:
            for table in self._step.tables:
                rows = outputs.get(table, table.empty())
                keys = self._replaced_keys(table, built, rows)
                transaction.replace(table, keys, rows, table.columns_for(batch.site.settings))
            if self._checkpoints:
                entries = self._with_checkpoints(transaction, self._checkpoints, built, entries)
            ledger.record(transaction, self._step.name, tried, entries)
        self._outcome.stored_rows |= bool(outputs)
        self._outcome.entries = pl.concat([self._outcome.entries, entries])

    def _replaced_keys(self, table: Table, built: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        if table.keeps_history:
            return rows.select(table.key)
        keys = self._table_keys(built)
        if not (table.is_interim and built["since"].count()):
            return keys
        first_days = rows.group_by(keys.columns).agg(pl.col("day").min())
        return (
            keys.with_columns(built["since"])
            .join(first_days, keys.columns, "left")
            .select(*keys.columns, pl.min_horizontal("since", "day").alias(FROM_DAY))
        )

    def _with_checkpoints(
        self,
        transaction: Transaction,
        own: Checkpoints,
        built: pl.DataFrame,
        entries: pl.DataFrame,
    ) -> pl.DataFrame:
        """Record checkpoints. A unit that may have resumed from the wrong rows starts over."""
        overtaken = own.overtaken(built)
        own.record(transaction, self._spans.join(built, OWNER, "semi"))
        checkpoints.forget(transaction, self._step.name, overtaken.select(OWNER))
        is_sound = ~pl.col("unit").is_in(overtaken["unit"].implode())
        return entries.with_columns(pl.when(is_sound).then("inputs_digest").otherwise(ledger.NEVER))

    def _with_digests(self, built: pl.DataFrame, batch: Batch, outputs: Outputs) -> pl.DataFrame:
        def measure(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
            columns = table.columns_for(batch.site.settings)
            steady = [column.name for column in columns if not column.is_volatile]
            renamed = rows.with_columns(
                content_digest=0 if table.keeps_history else row_digest(steady),
                rows=int(table is self._step.tables[0]),
            ).rename({self._step.domain.unit: "unit"}, strict=False)
            return with_full_key(renamed.select(*GRAIN_COLUMNS[self._step.grain], CONTENT, "rows"))

        zeros = built.select(*KEY, content_digest=0, rows=0)
        # A resumed step returns only the latest of its interim rows, and no other step reads them.
        whole = [table for table in outputs if not (table.is_interim and self._step.resumes)]
        measured = [zeros, *(measure(table, outputs[table]) for table in whole)]
        sums = (
            pl.concat(measured, how="diagonal_relaxed")
            .group_by(KEY)
            .agg(CONTENT.cast(pl.Int64).sum() % MODULUS, pl.col("rows").sum())
        )
        return built.join(sums, KEY, nulls_equal=True)

    def _table_keys(self, keys: pl.DataFrame) -> pl.DataFrame:
        own = keys.select(GRAIN_COLUMNS[self._step.grain])
        return own.rename({"unit": self._step.domain.unit}, strict=False)

    def _withdraw(self, keys: pl.DataFrame) -> None:
        if keys.is_empty():
            return
        with self._lake.transaction() as transaction:
            for table in self._step.tables:
                if table.keeps_history:
                    self._retire(transaction, table, keys)
                else:
                    transaction.delete(table, self._table_keys(keys))
            ledger.record(transaction, self._step.name, keys, pl.DataFrame(schema=KEY_SCHEMA))
            if self._step.resumes:
                checkpoints.forget(transaction, self._step.name, keys.select(OWNER))

    def _retire(self, transaction: Transaction, table: Table, keys: pl.DataFrame) -> None:
        """Keep the history of units that have no files left, with none of it in force."""
        owners = self._table_keys(keys)
        is_theirs = " AND ".join(f"stored.{name} = gone.{name}" for name in owners.columns)
        cleared = ", ".join(f"{flag} = false" for flag in table.in_force_flags)
        transaction.execute(
            f"UPDATE {qualified(table.name)} AS stored SET {cleared} FROM gone WHERE {is_theirs}",
            gone=owners,
        )
