"""Files in, ``wind.raw_scada`` out: overlap, removal, renaming and rejection."""

import os

import pytest

from shared.errors import UserError
from tests.homes import drop, make_home, query
from tests.pipelines import catch_up, pipeline_of
from wind_assets.intake.steps import RAW_STEP

pytestmark = pytest.mark.slow

SITE = {
    "rated_power_kw": 2000,
    "timezone": "UTC",
    "columns": {"timestamp": "t", "turbine": "id", "power_kw": "p", "wind_speed_ms": "v"},
}


def csv(*rows, header="t,id,p,v"):
    return "\n".join([header, *(f"2024-01-{row}" for row in rows)]) + "\n"


@pytest.fixture
def home(tmp_path):
    return make_home(tmp_path, wind={"farm": SITE, "other": SITE})


def raw(home, columns="power_kw, wind_speed_ms"):
    catch_up(pipeline_of(home, RAW_STEP))
    return query(home, f"SELECT {columns} FROM wind.raw_scada ORDER BY site, turbine, ts").rows()


def files(home):
    return {
        path: rest
        for path, *rest in query(home, "SELECT path, status, message FROM ops.files").rows()
    }


def test_the_later_file_wins_value_by_value_whatever_its_name_or_date(home):
    drop(home, csv("01 00:00,T1,100,5", "01 00:10,T1,200,6"), "farm/scada/z.csv")
    raw(home)
    late = drop(home, csv("01 00:00,T1,111,", "01 00:10,T1,,6.5"), "farm/scada/a.csv")
    os.utime(late, (0, 0))
    assert raw(home, "power_kw, wind_speed_ms, source_file") == [
        (111, 5, "farm/scada/a.csv"),
        (200, 6.5, "farm/scada/z.csv"),
    ]


def test_removing_a_file_withdraws_its_rows_and_uncovers_the_earlier_ones(home):
    drop(home, csv("01 00:00,T1,100,5"), "farm/scada/first.csv")
    before = raw(home)
    late = drop(
        home, csv("01 00:00,T1,1,1", "05 00:00,T1,2,2", "01 00:00,T2,3,3"), "farm/scada/x.csv"
    )
    assert len(raw(home)) == 3
    late.unlink()
    assert raw(home) == before
    assert list(files(home)) == ["farm/scada/first.csv"]
    assert query(home, "FROM ops.partitions WHERE asset = 'wind.raw_scada'").height == 1


def test_a_renamed_file_does_not_beat_a_later_correction(home):
    original = drop(home, csv("01 00:00,T1,100,5"), "farm/scada/original.csv")
    raw(home)
    drop(home, csv("01 00:00,T1,111,5"), "farm/scada/fix.csv")
    raw(home)
    original.rename(original.with_name("archived.csv"))
    assert raw(home) == [(111, 5)]


def test_a_growing_file_rebuilds_only_its_new_day_and_a_touched_one_nothing(home):
    first_day = ["01 00:00,T1,100,5"]
    drop(home, csv(*first_day), "farm/scada/log.csv")
    raw(home)
    path = drop(home, csv(*first_day, "02 00:00,T1,200,6"), "farm/scada/log.csv")
    assert catch_up(pipeline_of(home, RAW_STEP))["wind.raw_scada"]["day"].dt.day().to_list() == [2]
    path.touch()
    assert catch_up(pipeline_of(home, RAW_STEP)) == {}


def test_an_edit_that_keeps_size_and_time_is_still_seen(home):
    stat = drop(home, csv("01 00:00,T1,100,5"), "farm/scada/a.csv").stat()
    raw(home)
    path = drop(home, csv("01 00:00,T1,900,5"), "farm/scada/a.csv")
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert raw(home) == [(900, 5)]


def test_sites_that_share_a_turbine_name_stay_apart(home):
    drop(home, csv("01 00:00,T1,100,5"), "farm/scada/a.csv")
    drop(home, csv("01 00:00,T1,700,9"), "other/scada/a.csv")
    assert raw(home, "site, turbine, power_kw") == [("farm", "T1", 100), ("other", "T1", 700)]


def test_each_unusable_file_is_rejected_with_its_cause_while_the_rest_loads(home):
    good = csv("01 00:00,T1,100,5")
    for path in ("farm/scada/deep/er/good.csv", "fram/scada/a.csv", "farm/a.csv", "loose.csv"):
        drop(home, good, path)
    drop(home, "PAR1 and then nothing of the kind", "farm/scada/broken.parquet")
    for junk in (".DS_Store", "~$book.xlsx", "upload.csv.part"):
        drop(home, "junk", f"farm/scada/{junk}")
    assert raw(home) == [(100, 5)]
    found = files(home)
    assert [path for path in found if found[path][0] == "loaded"] == ["farm/scada/deep/er/good.csv"]
    assert "Did you mean 'farm'?" in found["fram/scada/a.csv"][1]
    assert "scada/, events/" in found["farm/a.csv"][1]
    assert "outside any site" in found["loose.csv"][1]
    assert "parquet" in found["farm/scada/broken.parquet"][1].casefold()
    assert len(found) == 5


def test_a_typo_in_the_settings_costs_no_rows_and_mending_it_is_enough(home):
    drop(home, csv("01 00:00,T1,100,5"), "farm/scada/a.csv")
    raw(home)
    make_home(home, wind={"farm": SITE | {"columns": SITE["columns"] | {"timestamp": "tt"}}})
    assert raw(home) == [(100, 5)]
    assert files(home)["farm/scada/a.csv"][0] == "rejected"
    make_home(home, wind={"farm": SITE | {"timezone": "Europe/Paris"}})
    assert raw(home, "hour(ts), power_kw") == [(23, 100)]
    assert files(home)["farm/scada/a.csv"][0] == "loaded"


def test_a_missing_inbox_withdraws_nothing(home):
    drop(home, csv("01 00:00,T1,100,5"), "farm/scada/a.csv")
    raw(home)
    (home / "inbox").rename(home / "unmounted")
    with pytest.raises(UserError, match="is missing"):
        raw(home)
    assert query(home, "FROM wind.raw_scada").height == 1
