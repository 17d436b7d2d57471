"""Compares the ledger with today's files and settings, to tell which partitions are stale."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from shared.lake.store import Lake
from shared.pipeline.files import COVERAGE, FILES
from shared.pipeline.hashing import MODULUS, digest, row_digest
from shared.pipeline.ledger import KEY, KEY_SCHEMA, PARTITIONS
from shared.pipeline.step import Domain, Grain, Input, Source, Step, Task
from shared.settings.platform import PlatformSettings

CONTENT = pl.col("content_digest")
GRAIN_COLUMNS = {Grain.DAY: KEY, Grain.UNIT: KEY[:2], Grain.SITE: KEY[:1]}


def with_full_key(frame: pl.DataFrame) -> pl.DataFrame:
    """Add the key columns that a coarser grain lacks, as nulls."""
    return frame.with_columns(
        pl.lit(None, dtype).alias(name) for name, dtype in KEY_SCHEMA.items() if name not in frame
    )


def widen(keys: pl.DataFrame, days_before: int, days_after: int) -> pl.DataFrame:
    """Repeat each row for every day that has it within the given margins."""
    return pl.concat(
        keys.with_columns(pl.col("day") + timedelta(days=offset))
        for offset in range(-days_after, days_before + 1)
    )


def _each_day(spans: pl.DataFrame) -> pl.DataFrame:
    days = spans.with_columns(day=pl.date_ranges("first_day", "last_day"))
    return days.explode("day").drop_nulls("day").drop("first_day", "last_day")


def _settings_digests(step: Step, site: Any, units: Sequence[Any]) -> pl.DataFrame:
    return pl.DataFrame(
        [(unit, digest(step.revision, step.settings(site, unit))) for unit in units],
        {"unit": pl.String, "content_digest": pl.Int64},
        orient="row",
    )


class Staleness:
    """A view of the ledger, read when first needed. Tell it `built` after anything has been.

    Given a step, it reads just what concerns that step.
    """

    def __init__(self, lake: Lake, settings: PlatformSettings, only: Step | None = None) -> None:
        self._lake, self._only = lake, only
        self.settings = settings
        self._spans: dict[Domain, pl.DataFrame] = {}
        self._wanted: dict[Step, pl.DataFrame] = {}
        self._stale: dict[Step, pl.DataFrame] = {}

    def built(self, asset: str, lake: Lake | None = None) -> None:
        """Read one asset's entries again, and forget what followed from the old ones."""
        self._entries[asset,] = (lake or self._lake).read(PARTITIONS, among={"asset": [asset]})
        for step in list(self._wanted):
            reads_it = any(source.of.name == asset for source in step.inputs)
            if reads_it:
                self._wanted.pop(step, None)
            if reads_it or step.name == asset:
                self._stale.pop(step, None)

    @cached_property
    def _entries(self) -> dict[tuple[object, ...], pl.DataFrame]:
        among = {}
        if step := self._only:
            among["asset"] = [step.name, *(source.of.name for source in step.inputs)]
        return self._lake.read(PARTITIONS, among=among).partition_by("asset", as_dict=True)

    @cached_property
    def _coverage(self) -> pl.DataFrame:
        return self._lake.query(
            f"SELECT coverage.*, arrival FROM {COVERAGE.name} AS coverage "
            f"JOIN {FILES.name} ON path = source_file"
        )

    def entries(self, asset: str) -> pl.DataFrame:
        """Give the ledger's rows for one asset."""
        return self._entries.get((asset,), PARTITIONS.empty())

    def spans(self, domain: Domain) -> pl.DataFrame:
        """Give each unit's ``first_day`` and ``last_day`` of measurements."""
        if domain not in self._spans:
            self._spans[domain] = (
                self._coverage.filter(pl.col("unit").is_not_null(), source=domain.measurements.name)
                .group_by("site", "unit")
                .agg(pl.col("first_day").min(), pl.col("last_day").max())
                .sort("site", "unit")
            )
        return self._spans[domain]

    def spans_for(self, step: Step) -> pl.DataFrame:
        """Give `spans`. A site's step also gets those of the logs that it reads, with no unit."""
        logs = [source.of.name for source in step.inputs if isinstance(source.of, Source)]
        logged = self._coverage.filter(
            pl.col("source").is_in(logs if step.grain is Grain.SITE else [])
        )
        by_site = logged.group_by("site").agg(pl.min("first_day"), pl.max("last_day"))
        return pl.concat([self.spans(step.domain), by_site], how="diagonal")

    def wanted(self, step: Step) -> pl.DataFrame:
        """Give every partition the step should have, with the ``inputs_digest`` it should have.

        Silent days between a unit's first and last count: they are reported as missing.
        """
        if step not in self._wanted:
            self._wanted[step] = self._work_out_wanted(step)
        return self._wanted[step]

    def _work_out_wanted(self, step: Step) -> pl.DataFrame:
        sites = self.settings.sites(step.domain.name)
        frames = [pl.DataFrame(schema={**KEY_SCHEMA, "inputs_digest": pl.Int64})]
        for spans in self.spans_for(step).partition_by("site"):
            name = spans["site"][0]
            if name not in sites:
                # Its files are still there but its settings are not: leave what it has alone.
                frames.append(self.entries(step.name).filter(site=name).select(frames[0].columns))
            elif step.applies(sites[name]):
                frames.append(self._wanted_at_site(step, sites[name], spans))
        return pl.concat(frames)

    def stale(self, step: Step) -> pl.DataFrame:
        """Give the partitions to build, rebuild or, where their files are gone, empty."""
        if step not in self._stale:
            recorded = self.entries(step.name).select(*KEY, recorded="inputs_digest")
            both = self.wanted(step).join(recorded, KEY, "full", coalesce=True, nulls_equal=True)
            differs = pl.col("inputs_digest").ne_missing(pl.col("recorded"))
            self._stale[step] = both.filter(differs).select(KEY)
        return self._stale[step]

    def input_parts(self, step: Step) -> pl.DataFrame:
        """List the digests of all that a unit-grain step depends on, for `Checkpoints`."""
        sites = self.settings.sites(step.domain.name)
        parts = [PARTITIONS.empty().select(*KEY, CONTENT)]
        for spans in self.spans(step.domain).partition_by("site"):
            name, units = spans["site"][0], spans["unit"].to_list()
            if name not in sites:
                continue
            own = [self._input_digests(source, sites[name], spans) for source in step.inputs]
            own.append(_settings_digests(step, sites[name], units))
            parts += [part.with_columns(site=pl.lit(name)) for part in own]
        return pl.concat(parts, how="diagonal")

    def task_digest(self, task: Task) -> int:
        names = (*task.inputs, *task.also_follows)
        upstream = [self.entries(name)["content_digest"].sum() for name in names]
        return digest(task.version(self.settings), upstream)

    def is_task_stale(self, task: Task) -> bool:
        entry = self.entries(task.name)
        if entry["inputs_digest"].to_list() != [self.task_digest(task)]:
            return True
        return entry["error"][0] is None and task.output is not None and not task.output.exists()

    def _wanted_at_site(self, step: Step, site: Any, spans: pl.DataFrame) -> pl.DataFrame:
        keys = _each_day(spans) if step.grain is Grain.DAY else spans
        keys = with_full_key(keys.select(GRAIN_COLUMNS[step.grain]).unique())
        by_unit = _settings_digests(step, site, keys["unit"].unique().to_list())
        keys = keys.join(by_unit, "unit", nulls_equal=True).rename(
            {"content_digest": "inputs_digest"}
        )
        for source in step.inputs:
            digests = self._input_digests(source, site, spans)
            shared = [name for name in GRAIN_COLUMNS[step.grain] if name in digests]
            if "day" in shared:
                digests = widen(digests, *source.margins(site))
            sums = digests.group_by(shared).agg(CONTENT.sum() % MODULUS)
            keys = keys.join(sums, shared, "left").select(
                *KEY, (pl.col("inputs_digest") + CONTENT.fill_null(0)) % MODULUS
            )
        return keys.select(*KEY, "inputs_digest")

    def _input_digests(self, source: Input, site: Any, spans: pl.DataFrame) -> pl.DataFrame:
        """Give an input's digests at one site, by the key columns that decide whom they concern."""
        if isinstance(source.of, Source):
            grain, digests = Grain.DAY, self._file_digests(source.of, spans)
        else:
            grain = source.of.grain
            digests = self.entries(source.of.name).filter(site=spans["site"][0])
        digests = digests.select(*GRAIN_COLUMNS[grain], CONTENT)
        return digests.drop("unit", strict=False) if source.has_peers(site) else digests

    def _file_digests(self, source: Source, spans: pl.DataFrame) -> pl.DataFrame:
        """Digest each file's part in each unit-day, with its rank among the files there.

        Rank stands in for arrival, so a file that grows by a day leaves its older days fresh.
        """
        rows = self._coverage.filter(source=source.name, site=spans["site"][0])
        site_wide = rows.filter(pl.col("unit").is_null()).drop("unit")
        rows = pl.concat(
            [rows.drop_nulls("unit"), site_wide.join(spans.select("unit"), how="cross")],
            how="diagonal",
        )
        # A correction may run to the year 2099; only days with data matter.
        horizon: date = spans.select(pl.col("last_day").max()).item()
        rows = _each_day(rows.with_columns(pl.col("last_day").clip(upper_bound=horizon)))
        rows = rows.with_columns(rank=pl.col("arrival").rank("dense").over(KEY))
        return rows.select(
            *KEY, content_digest=row_digest([*KEY, "source_file", "rank", "content_digest"])
        )
