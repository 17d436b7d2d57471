"""Builds one batch of a step's partitions, as one commit with its ledger rows."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from shared.errors import UserError, describe_error, reraise_interrupt
from shared.lake.schema import Table, conform
from shared.lake.store import FROM_DAY, Lake, Transaction
from shared.pipeline import checkpoints, ledger
from shared.pipeline.checkpoints import OWNER, Checkpoints
from shared.pipeline.hashing import MODULUS, row_digest
from shared.pipeline.ledger import KEY
from shared.pipeline.staleness import CONTENT, GRAIN_COLUMNS, with_full_key
from shared.pipeline.step import Grain, Outputs, Step, Verdict
from shared.pipeline.work import Batch, Refit, SiteReader, Work
from shared.settings.site import SiteSettings

# Enough halvings to isolate a few bad days in years, yet quick to give up when all days fail.
MAX_ATTEMPTS = 48


@dataclass(frozen=True)
class Share:
    """A batch with all that any process needs to build it.

    ``keys`` carry their ``inputs_digest``, and ``input_parts`` are for `Checkpoints`. Both were
    taken before any input is read: if one changes meanwhile, the result shows as stale.
    """

    asset: str
    site: SiteSettings
    keys: pl.DataFrame
    spans: pl.DataFrame
    input_parts: pl.DataFrame | None
    refit: Refit


@dataclass
class Outcome:
    """How a step's run, or one batch of it, went.

    ``entries`` are the ledger rows it wrote, and ``table_rows`` counts its main table afterwards.
    """

    entries: pl.DataFrame
    stored_rows: bool = False
    table_rows: int = 0
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    previews: dict[tuple[str, str | None], str] = field(default_factory=dict)
    rows_to_check: dict[str, list[pl.DataFrame]] = field(default_factory=dict)

    def add(self, other: "Outcome") -> None:
        self.entries = pl.concat([self.entries, other.entries])
        self.stored_rows |= other.stored_rows
        self.previews |= other.previews
        for name, verdict in other.verdicts.items():
            if name not in self.verdicts or not verdict.passed:
                self.verdicts[name] = verdict
        for name, frames in other.rows_to_check.items():
            self.rows_to_check.setdefault(name, []).extend(frames)

    def crash(self, step: Step) -> str | None:
        """Say why its run counts as failed: a broken contract, or nothing built at all."""
        errors = self.entries["error"].drop_nulls()
        is_blocked = any(
            check.is_blocking and not self.verdicts[check.name].passed
            for check in step.checks
            if check.name in self.verdicts
        )
        is_fruitless = len(errors) == self.entries.height and not self.stored_rows
        return errors[0] if len(errors) and (is_blocked or is_fruitless) else None


def table_keys(step: Step, keys: pl.DataFrame) -> pl.DataFrame:
    """Name the ledger's keys as the step's tables do."""
    return keys.select(GRAIN_COLUMNS[step.grain]).rename({"unit": step.domain.unit}, strict=False)


class BatchBuilder:
    """A unit or day that fails is recorded, and the rest go on."""

    def __init__(self, step: Step, share: Share, lake: Lake, log: logging.Logger) -> None:
        self._step, self._share, self._lake, self._log = step, share, lake, log
        parts = share.input_parts
        self._checkpoints = None if parts is None else Checkpoints(lake, step.name, parts)
        self._outcome = Outcome(ledger.PARTITIONS.empty())

    def build(self, on_progress: Callable[[int], None] = lambda n_keys: None) -> Outcome:
        step, keys = self._step, self._share.keys
        site_name = keys["site"][0]
        batch = Batch(
            step,
            SiteReader(self._lake, step.domain, site_name, self._share.site),
            units=keys["unit"].drop_nulls().unique().to_list() or None,
            days=(min(keys["day"]), max(keys["day"])) if step.grain is Grain.DAY else None,
            log=self._log,
            refit=self._share.refit,
            since=keys["since"][0],
        )
        parts: list[Outputs] = []
        attempts = []
        for unit_keys in keys.partition_by("unit"):
            for some_keys, outputs, error in self._attempts(batch, unit_keys):
                parts.append(outputs)
                attempts.append(some_keys.with_columns(error=pl.lit(error, pl.String)))
            on_progress(unit_keys.height)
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
                self._outcome.rows_to_check[check.name] = [outputs[check.table]]
        self._store(batch, tried, outputs)
        return self._outcome

    def _attempts(
        self, batch: Batch, unit_keys: pl.DataFrame
    ) -> Iterator[tuple[pl.DataFrame, Outputs, str | None]]:
        """Compute one unit, halving its days after a failure to save as many as possible."""
        site, unit = unit_keys["site"][0], unit_keys["unit"][0]
        spans = self._share.spans.filter(pl.col("unit") == unit if unit else True, site=site)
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
            # Rows and entries are committed together, so days with no entry have none to delete.
            is_new = self._step.grain is Grain.DAY and not self._has_entries(batch)
            for table in self._step.tables:
                rows = outputs.get(table, table.empty())
                keys = built.clear() if is_new else self._replaced_keys(table, built, rows)
                transaction.replace(table, keys, rows, table.columns_for(batch.site.settings))
            if self._checkpoints:
                entries = self._with_checkpoints(transaction, self._checkpoints, built, entries)
            ledger.record(transaction, self._step.name, tried.clear() if is_new else tried, entries)
        self._outcome.stored_rows |= bool(outputs)
        self._outcome.entries = entries

    def _has_entries(self, batch: Batch) -> bool:
        among = {"asset": [self._step.name], "site": [batch.site.name], "unit": batch.units or []}
        key = ledger.PARTITIONS.columns[:1]
        return not self._lake.read(ledger.PARTITIONS, key, among=among, days=batch.days).is_empty()

    def _replaced_keys(self, table: Table, built: pl.DataFrame, rows: pl.DataFrame) -> pl.DataFrame:
        if table.keeps_history:
            return rows.select(table.key)
        keys = table_keys(self._step, built)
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
        own.record(transaction, self._share.spans.join(built, OWNER, "semi"))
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
