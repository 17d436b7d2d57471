"""Upkeep deletes only what its own lake no longer needs, under any path and on a full disk."""

import os
import shutil
from contextlib import ExitStack
from datetime import timedelta

import pytest

from benchmarks.faults.plant import age_catalog
from benchmarks.faults.trials import PAST_RETENTION, fill, small_disk
from shared.errors import SettingsError
from shared.home import Home
from shared.lake.connection import connect
from shared.lake.disk import free_bytes
from shared.lake.publish import publish
from shared.lake.store import Lake
from shared.lake.upkeep import count_files, make_room, tidy
from shared.orchestration.instance import open_instance
from tests.services import sunvane

pytestmark = pytest.mark.slow

NONE = timedelta(0)
TOTAL = "SELECT count(*), sum(n) FROM wind.readings"


def fragmented(root):
    """Make a lake with small files, deleted rows and files that only old snapshots need."""
    root.mkdir(parents=True)
    with Lake(Home(root)) as lake:
        run = lake.connection.execute
        run("CREATE SCHEMA wind; CREATE TABLE wind.readings (site VARCHAR, n BIGINT, x DOUBLE)")
        run("ALTER TABLE wind.readings SET PARTITIONED BY (site)")
        for site in ("gone", "a[1]", "a[1]", "b", "b"):
            run("INSERT INTO wind.readings SELECT ?, range, random() FROM range(5000)", [site])
        run("DELETE FROM wind.readings WHERE site = 'gone' OR (site = 'b' AND n < 2500)")
        return lake.home, run(TOTAL).fetchall()


def files(home):
    return set(home.lake.rglob("*.parquet"))


def total(home):
    with connect(home, read_only=True) as connection:
        return connection.execute(TOTAL).fetchall()


@pytest.mark.parametrize("name", ["farm[2]", "farm*", "farm{2,3}", "site=x/100%/#'é& "])
def test_a_home_under_an_odd_path_works_and_leaves_its_sibling_alone(tmp_path, name):
    sibling, sibling_total = fragmented(tmp_path / "farm2")
    sibling_files = files(sibling)
    home, before = fragmented(tmp_path / name)
    orphan = home.lake / "data/wind/readings/ducklake-left-by-a-kill.parquet"
    orphan.write_bytes(b"")
    with Lake(home) as lake:
        tidy(lake, NONE)
        assert len(files(home)) == count_files(lake) == 2
    assert (total(home), total(sibling), files(sibling)) == (before, sibling_total, sibling_files)
    assert publish(home) == {"wind.readings": before[0][0]}
    with open_instance(home) as instance:
        assert instance.get_runs_count() == 0
    assert {path.name for path in tmp_path.iterdir()} == {"farm2", name.partition("/")[0]}


def test_tidying_a_copy_leaves_the_original_alone(tmp_path):
    original, before = fragmented(tmp_path / "farm2")
    with Lake(original) as lake:
        tidy(lake)
    kept = files(original)
    copy = Home(shutil.copytree(original.root, tmp_path / "farm[2]"))
    with Lake(copy) as lake:
        tidy(lake, NONE)
    assert files(original) == kept
    assert total(copy) == total(original) == before


@pytest.mark.parametrize("name", ["why?", "my%20farm", "back\\slash", os.fsdecode(b"caf\xe9")])
def test_a_path_that_cannot_work_is_refused_before_anything_is_written(tmp_path, name):
    with pytest.raises(SettingsError, match="Rename that folder"):
        Home.locate(tmp_path / name / "home")
    refused = sunvane("init", home=tmp_path / name / "home")
    assert (refused.returncode, list(tmp_path.iterdir())) == (2, [])


def test_other_people_s_files_and_a_commit_under_way_are_spared(tmp_path):
    home, _ = fragmented(tmp_path / "home")
    other, _ = fragmented(tmp_path / "other")
    table = home.lake / "data/wind/readings"
    (table / "linked").symlink_to(other.lake)
    spared = [table / "export.parquet", table / "ducklake-under-way.parquet"]
    for path in spared:
        path.write_bytes(b"")
    for path in (spared[0], *(old := files(other))):
        os.utime(path, (0, 0))
    with Lake(home) as lake:
        tidy(lake)
    assert all(path.exists() for path in (*spared, *old))


def test_a_reader_keeps_a_snapshot_that_was_the_latest_for_days(tmp_path):
    home, before = fragmented(tmp_path / "home")
    age_catalog(home, PAST_RETENTION)
    with connect(home, read_only=True) as reader, Lake(home) as lake:
        reader.begin()
        assert reader.execute(TOTAL).fetchall() == before
        lake.connection.execute("DELETE FROM wind.readings WHERE site = 'a[1]'")
        tidy(lake)
        tidy(lake)
        assert reader.execute(TOTAL).fetchall() == before
    age_catalog(home, PAST_RETENTION)
    with Lake(home) as lake:
        tidy(lake)
        assert len(files(home)) == count_files(lake) == 1


def test_a_reader_keeps_its_rows_when_they_are_merged_with_newer_ones(tmp_path):
    home, _ = fragmented(tmp_path / "home")
    views = ("SELECT count(*) FROM wind.readings", "FROM wind.readings ORDER BY ALL")
    with connect(home, read_only=True) as reader, Lake(home) as lake:
        reader.begin()
        before = [reader.execute(sql).fetchall() for sql in views]
        lake.connection.execute("INSERT INTO wind.readings FROM wind.readings")
        n_files = count_files(lake)
        tidy(lake)
        assert count_files(lake) < n_files
        assert lake.query(views[0]).item() == 2 * before[0][0][0]
        assert [reader.execute(sql).fetchall() for sql in views] == before


@pytest.fixture
def disk(tmp_path):
    with ExitStack() as stack:
        try:
            yield stack.enter_context(small_disk(tmp_path / "disk", 20))
        except PermissionError as reason:
            pytest.skip(str(reason))


def test_a_disk_with_no_byte_left_is_freed_and_nothing_is_rewritten(disk):
    home, before = fragmented(disk / "home")
    age_catalog(home, PAST_RETENTION)
    stored = files(home)
    fill(disk, 0)
    make_room(home)
    assert files(home) < stored
    assert free_bytes(disk) > 0
    assert total(home) == before
    with Lake(home) as lake:
        assert lake.query("FROM lake.snapshots()").height <= 2


def test_a_failed_publishing_gives_its_space_back_and_keeps_the_last_warehouse(disk):
    home, _ = fragmented(disk / "home")
    publish(home)
    last = home.warehouse.read_bytes()
    fill(disk, 300_000)
    with pytest.raises(Exception, match="No space left"):
        publish(home)
    assert free_bytes(disk) > 200_000
    assert home.warehouse.read_bytes() == last
