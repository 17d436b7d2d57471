"""Reads new and changed inbox files into the lake, and withdraws the rows of removed ones."""

import hashlib
import itertools
import json
import logging
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import polars as pl

from shared.child import NoChildError
from shared.errors import UserError, describe_error, nearest, reraise_interrupt
from shared.inbox.rosters import Rosters
from shared.inbox.scan import Changes, InboxFile, Placement, Router, find_changes, site_of
from shared.inbox.vanished import newly_vanished, superseded
from shared.lake.schema import conform
from shared.lake.store import Lake
from shared.locks import locked
from shared.pipeline import ledger
from shared.pipeline.files import COVERAGE, FILES
from shared.pipeline.hashing import MODULUS, digest, row_digest
from shared.pipeline.step import Domain
from shared.progress import report_progress
from shared.reading.isolation import read_isolated
from shared.reading.notes import Reading
from shared.reading.roster import Roster
from shared.settings.platform import PlatformSettings

ROWS_PER_COMMIT = 500_000


@dataclass
class _Unsaved:
    """What has been read since the last commit."""

    records: list[dict[str, Any]] = field(default_factory=list)
    parsed: list[tuple[Placement, pl.DataFrame]] = field(default_factory=list)
    superseded: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)


def ingest(
    lake: Lake,
    domains: Sequence[Domain],
    settings: PlatformSettings,
    log: logging.Logger,
    settle_seconds: float = 0,
) -> pl.DataFrame:
    """Bring the lake in line with the inbox, and return the ``ops.files`` rows that changed.

    Files written to in the last ``settle_seconds`` wait for the next time. A file that cannot
    be read is recorded as rejected, and any rows from an earlier version of it stay. So do
    those of files that have vanished, which are recorded as missing.
    """
    router = Router(domains, settings)
    # One at a time, so that arrival numbers never collide.
    with locked(lake.home, "ingest"):
        changes = find_changes(lake, router)
        # First, or a new file would pass for one that outlasted the others.
        _mark_vanished(lake, domains, changes)
        settled_ns = time.time_ns() - int(settle_seconds * 1e9)
        records: dict[str, dict[str, Any]] = {}
        # Logs and weather are read again if the first round has changed their site's units.
        for is_first in (True, False):
            files = [
                file
                for file in changes.pending
                if not settle_seconds or file.touched_ns <= settled_ns
            ]
            read = _read_all(lake, domains, files, _Intake(router, changes, log))
            records |= {record["path"]: record for record in read}
            # Last, so that a renamed file's rows are never missing in between.
            if is_first and changes.absent:
                _withdraw_removed(lake, domains, router)
            if not is_first or not (files or changes.absent):
                break
            changes = find_changes(lake, router)
    return FILES.frame(list(records.values()))


def _read_all(
    lake: Lake, domains: Sequence[Domain], files: Sequence[InboxFile], intake: "_Intake"
) -> list[dict[str, Any]]:
    unsaved, records = _Unsaved(), []
    for done, file in enumerate(files):
        report_progress(FILES.name, done, len(files))
        intake.read(file, unsaved)
        if sum(rows.height for _, rows in unsaved.parsed) >= ROWS_PER_COMMIT:
            _commit(lake, domains, unsaved)
            records += unsaved.records
            unsaved = _Unsaved()
    if unsaved.records:
        _commit(lake, domains, unsaved)
    if files:
        report_progress(FILES.name, len(files), len(files))
    return records + unsaved.records


def withdraw_site(
    lake: Lake, domains: Sequence[Domain], settings: PlatformSettings, site: str
) -> None:
    """Withdraw the rows of a site's files that are no longer in the inbox, however many."""
    with locked(lake.home, "ingest"):
        changes = find_changes(lake, Router(domains, settings))
        sites = {site_of(path) for path in changes.known}
        absent = [path for path in changes.absent if site_of(path) == site]
        if absent:
            _commit(lake, domains, _Unsaved(removed=absent))
        elif site in sites:
            raise UserError(f"The files of {site} are still in inbox/{site}/. Remove them first.")
        elif not any(site in settings.sites(domain.name) for domain in domains):
            hint = f" Did you mean {nearest(site, sites)!r}?" if sites else ""
            raise UserError(f"There is no site {site!r} to withdraw.{hint}")


def _mark_vanished(lake: Lake, domains: Sequence[Domain], changes: Changes) -> list[str]:
    vanished, now = newly_vanished(lake.home.inbox, domains, changes), datetime.now(UTC)
    if vanished:
        records = [changes.known[path] | {"missing_since": now} for path in vanished]
        _commit(lake, domains, _Unsaved(records))
    return vanished


def _withdraw_removed(lake: Lake, domains: Sequence[Domain], router: Router) -> None:
    # Listed anew, in case a drive went away in the middle of the first listing.
    changes = find_changes(lake, router)
    vanished = set(_mark_vanished(lake, domains, changes))
    removed = [path for path in changes.removed if path not in vanished]
    if due := removed + superseded(lake, domains, changes):
        _commit(lake, domains, _Unsaved(removed=due))


class _Intake:
    def __init__(self, router: Router, changes: Changes, log: logging.Logger) -> None:
        self._router, self._known, self._log = router, changes.known, log
        self._rosters = Rosters(changes.known.values())
        last_arrival = max((row["arrival"] for row in changes.known.values()), default=0)
        self._arrivals = itertools.count(last_arrival + 1)
        # A file that was only renamed keeps its place, or it would beat later corrections.
        self._vacated = {
            changes.known[path]["sha256"]: changes.known[path]["arrival"] for path in changes.absent
        }

    def read(self, file: InboxFile, unsaved: _Unsaved) -> None:
        known = self._known.get(file.path, {})
        record = known | {
            "path": file.path,
            "missing_since": None,
            "size_bytes": file.size_bytes,
            "modified_ns": file.modified_ns,
            "settings_digest": self._router.settings_digest(file.path),
            "read_at": max(
                datetime.now(UTC), datetime.fromtimestamp(file.touched_ns / 1e9 + 1e-3, UTC)
            ),
        }
        try:
            with file.location.open("rb") as content:
                record["sha256"] = sha256 = hashlib.file_digest(content, "sha256").hexdigest()
            if sha256 != known.get("sha256"):
                record["arrival"] = self._vacated.pop(sha256, None) or next(self._arrivals)
            elif (
                record["settings_digest"] == known["settings_digest"]
                and known["status"] == "loaded"
                and known["roster_digest"] == self._rosters.digest_for(known)
            ):
                unsaved.records.append(record)
                return
            placement = self._router.place(file.path)
            record |= {"site": placement.site, "folder": placement.source.folder}
            rows, reading = _parse(file, placement, self._rosters.of(placement.site))
        except NoChildError:
            raise
        except (Exception, pl.exceptions.PanicException) as error:
            reraise_interrupt(error)
            if not os.path.lexists(file.location):
                return
            is_ours = not isinstance(error, UserError | OSError)
            self._log.warning("%s was rejected: %s", file.path, error, exc_info=is_ours)
            kept = " The rows read from it earlier still stand." if known.get("rows") else ""
            record |= {"status": "rejected", "message": describe_error(error) + kept}
            record["needs_roster"] = False
            record.setdefault("rows", 0)
            record.setdefault("arrival", next(self._arrivals))
        else:
            record |= {"status": "loaded", "message": " ".join(reading.warnings) or None}
            record |= {"rows": rows.height, "needs_roster": reading.needs_roster}
            record |= {"units": json.dumps(reading.units), "doubts": json.dumps(reading.doubts)}
            record |= {"first_day": rows["first_day"].min(), "last_day": rows["last_day"].max()}
            unsaved.parsed.append((placement, rows))
            unsaved.superseded += [file.path] if known else []
        unsaved.records.append(record | {"roster_digest": self._rosters.digest_for(record)})


def _parse(file: InboxFile, placement: Placement, roster: Roster) -> tuple[pl.DataFrame, Reading]:
    domain, source, site = placement.domain, placement.source, placement.settings
    reading = read_isolated(
        domain.read_file, file.location, site, source.folder, placement.subfolder, roster
    )
    start, end = source.span
    rows = reading.rows.rename({"unit": domain.unit}).with_columns(
        site=pl.lit(placement.site),
        source_file=pl.lit(file.path),
        line=pl.int_range(1, pl.len() + 1),
        day=domain.day_of(site, pl.col(start)),
    )
    rows = conform(rows, source.table.columns_for(site)).with_columns(
        first_day=domain.day_of(site, pl.col(start)),
        last_day=domain.day_of(site, pl.max_horizontal(start, end)),
    )
    return rows, reading


def _coverage(placement: Placement, rows: pl.DataFrame) -> pl.DataFrame:
    return (
        rows.group_by("source_file", "site", "first_day", "last_day", unit=placement.domain.unit)
        .agg(content_digest=row_digest(rows.columns).sum() % MODULUS)
        .with_columns(source=pl.lit(placement.source.name))
    )


def _commit(lake: Lake, domains: Sequence[Domain], unsaved: _Unsaved) -> None:
    records = FILES.frame(unsaved.records)
    outdated = pl.DataFrame(
        {"source_file": unsaved.superseded + unsaved.removed}, {"source_file": pl.String}
    )
    groups: dict[tuple[str, str], list[tuple[Placement, pl.DataFrame]]] = {}
    for placement, rows in unsaved.parsed:
        groups.setdefault((placement.source.name, placement.site), []).append((placement, rows))
    merged = [(group[0][0], pl.concat(rows for _, rows in group)) for group in groups.values()]
    coverage = [_coverage(placement, rows) for placement, rows in merged]

    with lake.transaction() as transaction:
        for table in (COVERAGE, *(source.table for domain in domains for source in domain.sources)):
            transaction.delete(table, outdated)
        for (placement, rows), spans in zip(merged, coverage, strict=True):
            table = placement.source.table
            transaction.insert(table, rows, table.columns_for(placement.settings))
            transaction.insert(COVERAGE, spans)
        paths = pl.DataFrame({"path": [*records["path"], *unsaved.removed]}, {"path": pl.String})
        transaction.replace(FILES, paths, records)
        is_missing = pl.col("missing_since").is_not_null()
        state = lake.read(FILES).select(
            "path", "sha256", "settings_digest", "roster_digest", "status", is_missing
        )
        ledger.record_whole(transaction, FILES.name, digest(state.sort("path").rows()))
