"""Where each site stands: its last data, its models and its open alarms."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from shared.home import Home
from shared.inbox.scan import Router, find_changes, site_of
from shared.inbox.vanished import describe_missing, newly_vanished
from shared.lake.store import Lake
from shared.pipeline.files import FILES
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Domain
from shared.reading.notes import counted
from sunvane.assembly import ALARMS, build_pipeline

# Models fitted on less than a season are worth refitting once there is twice as much to learn from.
SHORT_TRAINING_DAYS = 90


@dataclass(frozen=True)
class SkippedModel:
    kind: str
    reason: str
    units: list[str]


@dataclass(frozen=True)
class SiteStatus:
    """``last_days`` gives each turbine's or tracker's last day of data."""

    name: str
    domain: Domain
    is_simulated: bool
    first_day: date | None
    last_days: dict[str, date]
    file_warnings: dict[str, str]
    skipped_models: list[SkippedModel]
    wants_refit: bool
    open_alarms: pl.DataFrame

    @property
    def headline(self) -> str:
        title = f"{self.name} (simulated)" if self.is_simulated else self.name
        if not self.last_days:
            return f"{title}: no data yet"
        units = counted(len(self.last_days), self.domain.unit)
        alarms = counted(self.open_alarms.height, "open alarm")
        return f"{title}: {units}, {self.first_day} to {max(self.last_days.values())}, {alarms}"


def site_statuses(home: Home) -> list[SiteStatus]:
    pipeline = build_pipeline(home)
    settings = pipeline.load_settings()
    with pipeline.open_lake() as lake:
        staleness = Staleness(lake, settings)
        return [
            _site_status(lake, domain, name, staleness)
            for domain in pipeline.domains
            for name in settings.sites(domain.name)
        ]


def missing_files(home: Home) -> dict[str, str]:
    """Say, by site, which files have vanished, whether or not a run has noticed yet."""
    pipeline = build_pipeline(home)
    with pipeline.open_lake() as lake:
        changes = find_changes(lake, Router(pipeline.domains, pipeline.load_settings()))
    # New files may be the same ones under other names, which only reading them can tell.
    arriving = {site_of(file.path) for file in changes.pending if file.path not in changes.known}
    vanished = newly_vanished(home.inbox, pipeline.domains, changes)
    return describe_missing(
        [*changes.missing, *(path for path in vanished if site_of(path) not in arriving)]
    )


def pending_work(home: Home) -> dict[str | None, list[str]]:
    """Describe what a run would start on, by site; None holds what belongs to no one site."""
    pipeline = build_pipeline(home)
    settings = pipeline.load_settings()
    pending: dict[str | None, list[str]] = {}
    with pipeline.open_lake() as lake:
        changes = find_changes(lake, Router(pipeline.domains, settings))
        known = {name for domain in pipeline.domains for name in settings.sites(domain.name)}
        paths = [file.path for file in changes.pending] + changes.removed
        folders = pl.Series([site_of(path) for path in paths], dtype=pl.String)
        for site, count in folders.value_counts().sort("").rows():
            what = f"{counted(count, 'file')} new, changed or removed"
            pending.setdefault(site if site in known else None, []).append(what)
        staleness = Staleness(lake, settings)
        for step in pipeline.steps:
            for site, count in staleness.stale(step)["site"].value_counts().rows():
                what = f"{counted(count, 'partition')} of {step.name}"
                pending.setdefault(site if site in known else None, []).append(what)
        if tasks := [task.name for task in pipeline.tasks if staleness.is_task_stale(task)]:
            pending.setdefault(None, []).extend(tasks)
    return pending


def _site_status(lake: Lake, domain: Domain, name: str, staleness: Staleness) -> SiteStatus:
    site = staleness.settings.sites(domain.name)[name]
    spans = staleness.spans(domain).filter(site=name)
    warned = lake.read(FILES, among={"site": [name]}, where="status = 'loaded' AND message <> ''")
    skipped = lake.query(
        f"SELECT kind, reason, list({domain.unit} ORDER BY {domain.unit}) "
        f"FROM {domain.name}.model_status WHERE site = ? AND version IS NULL "
        "GROUP BY ALL ORDER BY ALL",
        [name],
    )
    short = lake.query(
        f"SELECT {domain.unit} AS unit, train_end - train_start + 1 AS n_days, train_end "
        f"FROM {domain.name}.models WHERE site = ? AND is_active AND n_days < ?",
        [name, SHORT_TRAINING_DAYS],
    )
    days_since = (pl.col("last_day") - pl.col("train_end")).dt.total_days()
    outgrown = short.join(spans, "unit").filter(days_since >= pl.col("n_days"))
    return SiteStatus(
        name,
        domain,
        site.simulated,
        first_day=min(spans["first_day"], default=None),
        last_days=dict(spans.select("unit", "last_day").rows()),
        file_warnings=dict(warned.sort("path").select("path", "message").rows()),
        skipped_models=[SkippedModel(*row) for row in skipped.rows()],
        wants_refit=not (outgrown.is_empty() or site.train_until or site.train_days),
        open_alarms=_open_alarms(lake, name),
    )


def _open_alarms(lake: Lake, site: str) -> pl.DataFrame:
    if not lake.has_table(ALARMS):
        return pl.DataFrame()
    return lake.query(
        f"SELECT unit, component, raised_at, summary FROM {ALARMS} "
        "WHERE site = ? AND ended_at IS NULL ORDER BY raised_at, unit, component",
        [site],
    )
