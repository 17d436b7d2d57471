"""Files that vanish keep their rows; files that are removed, renamed or replaced do not."""

import shutil

import pytest

from shared.errors import UserError
from shared.home import Home
from shared.inbox import ingest
from shared.inbox.vanished import missing_sites
from shared.lake.store import Lake
from sunvane.status import missing_files
from tests.homes import drop, make_home, query
from tests.pipelines import catch_up, pipeline_of
from wind_assets.intake.steps import RAW_STEP

pytestmark = pytest.mark.slow

SITE = {
    "rated_power_kw": 2000,
    "timezone": "UTC",
    "columns": {"timestamp": "t", "turbine": "id", "power_kw": "p", "wind_speed_ms": "v"},
}
LOGBOOK = "turbine,component,timestamp\nT1,yaw,2024-01-01 12:00\n"


def days(*numbers, power_kw=100):
    return "t,id,p,v\n" + "".join(f"2024-01-{day:02} 00:00,T1,{power_kw},5\n" for day in numbers)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("built"), wind={"farm": SITE, "other": SITE})
    drop(home, days(1, 2), "farm/scada/early/a.csv")
    drop(home, days(3, 4), "farm/scada/b.csv")
    drop(home, LOGBOOK, "farm/failures/logbook.csv")
    drop(home, days(9), "other/scada/a.csv")
    assert state(home) == ([1, 2, 3, 4], 1, [])
    return home


@pytest.fixture
def home(built, tmp_path):
    return shutil.copytree(built, tmp_path / "home")


def state(home):
    """Catch up, and give the farm's days, its logbook lines and the sites with missing files."""
    catch_up(pipeline_of(home, RAW_STEP))
    with Lake(Home(home)) as lake:
        stored = lake.query("SELECT day(day) FROM wind.raw_scada WHERE site = 'farm' ORDER BY 1")
        n_logged = lake.query("FROM wind.failures").height
        return stored.to_series().to_list(), n_logged, sorted(missing_sites(lake))


def withdraw(home, site):
    pipeline = pipeline_of(home, RAW_STEP)
    with pipeline.open_lake() as lake:
        ingest.withdraw_site(lake, pipeline.domains, pipeline.load_settings(), site)


@pytest.mark.parametrize(
    ("path", "left_behind"),
    [
        (".", "folder"),
        ("farm", "folder"),
        ("farm", "nothing"),
        ("farm", "link"),
        ("farm/scada", "folder"),
        ("farm/scada/early", "link"),
        ("farm/scada/b.csv", "link"),
        ("farm/failures", "link"),
    ],
)
def test_a_vanished_source_keeps_its_rows_until_it_is_back(home, tmp_path, path, left_behind):
    source, away = (home / "inbox" / path).resolve(), tmp_path / "away"
    arrivals = query(home, "SELECT path, arrival FROM ops.files ORDER BY ALL")
    source.rename(away)
    if left_behind == "folder":
        source.mkdir()
    elif left_behind == "link":
        source.symlink_to(tmp_path / "unmounted")
    sites = ["farm", "other"] if path == "." else ["farm"]
    assert sorted(missing_files(Home(home))) == sites, "status tells before any run"
    assert state(home) == state(home) == ([1, 2, 3, 4], 1, sites)

    if left_behind == "link":
        source.unlink()
    away.rename(source)
    assert catch_up(pipeline_of(home, RAW_STEP)) == {}
    assert state(home) == ([1, 2, 3, 4], 1, [])
    assert query(home, "SELECT path, arrival FROM ops.files ORDER BY ALL").equals(arrivals)


def test_a_new_day_in_the_empty_mount_point_is_added_and_withdraws_nothing(home):
    shutil.rmtree(home / "inbox/farm")
    drop(home, days(4, 5), "farm/scada/today.csv")
    assert state(home) == state(home) == ([1, 2, 3, 4, 5], 1, ["farm"])


def test_files_that_come_back_one_by_one_are_waited_for(home):
    shutil.rmtree(home / "inbox/farm")
    state(home)
    drop(home, days(3, 4), "farm/scada/b.csv")
    assert state(home) == ([1, 2, 3, 4], 1, ["farm"])


def test_a_misspelt_site_folder_withdraws_nothing(home):
    (home / "inbox/farm").rename(home / "inbox/fram")
    assert state(home) == ([1, 2, 3, 4], 1, ["farm"])


def test_a_drive_that_goes_in_the_middle_of_a_listing_withdraws_nothing(home, monkeypatch):
    (home / "inbox/farm/scada/b.csv").unlink()
    find_changes = ingest.find_changes

    def list_then_unmount(*arguments):
        changes = find_changes(*arguments)
        shutil.rmtree(home / "inbox/farm", ignore_errors=True)
        return changes

    monkeypatch.setattr(ingest, "find_changes", list_then_unmount)
    assert state(home) == ([1, 2, 3, 4], 1, ["farm"])


def test_one_file_of_several_and_the_only_logbook_can_be_removed(home):
    (home / "inbox/farm/scada/b.csv").unlink()
    (home / "inbox/farm/failures/logbook.csv").unlink()
    assert state(home) == ([1, 2], 0, [])


def test_all_files_can_be_renamed_or_replaced_at_once(home):
    scada = home / "inbox/farm/scada"
    (scada / "early").rename(scada / "2024")
    (scada / "b.csv").rename(scada / "c.csv")
    assert state(home) == ([1, 2, 3, 4], 1, [])
    shutil.rmtree(scada)
    drop(home, days(2, 3, 4, 5, power_kw=200), "farm/scada/export.csv")
    assert state(home) == ([2, 3, 4, 5], 1, [])


def test_only_the_named_site_is_withdrawn_and_only_once_its_files_are_gone(home):
    with pytest.raises(UserError, match="still in inbox/farm/"):
        withdraw(home, "farm")
    with pytest.raises(UserError, match="Did you mean 'farm'"):
        withdraw(home, "fram")
    shutil.rmtree(home / "inbox/farm")
    shutil.rmtree(home / "inbox/other")
    withdraw(home, "farm")
    withdraw(home, "farm")
    assert state(home) == ([], 0, ["other"])
