"""Choosing a file's place in the inbox, and copying it there."""

import filecmp
import re
import shutil
import uuid
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from shared.reading.values.ownership import evident_name, stem

_DATES = re.compile(r"(?<![^\W_])((19|20)\d\d([-_.]?\d\d){0,2}|q[1-4])(?![^\W_])", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    """Where one file goes below its site: a folder, and a sub-folder that names its unit."""

    path: Path
    folder: str
    subfolder: str | None = None


def evident_unit(path: Path) -> str | None:
    """Return a name such as T01 or 1B that stands in a file's name, or is its folder's."""
    folder = path.resolve().parent.name
    return evident_name(stem(path.name)) or (folder if evident_name(folder) == folder else None)


def undated(file_name: str) -> str:
    """Return ``north`` for both ``north_2023.csv`` and ``north_2024-05.csv``."""
    return re.sub(r"[-_ .]{2,}", "_", _DATES.sub("", stem(file_name))).strip("-_ .")


def copy_in(place: Place, site_inbox: Path) -> tuple[Path, bool]:
    """Copy a file to the inbox; return where it is, and whether it is new there.

    Nothing is overwritten: another file of the same name goes into a folder named by
    the time, which names no turbine.
    """
    folder = site_inbox / place.folder / (place.subfolder or "")
    name = place.path.name.lstrip(".~$") or "file"
    for twin in folder.rglob("*"):
        if twin.name == name and filecmp.cmp(twin, place.path, shallow=False):
            return twin, False
    target = folder / name
    while target.exists():
        target = folder / f"{datetime.now(UTC):%Y-%m-%d_%H%M%S%f}" / name
    target.parent.mkdir(parents=True, exist_ok=True)
    # Hidden until complete, so that a sensor never sees half a file.
    partial = target.with_name(f".{uuid.uuid4().hex}")
    shutil.copyfile(place.path, partial)
    partial.replace(target)
    return target, True
