"""Tells whether a home runs on a cluster, without loading the rest of its settings."""

import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING

from shared.errors import SettingsError
from shared.home import Home
from shared.settings.reading import read_toml

if TYPE_CHECKING:
    from shared.settings.cluster import ClusterSettings


def moved_marker(home: Home) -> Path:
    """Give the file that says that the home's tables now live on its cluster."""
    return home.lake / "on-cluster"


def cluster_of(home: Home) -> "ClusterSettings | None":
    """Give the ``[cluster]`` block, or None for a home on one machine."""
    try:
        block = read_toml(home.settings_file).get("cluster")
    except SettingsError:
        if moved_marker(home).exists():
            raise
        # A slip elsewhere in the file need not keep anyone from the local tables.
        return None
    if block is None:
        if moved_marker(home).exists():
            raise SettingsError(
                f"This home's tables are on a cluster, but {home.settings_file} has no [cluster]. "
                f"Restore it, or delete {moved_marker(home)} to go back to the local lake."
            )
        return None

    # Imported here: `sunvane sql` on one machine does without pydantic.
    from shared.settings.cluster import ClusterSettings
    from shared.settings.loading import validate

    if importlib.util.find_spec("dagster_celery") is None:
        raise SettingsError('[cluster] needs an extra. In the checkout: pip install ".[cluster]"')
    return validate(block, ClusterSettings, home.settings_file)
