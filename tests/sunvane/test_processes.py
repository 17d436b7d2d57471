"""Several processes give the tables of one, also when one of them dies."""

import shutil

import pytest
import tomlkit

from benchmarks.faults.comparing import contents
from shared.pipeline import batches
from shared.pipeline.crew import LocalHelper
from sunvane.running import run
from tests.homes import make_home

pytestmark = pytest.mark.slow


def test_helpers_build_batches_and_a_dead_one_costs_nothing(small_home, tmp_path, monkeypatch):
    settings = tomlkit.loads((small_home / "sunvane.toml").read_text())
    make_home(tmp_path, **settings, compute={"processes": 2})
    shutil.copytree(small_home / "inbox", tmp_path / "inbox", dirs_exist_ok=True)
    handed, build = [], LocalHelper.build

    def dying_at_the_third(helper, share):
        handed.append(share.asset)
        if len(handed) == 3:
            helper._child._process.kill()
        return build(helper, share)

    monkeypatch.setattr(batches, "MIN_SHARE_DAYS", 1)
    monkeypatch.setattr(LocalHelper, "build", dying_at_the_third)
    result = run(tmp_path)
    assert (result.ok, result.n_runs, len(handed)) == (True, 1, 3)
    assert contents(tmp_path) == contents(small_home)
