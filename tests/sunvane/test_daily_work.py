"""A new day reads no old intervals, and ends with the tables that starting over would give."""

import shutil
from datetime import date, timedelta

import polars as pl
import pytest

from benchmarks.faults.comparing import contents
from shared.days import start_of
from shared.home import Home
from shared.inbox.ingest import withdraw_site
from shared.lake.store import Lake
from shared.pipeline import ledger
from sunvane.assembly import build_pipeline
from tests.homes import build, drop_scada, make_home, query, wind_site
from wind_assets.simulator import Fault, simulate_farm

pytestmark = pytest.mark.slow

N_DAYS, TRAIN_DAYS = 290, 40
# The longest look back: a month, and the 180 days before it that its interval rests on.
LOOK_BACK_DAYS = 211
MARKED_DAYS = "select site, turbine, day, uuid() as mark from {{ source('wind', 'quality_days') }}"
MARKS = "FROM marts.marked_days"


def day(number):
    return start_of(date(2023, 1, 1)) + timedelta(days=number)


FARM = simulate_farm(
    ["T1", "T2"],
    n_days=N_DAYS,
    planted=[
        Fault("T1", "power_loss", day(50), day(70), 0.1),
        Fault("T1", "sensor_offset", day(55), day(62), 15, "temp_gear_oil_c"),
        Fault("T2", "power_loss", day(270), day(N_DAYS), 0.1),
        Fault("T2", "overheating", day(250), day(N_DAYS), 15, "gearbox"),
        Fault("T1", "stop", day(N_DAYS - 1.2), day(N_DAYS - 0.8)),
    ],
)


@pytest.fixture(scope="module")
def new_day(tmp_path_factory):
    """Give the home, the marks before its last day came, and the intervals read for that day."""
    site = wind_site(train_days=TRAIN_DAYS, power_curves={"methods": ["bins"]})
    site["temperatures"] = {"gearbox": ["gear_oil"]}
    home = make_home(tmp_path_factory.mktemp("daily"), wind={"farm": site, "idle": wind_site()})
    (home / "sql").mkdir()
    (home / "sql/marked_days.sql").write_text(MARKED_DAYS)
    (home / "sql/marked_days.yml").write_text("incremental: true")
    is_new = pl.col("ts") >= day(N_DAYS - 1)
    # The last hour before is never sent, so that its day is over only once the next one comes.
    drop_scada(home, FARM.filter(pl.col("ts") < day(N_DAYS - 1 - 1 / 24)))
    drop_scada(home, FARM.filter(pl.col("ts") < day(2), turbine="T1"), site="idle")
    build_to_marts(home)
    marks, days_read, read = query(home, MARKS), [], Lake.read

    def noting_days(lake, table, *arguments, **options):
        rows = read(lake, table, *arguments, **options)
        if table.has("ts") and table.has("day"):
            days_read.append(rows.select("day", table=pl.lit(table.name)).unique())
        return rows

    drop_scada(home, FARM.filter(is_new), "new.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Lake, "read", noting_days)
        build_to_marts(home)
    return home, marks, pl.concat(days_read)


def build_to_marts(home):
    wanted = ("staging.stg_turbine_intervals", "marts.turbine_daily", "marts.marked_days")
    return build(home, marts=wanted)


def test_only_recent_intervals_and_the_training_windows_hours_are_read(new_day):
    _, _, days_read = new_day
    old = days_read.filter(pl.col("day") < day(N_DAYS - 2 - LOOK_BACK_DAYS).date())
    assert set(old["table"]) == {"wind.performance_hours"}
    # The window is read in whole stretches of 64 days.
    between = pl.col("day").is_between(day(TRAIN_DAYS + 64).date(), day(N_DAYS - 5).date())
    assert days_read.filter(between, table="wind.performance_hours").is_empty()


def test_an_incremental_mart_keeps_its_earlier_days_and_other_sites(new_day):
    home, before, _ = new_day
    now = query(home, MARKS)
    rebuilt = now.join(before, now.columns, "anti").select("site", "turbine", "day")
    assert sorted(rebuilt.rows()) == [
        ("farm", name, day(N_DAYS - 1).date()) for name in ("T1", "T2")
    ]
    assert now.height == before.height + 2


def test_starting_over_gives_the_same_tables(new_day, tmp_path):
    home = shutil.copytree(new_day[0], tmp_path / "home")
    alarms = query(home, "SELECT turbine, component, ended_at IS NULL FROM wind.alarms")
    assert sorted(alarms.rows()) == [
        ("T1", "gearbox", False),
        ("T1", "performance", False),
        ("T2", "gearbox", True),
        ("T2", "performance", True),
    ]
    resumed = contents(home)
    with build_pipeline(Home(home)).open_lake() as lake:
        resuming = lake.query("DELETE FROM interim.checkpoints WHERE asset <> 'marts.marked_days'")
        assert resuming.item() > 0
        ledger.mark_stale(lake, lake.read(ledger.PARTITIONS, where="day IS NULL"))
    assert "wind.alarms" in build_to_marts(home)
    assert contents(home) == resumed


def test_a_withdrawn_site_leaves_an_incremental_mart(new_day, tmp_path):
    home = shutil.copytree(new_day[0], tmp_path / "home")
    before = query(home, MARKS)
    shutil.rmtree(home / "inbox/idle")
    pipeline = build_pipeline(Home(home))
    with pipeline.open_lake() as lake:
        withdraw_site(lake, pipeline.domains, pipeline.load_settings(), "idle")
    build_to_marts(home)
    assert sorted(query(home, MARKS).rows()) == sorted(before.filter(site="farm").rows())
