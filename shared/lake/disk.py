"""Free space, and a small reserve of it: SQLite cannot even be read on a disk with none."""

import os
import shutil
from pathlib import Path

from shared.home import Home

RESERVE_BYTES = 1_000_000
# Below this, a run frees space before it writes, and upkeep rewrites nothing.
LOW_BYTES = 64_000_000


def free_bytes(folder: Path) -> int:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    return shutil.disk_usage(existing).free


def spend_reserve(home: Home) -> None:
    """Give the reserve up if the disk is full."""
    if free_bytes(home.lake) < RESERVE_BYTES:
        _reserve(home).unlink(missing_ok=True)


def restore_reserve(home: Home) -> None:
    if not _reserve(home).exists() and free_bytes(home.lake) > 4 * RESERVE_BYTES:
        # Random, so that a compressing file system cannot shrink it.
        _reserve(home).write_bytes(os.urandom(RESERVE_BYTES))


def _reserve(home: Home) -> Path:
    return home.lake / "reserve"
