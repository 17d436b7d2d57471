"""``sunvane run`` as a function: does all that is new or stale, and says how it went."""

import os
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from shared.errors import UserError, describe_error, nearest
from shared.home import Home
from shared.inbox.ingest import withdraw_site
from shared.inbox.scan import Router, find_changes
from shared.inbox.vanished import missing_sites
from shared.lake.publish import SWAP_WAITS, is_swap_waiting
from shared.lake.store import Lake
from shared.lake.upkeep import count_files, is_short_of_space, make_room, tidy
from shared.locks import PLANNING_LOCK, locked
from shared.orchestration.preparing import prepare
from shared.pipeline import ledger
from shared.pipeline.files import FILES
from shared.pipeline.graph import Pipeline
from shared.pipeline.planner import next_wave
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Domain
from shared.pipeline.work import Refit
from shared.reading.notes import counted
from sunvane.assembly import build_pipeline, load_sql
from sunvane.settings import load_settings, setting_warnings

# A home that is only ever run from cron never sees the daily schedule's upkeep.
TIDY_ABOVE_FILES = 400


@dataclass(frozen=True)
class RunResult:
    """What a run did.

    Attributes
    ----------
    n_runs
        Dagster runs made; 0 if everything was up to date.
    built
        Partitions built, by asset.
    rejected
        Why each unusable file in the inbox, or SQL file in the home, was rejected.
    failures
        Errors, by asset.
    missing
        What has vanished from the inbox, by site. Its rows and models are kept.
    notices
        What is no failure but needs telling, such as a model that had to be refitted.
    """

    n_runs: int = 0
    built: Counter[str] = field(default_factory=Counter)
    rejected: dict[str, str] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    missing: dict[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not (self.rejected or self.failures or self.missing)


def run(
    home: Path | str | None = None, *, refit: bool = False, withdraw: Collection[str] | str = ()
) -> RunResult:
    """Bring a home up to date and publish it. With ``refit``, fit new models first.

    ``withdraw`` names sites whose files were removed on purpose, and whose rows are to go.
    """
    pipeline, started = build_pipeline(Home.locate(home)), datetime.now(UTC)
    with _naming_a_full_disk(pipeline.home):
        settings = pipeline.load_settings()
        make_room(pipeline.home)
        with pipeline.open_lake() as lake, locked(pipeline.home, PLANNING_LOCK):
            for site in [withdraw] if isinstance(withdraw, str) else withdraw:
                withdraw_site(lake, pipeline.domains, settings, site)
            prepare(pipeline, lake)
            result = _catch_up(pipeline, lake, "always" if refit else "never")
            return replace(
                result,
                rejected=rejected_files(lake),
                failures=result.failures | failed_assets(lake),
                missing=missing_sites(lake),
                notices=notices(lake, pipeline.domains, since=started),
            )


@contextmanager
def _naming_a_full_disk(home: Home) -> Iterator[None]:
    """A full disk reaches us as any error of DuckDB, SQLite or Dagster."""
    try:
        yield
    except Exception as error:
        if isinstance(error, UserError) or not is_short_of_space(home):
            raise
        raise UserError(
            f"The disk of {home.root} is full. Nothing stored is lost: free some space, "
            f"and run again. ({describe_error(error).splitlines()[0]})"
        ) from error


def _catch_up(pipeline: Pipeline, lake: Lake, refit: Refit) -> RunResult:
    settings = pipeline.load_settings()
    changes = find_changes(lake, Router(pipeline.domains, settings))
    is_due = refit != "never" or changes or changes.missing
    if not (is_due or next_wave(pipeline, Staleness(lake, settings))):
        return RunResult()

    # Imported here: Dagster takes longer to load than it takes to find nothing to do.
    from shared.orchestration.driver import Driver
    from shared.orchestration.instance import open_instance

    with open_instance(pipeline.home) as instance:
        tally = Driver(pipeline, lake, instance).catch_up(refit)
    if count_files(lake) > TIDY_ABOVE_FILES:
        tidy(lake)
    return RunResult(tally.n_runs, tally.built, failures=tally.crashes)


def notices(lake: Lake, domains: Sequence[Domain], since: datetime | None = None) -> list[str]:
    """List what is no failure but needs telling. ``since`` leaves out models fitted before it."""
    told = setting_warnings(lake.home)
    told += [SWAP_WAITS] if is_swap_waiting(lake.home) else []
    if is_short_of_space(lake.home):
        told.append(f"The disk of {lake.home.root} is nearly full.")
    for domain in domains:
        refitted = lake.query(
            f"SELECT DISTINCT site, {domain.unit}, notice FROM {domain.name}.models "
            "WHERE is_current AND notice IS NOT NULL AND coalesce(fitted_at >= ?, true) "
            "ORDER BY ALL",
            [since],
        )
        told += [f"{site}/{unit}: {notice}" for site, unit, notice in refitted.rows()]
        told += _stand_ins(lake, domain) + _unknown_units(lake, domain)
    return told


def _stand_ins(lake: Lake, domain: Domain) -> list[str]:
    rows = lake.query(
        f"SELECT site, kind, settings ->> 'method', method, count(*), min({domain.unit}), "
        f"arg_min(metrics ->> 'fallback_reason', {domain.unit}) FROM {domain.name}.models "
        "WHERE is_active AND (metrics ->> 'fallback_reason') IS NOT NULL GROUP BY ALL ORDER BY ALL"
    )
    return [
        f"{site}: the {kind} of {counted(n_units, domain.unit)} come from `{used}`, as `{chosen}` "
        f"could not be fitted ({unit}: {reason})."
        for site, kind, chosen, used, n_units, unit, reason in rows.rows()
    ]


def _unknown_units(lake: Lake, domain: Domain) -> list[str]:
    """Name the turbines or trackers that have settings, at a site whose files never name them."""
    staleness, table = Staleness(lake, load_settings(lake.home)), f"{domain.unit}s"
    return [
        f"{domain.name}.{name}.{table}.{unit} has no effect: no file has such a {domain.unit}. "
        f"Did you mean {nearest(unit, known)}?"
        for name, site in staleness.settings.sites(domain.name).items()
        if (known := staleness.spans(domain).filter(site=name)["unit"].to_list())
        for unit in getattr(site, table)
        if unit not in known
    ]


def rejected_files(lake: Lake) -> dict[str, str]:
    """Give the reason for each unusable file, by its path in the home."""
    files = lake.read(FILES, where="status = 'rejected'").sort("path")
    sql_problems = load_sql(lake.home).problems
    return {f"inbox/{path}": why for path, why in files.select("path", "message").rows()} | {
        os.path.relpath(path, lake.home.root): why for path, why in sql_problems.items()
    }


def failed_assets(lake: Lake) -> dict[str, str]:
    """Give the first error of each asset that has failed partitions."""
    errors = {}
    for (asset,), failed in ledger.failures(lake).partition_by("asset", as_dict=True).items():
        first = failed.row(0, named=True)
        where = " ".join(str(first[name]) for name in ledger.KEY if first[name])
        more = f" and {failed.height - 1:,} more" if failed.height > 1 else ""
        errors[str(asset)] = f"{where}{more}: {first['error']}" if where else first["error"]
    return errors
