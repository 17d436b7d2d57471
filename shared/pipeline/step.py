"""How a subject declares its work: what it reads, what it writes, and what it depends on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

import polars as pl

from shared.lake.schema import Table
from shared.lake.store import Lake
from shared.reading.notes import Reading
from shared.reading.roster import Roster
from shared.settings.platform import PlatformSettings
from shared.settings.site import SiteSettings

if TYPE_CHECKING:
    from shared.pipeline.work import Work

Value = TypeVar("Value")
# The class of a site's settings, as far as one subject needs to see them.
Site = TypeVar("Site", bound=SiteSettings)
Outputs = Mapping[Table, pl.DataFrame]
CONTENT_DIGEST = "content_digest"


class Grain(Enum):
    """What one partition covers. A unit is a turbine or a tracker."""

    DAY = "day"
    UNIT = "unit"
    SITE = "site"


@dataclass(frozen=True)
class Source:
    """One folder of a site's inbox, and the table that its files' rows go into.

    ``span`` names the columns between which a row has effect.
    """

    folder: str
    table: Table
    span: tuple[str, str] = ("ts", "ts")

    @property
    def name(self) -> str:
        return self.table.name

    @property
    def tables(self) -> tuple[Table, ...]:
        return (self.table,)


@dataclass(frozen=True, eq=False)
class Domain:
    """Wind or PV: its units, its inbox folders and how its files are read.

    Attributes
    ----------
    unit
        The name of the column that holds a unit's name: ``turbine`` or ``tracker``.
    read_file
        Takes a path, the site's settings, the folder, the sub-folder and the site's roster.
    reading_settings
        Picks the settings whose change means that a site's files must be read again.
    day_of
        Takes the site's settings and UTC instants, and gives the days they belong to.
    """

    name: str
    unit: str
    measurements: Source
    logs: tuple[Source, ...]
    read_file: Callable[[Path, Any, str, str | None, Roster], Reading]
    reading_settings: Callable[[Any], object]
    day_of: Callable[[Any, pl.Expr], pl.Expr]

    @property
    def sources(self) -> tuple[Source, ...]:
        return (self.measurements, *self.logs)


class Asset(Protocol):
    """What a reader needs to know of a `Step`. A `ModelStore` says the same of the models."""

    @property
    def name(self) -> str: ...

    @property
    def grain(self) -> Grain: ...

    @property
    def tables(self) -> tuple[Table, ...]: ...


@dataclass(frozen=True)
class Input:
    """Something a step reads. The same margins decide what it is given and when it is stale.

    The margins and ``peers`` (the site's other units too) may be functions of the site's settings.
    """

    of: Asset | Source
    days_before: int | Callable[[Any], int] = 0
    days_after: int | Callable[[Any], int] = 0
    peers: bool | Callable[[Any], bool] = False

    def margins(self, site: Any) -> tuple[int, int]:
        return _for_site(self.days_before, site), _for_site(self.days_after, site)

    def has_peers(self, site: Any) -> bool:
        return _for_site(self.peers, site)


def _for_site(value: Value | Callable[[Any], Value], site: Any) -> Value:
    return value(site) if callable(value) else value


@dataclass(frozen=True)
class Verdict:
    """The result of a check."""

    passed: bool
    summary: str
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Check:
    """A test of what a step wrote to ``table``.

    A blocking check sees each batch before it is stored, and keeps a failing one out. Any other
    sees the whole run's rows afterwards, so give it a small table.
    """

    name: str
    description: str
    table: Table
    judge: Callable[[pl.DataFrame], Verdict]
    is_blocking: bool = False


@dataclass(frozen=True, eq=False)
class Step(Generic[Site]):
    """A partitioned asset, named after the first of its tables.

    Attributes
    ----------
    compute
        Is called per unit (per site at site grain) and returns rows for some or all of the
        tables. Site, unit and day columns are filled in, and rows of the margins are dropped.
    settings
        Takes the site's settings and the unit's name, and picks what the result depends on.
    applies
        Says whether a site has this step at all.
    revision
        Raise it when a release changes the results, so that stored ones are rebuilt.
    is_light
        At unit grain: it reads no intervals, so that many more units fit in a batch.
    reads_whole_site
        At day grain: it reads all the site's units at once, so a batch covers fewer days.
    resumes
        At unit grain: it is told from which day its inputs have changed, as ``Work.since``, and
        builds on its stored rows. It still returns all of a unit's rows, except in an interim
        table, whose stored days before the first one returned are kept.
    preview
        Takes the work and the rows of every table, and gives the Markdown that the UI shows for it.
    feedback
        Tables built from this step's results that it reads too, as a refit reads the alarms. A
        change in them does not make it stale, or the two would rebuild each other for ever.
    """

    domain: Domain
    grain: Grain
    tables: tuple[Table, ...]
    inputs: tuple[Input, ...]
    compute: Callable[["Work[Site]"], Outputs]
    settings: Callable[[Site, str], object] = lambda site, unit: None
    applies: Callable[[Site], bool] = lambda site: True
    checks: tuple[Check, ...] = ()
    revision: int = 1
    is_light: bool = False
    resumes: bool = False
    preview: Callable[["Work[Site]", Outputs], str] | None = None
    feedback: tuple[Table, ...] = ()
    reads_whole_site: bool = False

    @property
    def name(self) -> str:
        return self.tables[0].name

    @property
    def merges_files(self) -> bool:
        return any(source.of is self.domain.measurements for source in self.inputs)

    @property
    def fits_models(self) -> bool:
        """Only such a step is run by a refit."""
        return self.tables[0].keeps_history

    def inputs_for(self, table: Table) -> list[Input]:
        return [source for source in self.inputs if table in source.of.tables]


@dataclass(frozen=True)
class TaskCheck:
    """A test of a task's result, run on the lake afterwards. A failure warns."""

    name: str
    description: str
    judge: Callable[[Lake], Verdict]


@dataclass(frozen=True, eq=False)
class Task:
    """An unpartitioned asset over all sites: a SQL model, the warehouse or the report.

    Attributes
    ----------
    inputs
        Names of the assets it follows.
    also_follows
        Names in the ledger that it follows too, but that are no assets.
    run
        Does the work and returns metadata for the UI; a ``summary`` is Markdown. With a
        `CONTENT_DIGEST` among it, what follows the task is rebuilt only if that has changed.
    version
        Picks what else the result depends on.
    output
        The file it makes, if any; the task is stale while that is missing.
    columns
        Names with their descriptions, for the UI.
    """

    name: str
    description: str
    inputs: tuple[str, ...]
    run: Callable[[Lake, PlatformSettings], Mapping[str, Any]]
    version: Callable[[PlatformSettings], object] = lambda settings: None
    also_follows: tuple[str, ...] = ()
    output: Path | None = None
    checks: Sequence[TaskCheck] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
