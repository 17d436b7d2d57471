"""Tells files that someone removed from files that vanished, as on an unmounted drive."""

import shlex
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath

import polars as pl

from shared.inbox.scan import Changes, site_of
from shared.lake.store import Lake
from shared.pipeline.files import COVERAGE, FILES
from shared.pipeline.step import Domain
from shared.reading.notes import counted

# New files replace a site's missing ones if they hold this share of the same units and days.
# Less is what a daily transfer leaves in the empty mount point of a drive that has gone.
REPLACED_SHARE = 0.5


def newly_vanished(inbox: Path, domains: Sequence[Domain], changes: Changes) -> list[str]:
    """Pick the removed files whose rows are to be kept.

    Those are the ones behind a dangling link, and all that went with a site's last measurements.
    """
    stored = {path for path, row in changes.known.items() if row["rows"]}
    removed, absent = stored.intersection(changes.removed), set(changes.absent)
    emptied = set()
    for site in set(map(site_of, removed)):
        own = {path for path in stored if site_of(path) == site}
        if (_measurements(own, domains, changes) or own) <= absent:
            emptied.add(site)
    return [
        path
        for path in sorted(removed)
        if site_of(path) in emptied or _is_behind_dangling_link(inbox, path)
    ]


def superseded(lake: Lake, domains: Sequence[Domain], changes: Changes) -> list[str]:
    """Pick the missing files that have turned up under other names, or that others replace."""
    known, inbox = changes.known, lake.home.inbox
    present = {path for path in known.keys() - changes.absent if known[path]["status"] == "loaded"}
    hashes = {known[path]["sha256"] for path in present}
    done = {path for path in changes.missing if known[path]["sha256"] in hashes}
    in_reach = {path for path in changes.missing if not _is_behind_dangling_link(inbox, path)}
    for site in set(map(site_of, in_reach)):
        own = {path for path in in_reach if site_of(path) == site}
        lost = _unit_days(lake, site, _measurements(own, domains, changes))
        held = _unit_days(lake, site, _measurements(present, domains, changes))
        if lost and len(lost & held) >= REPLACED_SHARE * len(lost):
            done |= own
    return sorted(done)


def missing_sites(lake: Lake) -> dict[str, str]:
    """Say, by site, which files are recorded as missing."""
    return describe_missing(lake.read(FILES, where="missing_since IS NOT NULL")["path"].to_list())


def describe_missing(paths: Collection[str]) -> dict[str, str]:
    """Word what has happened to each site's share of these files, and what to do about it."""
    by_site: dict[str, list[str]] = {}
    for path in sorted(paths):
        by_site.setdefault(site_of(path), []).append(path)
    return {
        site: f"{counted(len(own), 'file')} vanished from inbox/{site}/ "
        f"({own[0].partition('/')[2]}{', …' if own[1:] else ''}). All rows and models are kept. "
        f"Restore the files or mount their drive; if they are gone for good, use "
        f"`sunvane run --withdraw {shlex.quote(site)}`."
        for site, own in by_site.items()
    }


def _measurements(paths: Collection[str], domains: Sequence[Domain], changes: Changes) -> set[str]:
    folders = {domain.measurements.folder for domain in domains}
    return {path for path in paths if changes.known[path]["folder"] in folders}


def _unit_days(lake: Lake, site: str, paths: Collection[str]) -> set[tuple[object, ...]]:
    coverage = lake.read(COVERAGE, among={"site": [site]})
    return set(coverage.filter(pl.col("source_file").is_in(paths))["unit", "first_day"].rows())


def _is_behind_dangling_link(inbox: Path, path: str) -> bool:
    steps = (inbox / step for step in (PurePosixPath(path), *PurePosixPath(path).parents))
    return any(step.is_symlink() and not step.exists() for step in steps)
