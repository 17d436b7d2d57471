"""Finds what is new, changed or gone in the inbox, from names, sizes and times alone."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shared.errors import UserError, nearest
from shared.inbox.rosters import Rosters
from shared.lake.store import Lake
from shared.pipeline.files import FILES
from shared.pipeline.hashing import digest
from shared.pipeline.step import Domain, Source
from shared.settings.platform import PlatformSettings

# Raise it when a release reads some file differently, so that stored files are read again.
READING_REVISION = 4
# Hidden files, lock files, and the names that transfers use until they are complete.
IGNORED_PREFIXES = (".", "~$", "__macosx", "thumbs.db", "desktop.ini")
IGNORED_SUFFIXES = (".part", ".partial", ".filepart", ".crdownload", ".tmp", "~")


@dataclass(frozen=True)
class InboxFile:
    """A file on disk. ``path`` is relative to the inbox, with forward slashes."""

    path: str
    location: Path
    size_bytes: int
    modified_ns: int
    touched_ns: int


@dataclass(frozen=True)
class Placement:
    """Where a file's folders say that it belongs."""

    domain: Domain
    site: str
    settings: Any
    source: Source
    subfolder: str | None


def site_of(path: str) -> str:
    """Name the site folder of a path in the inbox."""
    return path.partition("/")[0]


class Router:
    """Maps inbox paths to sites and sources."""

    def __init__(self, domains: Sequence[Domain], settings: PlatformSettings) -> None:
        self._sites = {
            name: (domain, site)
            for domain in domains
            for name, site in settings.sites(domain.name).items()
        }
        self._digests = {
            name: digest(READING_REVISION, domain.name, domain.reading_settings(site))
            for name, (domain, site) in self._sites.items()
        }

    def settings_digest(self, path: str) -> int:
        return self._digests.get(site_of(path), 0)

    def place(self, path: str) -> Placement:
        """Say where a file belongs, or raise an error that says where to move it."""
        *folders, _ = path.split("/")
        if not folders:
            raise UserError("It lies outside any site. Move it into inbox/<site>/scada/.")
        site = folders[0]
        if site not in self._sites:
            closest = nearest(site, self._sites)
            hint = f"Did you mean {closest!r}? Otherwise add" if closest else "Add"
            raise UserError(f"sunvane.toml has no site {site!r}. {hint} it with `sunvane add`.")
        domain, settings = self._sites[site]
        sources = {source.folder: source for source in domain.sources}
        if len(folders) < 2 or folders[1].casefold() not in sources:
            choices = ", ".join(f"{folder}/" for folder in sources)
            raise UserError(f"Move it into one of these folders of inbox/{site}/: {choices}.")
        subfolder = folders[2] if len(folders) > 2 else None
        return Placement(domain, site, settings, sources[folders[1].casefold()], subfolder)


@dataclass(frozen=True)
class Changes:
    """How the inbox differs from ``known``, the rows of ``ops.files``.

    ``pending`` files need reading, oldest first. ``removed`` ones have gone since it was last read,
    and ``missing`` ones are recorded as vanished and are still away.
    """

    pending: list[InboxFile]
    removed: list[str]
    known: Mapping[str, dict[str, Any]]
    missing: Sequence[str] = ()

    @property
    def absent(self) -> list[str]:
        return [*self.removed, *self.missing]

    def __bool__(self) -> bool:
        return bool(self.pending or self.removed)


def find_changes(lake: Lake, router: Router) -> Changes:
    """Compare the inbox with ``ops.files``."""
    inbox = lake.home.inbox
    known = {row["path"]: row for row in lake.read(FILES).iter_rows(named=True)}
    if known and not inbox.is_dir():
        # More likely an unmounted drive than a wish to withdraw every row.
        raise UserError(f"{inbox} is missing. All rows are kept. Restore it, or mount its drive.")
    present = {file.path: file for file in _walk(inbox)}
    rosters = Rosters(known.values())

    def is_current(file: InboxFile) -> bool:
        row = known.get(file.path)
        if row is None or row["missing_since"]:
            return False
        return bool(
            (row["size_bytes"], row["modified_ns"], row["settings_digest"])
            == (file.size_bytes, file.modified_ns, router.settings_digest(file.path))
            and row["roster_digest"] == rosters.digest_for(row)
            # Copying can keep the size and the time, but not the time of the inode's change.
            and file.touched_ns <= row["read_at"].timestamp() * 1e9
        )

    pending = [file for file in present.values() if not is_current(file)]
    pending.sort(key=lambda file: (file.modified_ns, file.path))
    gone = sorted(known.keys() - present.keys())
    removed = [path for path in gone if not known[path]["missing_since"]]
    return Changes(pending, removed, known, [path for path in gone if known[path]["missing_since"]])


def _walk(inbox: Path) -> Iterator[InboxFile]:
    visited = set()

    def unreadable(error: OSError) -> None:
        if not isinstance(error, FileNotFoundError):
            raise UserError(f"{error.filename} cannot be listed: {error.strerror}.")

    for folder, subfolders, names in os.walk(inbox, onerror=unreadable, followlinks=True):
        if (real := Path(folder).resolve()) in visited:
            subfolders.clear()
            continue
        visited.add(real)
        subfolders[:] = sorted(name for name in subfolders if not _is_ignored(name))
        for location in (Path(folder, name) for name in names if not _is_ignored(name)):
            if not location.is_file():
                continue
            try:
                stat = location.stat()
            except FileNotFoundError:
                continue
            # Undecodable names still get a path that can be stored and shown.
            path = os.fsencode(location.relative_to(inbox).as_posix()).decode(
                errors="backslashreplace"
            )
            yield InboxFile(path, location, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns)


def _is_ignored(name: str) -> bool:
    folded = name.casefold()
    return folded.startswith(IGNORED_PREFIXES) or folded.endswith(IGNORED_SUFFIXES)
