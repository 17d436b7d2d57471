"""Homes that earlier releases stored open whole, and carry on with their models.

Each archive holds a month of one simulated turbine and one simulated tracker, as built by the first
release of its format. Never remake one: add another when ``FORMAT_VERSION`` rises.
"""

import tarfile
from datetime import date
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

from shared.home import FORMAT_VERSION
from sunvane.running import run
from tests.homes import build, drop_scada, query
from tests.services import sunvane
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

ARCHIVES = Path(__file__).parent / "stored_homes"
KEPT = (
    "wind.raw_scada",
    "wind.models",
    "wind.scores",
    "wind.temperature_scores",
    "wind.state_episodes",
    "pv.raw_power",
    "pv.models",
    "pv.tracker_days",
    "marts.turbine_daily",
)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_home_keeps_its_rows_and_scores_a_new_day_with_its_models(version, tmp_path):
    with tarfile.open(ARCHIVES / f"format_{version}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    stored = {name: query(tmp_path, f"FROM {name} ORDER BY ALL") for name in KEPT}
    drop_scada(tmp_path, simulate_farm(["T1"], first_day=date(2025, 7, 2), n_days=1))
    build(tmp_path, marts=["staging.stg_turbine_intervals", "marts.turbine_daily"])

    for name, before in stored.items():
        now = query(tmp_path, f"FROM {name} ORDER BY ALL").select(before.columns)
        assert before.height > 0, name
        assert_frame_equal(now.head(before.height), before)
    assert query(tmp_path, "FROM wind.models").height == stored["wind.models"].height
    new_day = "SELECT count({}) FROM wind.{} WHERE day = '2025-07-02'"
    assert query(tmp_path, new_day.format("expected_power_kw", "scores")).item() == 144
    assert query(tmp_path, new_day.format("novelty_p", "scores")).item() > 0
    assert query(tmp_path, new_day.format("expected_c", "temperature_scores")).item() > 0


def test_every_kind_of_stored_model_that_no_longer_loads_is_refitted_with_a_notice(tmp_path):
    with tarfile.open(ARCHIVES / "format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    windows = "SELECT DISTINCT kind, train_start, train_end FROM {}.models WHERE is_active"
    before = {name: sorted(query(tmp_path, windows.format(name)).rows()) for name in ("wind", "pv")}
    for name in before:
        query(tmp_path, f"UPDATE {name}.models SET parameters = 'from another release'")

    result = run(tmp_path)
    assert result.ok
    assert len(result.notices) == len(before["wind"]) + len(before["pv"]) >= 5
    for name, kinds in before.items():
        assert sorted(query(tmp_path, windows.format(name)).rows()) == kinds
        assert query(tmp_path, f"FROM {name}.models WHERE version = 1").height >= len(kinds)
    assert run(tmp_path).notices == []
    assert "labels model no longer loads" in sunvane("status", home=tmp_path).stdout
