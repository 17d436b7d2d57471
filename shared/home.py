"""The folder that holds one installation's settings, files, tables and run history."""

import os
import re
import uuid
from dataclasses import dataclass
from pathlib import Path

from shared.errors import SettingsError

FORMAT_VERSION = 1
HOME_VARIABLE = "SUNVANE_HOME"
DEFAULT_FOLDER = "sunvane-home"
# DuckDB and Dagster's databases take a path for a URL, so these would lead them to another
# folder: a query, an escape, or a backslash as separator. Surrogates are bytes that are no UTF-8.
UNFIT_IN_A_PATH = re.compile(r"\?|%[0-9A-Fa-f]{2}|\\|[\ud800-\udfff]")


@dataclass(frozen=True)
class Home:
    """Where everything lives. Nothing stored depends on ``root``, so a home can be moved."""

    root: Path

    def __post_init__(self) -> None:
        if found := UNFIT_IN_A_PATH.search(self.root.as_posix()):
            raise SettingsError(
                f"{str(self.root)!r} cannot be a home: its databases cannot be opened under a "
                f"path with {found[0]!r} in it. Rename that folder. Nothing was written."
            )

    @classmethod
    def locate(cls, folder: Path | str | None = None) -> "Home":
        """Take the given folder, else ``SUNVANE_HOME``, else ``./sunvane-home``."""
        chosen = folder or os.environ.get(HOME_VARIABLE) or DEFAULT_FOLDER
        return cls(Path(chosen).expanduser().resolve())

    @property
    def settings_file(self) -> Path:
        return self.root / "sunvane.toml"

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def lake(self) -> Path:
        return self.root / "lake"

    @property
    def dagster(self) -> Path:
        return self.root / "dagster"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def sql(self) -> Path:
        return self.root / "sql"

    @property
    def acks_file(self) -> Path:
        return self.root / "acks.toml"

    @property
    def format_file(self) -> Path:
        return self.root / "FORMAT_VERSION"

    def lock_file(self, name: str) -> Path:
        """Give the path of a named lock; the operating system frees it if its holder dies."""
        folder = self.root / "locks"
        folder.mkdir(exist_ok=True)
        return folder / f"{name}.lock"

    def open(self) -> "Home":
        """Check that this is a home that this release can use, and stamp it if it is new."""
        if not self.settings_file.is_file():
            raise SettingsError(
                f"{self.root} is not a Sunvane home: it has no sunvane.toml. "
                "Make one with `sunvane init`, or name yours with --home."
            )
        if not self.format_file.exists():
            write_atomically(self.format_file, f"{FORMAT_VERSION}\n")
        stamp = self.format_file.read_text(errors="replace").strip()
        if not stamp.isdecimal():
            raise SettingsError(
                f"{self.format_file} should hold a whole number, not {stamp[:20]!r}. "
                "Restore it from a backup."
            )
        if int(stamp) > FORMAT_VERSION:
            raise SettingsError(
                f"{self.root} has format version {stamp}, from a newer Sunvane; this release "
                f"reads up to version {FORMAT_VERSION}. Upgrade Sunvane. Nothing was changed."
            )
        return self


def write_atomically(path: Path, text: str) -> None:
    """Replace a text file so that a reader sees the old content or the new, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            # Or a power cut could leave the new name on an empty file.
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
