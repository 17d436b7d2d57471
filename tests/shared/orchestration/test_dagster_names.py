"""A Dagster that lacks a private name we rest on is refused, not run without its effect."""

import shutil
import tomllib
from pathlib import Path

import dagster as dg
import pytest
from dagster._core.definitions.assets.graph.base_asset_graph import BaseAssetGraph

from shared.dagster_internals.compatibility import (
    REPLACED,
    TESTED_RELEASES,
    require_compatible_dagster,
)
from shared.errors import SettingsError


def test_a_renamed_method_is_named(monkeypatch):
    monkeypatch.delattr(BaseAssetGraph, "bfs_filter_subsets")
    with pytest.raises(SettingsError, match=r"BaseAssetGraph\.bfs_filter_subsets.*pip install"):
        require_compatible_dagster()


@pytest.mark.parametrize("name", ["_metadata_accumulator", "DEFAULT_DAEMON_INTERVAL_SECONDS"])
def test_a_name_that_is_only_assigned_to_is_missed_too(tmp_path, monkeypatch, name):
    for file in {file for _, file in REPLACED}:
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(dg.__file__).parent / file, tmp_path / file)
    monkeypatch.setattr(dg, "__file__", str(tmp_path / "__init__.py"))
    require_compatible_dagster()
    for copy in tmp_path.rglob("*.py"):
        copy.write_text(copy.read_text("utf-8").replace(name, "renamed"), "utf-8")
    with pytest.raises(SettingsError, match=name):
        require_compatible_dagster()


def test_the_package_admits_just_the_releases_that_the_message_names():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    assert f"dagster{TESTED_RELEASES}" in project["dependencies"]
