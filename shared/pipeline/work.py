"""What a step's ``compute`` is handed: one unit's share of a run, and a way to read its inputs."""

import logging
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, Generic, Literal, TypeVar

import polars as pl

from shared.days import Days
from shared.errors import describe_error
from shared.lake.schema import Table
from shared.lake.store import Lake
from shared.pipeline.step import Domain, Step
from shared.settings.site import SiteSettings

Value = TypeVar("Value")
Site_co = TypeVar("Site_co", bound=SiteSettings, covariant=True)
# "always" replaces the active models; "if_no_worse" does so only where held-out days agree.
Refit = Literal["never", "always", "if_no_worse"]
# Up to this many days, reading a whole site once is quicker than a query for each unit's peers.
FEW_DAYS = 31
# A window to train on and one to be judged on. Each holds the rows of every unit.
SITE_WINDOWS_KEPT = 2


@dataclass(frozen=True)
class SiteReader:
    """Reads one site's rows, with the columns that its settings call for."""

    lake: Lake
    domain: Domain
    name: str
    settings: Any

    def read(
        self,
        table: Table,
        *,
        units: Sequence[str] | None = None,
        days: Days | None = None,
        columns: Sequence[str] | None = None,
        where: str = "true",
    ) -> pl.DataFrame:
        """Read rows in the order of the table's key.

        Rows that name no unit concern the whole site and come along. Logs have no ``day`` and
        come whole. Asking for ``columns`` gives those the site has, plus unit, day and key.
        """
        unit, wanted = self.domain.unit, table.columns_for(self.settings)
        if columns is not None:
            names = {unit, "day", *table.key, *columns}
            wanted = tuple(column for column in wanted if column.name in names)
        among: dict[str, Sequence[str | None]] = {"site": [self.name]}
        if units is not None and table.has(unit):
            # Asking for nulls as well would keep the lake from skipping other units' files.
            among[unit] = units if table.requires(unit) else [*units, None]
        rows = self.lake.read(
            table, wanted, among=among, days=days if table.has("day") else None, where=where
        )
        if table.key[:2] != ("site", unit) or len(table.key) == 2 or rows.is_empty():
            return rows.sort(table.key or rows.columns)
        # Several times quicker than one sort that compares the units' names again and again.
        by_unit = sorted(rows.partition_by(unit), key=lambda own: own[unit][0] or "")
        return pl.concat((own.sort(table.key[2:]) for own in by_unit), rechunk=True)


@dataclass
class Batch:
    """Units of one site that are read in one query per table, and stored in one commit."""

    step: Step
    site: SiteReader
    units: Sequence[str] | None
    days: Days | None
    log: logging.Logger
    refit: Refit = "never"
    since: date | None = None
    errors: dict[str, str] = field(default_factory=dict)
    memo: dict[Hashable, Any] = field(default_factory=dict)
    site_windows: list[Hashable] = field(default_factory=list)

    def make_room_for(self, window: Hashable) -> None:
        """Forget the site's rows of windows not read lately, as each unit may have its own."""
        self.site_windows = [*(other for other in self.site_windows if other != window), window]
        for old in self.site_windows[:-SITE_WINDOWS_KEPT]:
            self.memo.pop(old, None)


@dataclass(frozen=True)
class Work(Generic[Site_co]):
    """One unit's work (one site's, at site grain).

    Attributes
    ----------
    days
        At day grain, the days to compute, in order; they need not be consecutive.
    span
        The first and last day that there are measurements for.
    """

    batch: Batch
    unit: str
    days: Sequence[date]
    span: Days

    @property
    def site(self) -> str:
        return self.batch.site.name

    @property
    def settings(self) -> Site_co:
        """The site's settings."""
        settings: Site_co = self.batch.site.settings
        return settings

    @property
    def since(self) -> date | None:
        """For a step that resumes: its stored rows were built from today's inputs before this day.

        None if nothing stored can be built on.
        """
        return self.batch.since

    def read(
        self,
        table: Table,
        *,
        columns: Sequence[str] | None = None,
        peers: bool | Sequence[str] = False,
        days: Days | None = None,
        where: str = "true",
    ) -> pl.DataFrame:
        """Read an input, a feedback table or one of the step's own, as ``SiteReader.read`` does.

        Unless it names ``days``, a step gets an input's days that it is to compute, with the
        input's margins: its own at day grain, those from ``since`` if it resumes, and else all.
        With ``peers``, all the site's units come, or just those named.
        """
        batch, unit_column = self.batch, self.batch.step.domain.unit
        sources = batch.step.inputs_for(table)
        if not sources and table not in (*batch.step.tables, *batch.step.feedback):
            raise LookupError(f"{batch.step.name} reads {table.name} without declaring it")
        if peers and not any(source.has_peers(self.settings) for source in sources):
            raise LookupError(f"{batch.step.name} reads peers of {table.name} without declaring it")
        margins = [(0, 0), *(source.margins(self.settings) for source in sources)]
        before, after = map(max, zip(*margins, strict=True))
        due = (self.since, date.max) if self.since and sources else batch.days
        is_long = days is not None and (days[1] - days[0]).days > FEW_DAYS

        def fetch(units: Sequence[str] | None) -> pl.DataFrame:
            window = days or _padded(due, before, after)
            return batch.site.read(table, units=units, days=window, columns=columns, where=where)

        def shared(units: Sequence[str] | None) -> pl.DataFrame:
            key = (table.name, columns and tuple(columns), units is None, days, where)
            if is_long and table.has("ts"):
                batch.make_room_for(key)
            return self.once_per_batch(key, lambda: fetch(units))

        if not isinstance(peers, bool):
            if days and not is_long:
                return shared(None).filter(pl.col(unit_column).is_in(peers))
            return fetch(peers)
        if peers or not (batch.units and table.has(unit_column)):
            rows = shared(None)
        elif days and (
            is_long or not batch.days or (batch.days[1] - batch.days[0]).days > FEW_DAYS
        ):
            rows = fetch([self.unit])
        else:
            rows = shared(batch.units).filter(pl.col(unit_column).eq(self.unit).fill_null(True))
        if self.days and table.has("day") and not days:
            own_days = _padded((self.days[0], self.days[-1]), before, after)
            assert own_days is not None
            rows = rows.filter(pl.col("day").is_between(*own_days))
        return rows

    def stored(self, table: Table) -> pl.DataFrame:
        """Give the unit's rows in one of the step's own tables; none if they cannot be built on."""
        return self.read(table) if self.since else table.empty()

    def carry_on_after(self, error: Exception) -> str:
        """Have the unit reported as failed, yet keep what it does return. Gives the message."""
        self.batch.log.error("%s/%s failed in part", self.site, self.unit, exc_info=error)
        self.batch.errors[self.unit] = describe_error(error)
        return self.batch.errors[self.unit]

    def once_per_batch(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Share a result, such as the sun's position, among the batch's units."""
        if key not in self.batch.memo:
            self.batch.memo[key] = make()
        value: Value = self.batch.memo[key]
        return value


def _padded(days: Days | None, before: int, after: int) -> Days | None:
    if days is None:
        return None
    last = days[1] if days[1] == date.max else days[1] + timedelta(days=after)
    return days[0] - timedelta(days=before), last
