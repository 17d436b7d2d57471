import shutil
import subprocess
import sys
import time
from datetime import date, timedelta

import duckdb
import polars as pl
import pytest

from shared.home import Home
from shared.lake.connection import connect
from shared.lake.effort import full_effort
from shared.lake.publish import publish
from shared.lake.schema import SITE, Column, Table
from shared.lake.store import Lake
from shared.lake.upkeep import count_files, tidy

pytestmark = pytest.mark.slow

DAY = date(2024, 1, 1)
READINGS = Table(
    "wind.readings",
    "Test readings.",
    (SITE, Column("day", "DATE", "The day."), Column("value", "DOUBLE", "A value.")),
)
WRITER = """
import sys
from datetime import date
from pathlib import Path
import polars as pl
from shared.home import Home
from shared.lake.schema import SITE, Column, Table
from shared.lake.store import Lake

table = Table("wind.readings", "", (SITE, Column("day", "DATE", ""), Column("value", "DOUBLE", "")))
with Lake(Home(Path(sys.argv[1]))) as lake:
    for number in range(1, 6):
        for site in (sys.argv[2], "contested"):
            day = date(2024, 1, 1 if site == "contested" else number)
            rows = pl.DataFrame({"site": site, "day": day, "value": [float(number)] * 100})
            with lake.transaction() as transaction:
                transaction.replace(table, rows.select("site", "day"), rows)
"""


@pytest.fixture
def lake(tmp_path):
    (tmp_path / "it's home").mkdir()
    with Lake(Home(tmp_path / "it's home")) as opened:
        opened.ensure([READINGS])
        yield opened


def write(lake, site, values, day=DAY, columns=None, **more):
    rows = pl.DataFrame({"site": site, "day": day, "value": values, **more})
    with lake.transaction() as transaction:
        transaction.replace(READINGS, pl.DataFrame({"site": [site], "day": day}), rows, columns)


def stored(lake):
    return sorted(lake.read(READINGS).select("site", "value").rows())


def test_replacing_touches_only_the_named_keys(lake):
    hostile = "a'; DROP TABLE wind.readings; --"
    write(lake, hostile, [1.0, 2.0])
    write(lake, "b", [3.0])
    write(lake, hostile, [4.0])
    assert stored(lake) == [(hostile, 4.0), ("b", 3.0)]


def test_a_transaction_that_fails_leaves_nothing(lake):
    write(lake, "a", [1.0])

    def delete_then_fail():
        with lake.transaction() as transaction:
            transaction.delete(READINGS, pl.DataFrame({"site": ["a"]}))
            raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        delete_then_fail()
    assert stored(lake) == [("a", 1.0)]


def test_a_new_signal_becomes_a_described_column(lake):
    write(lake, "a", [1.0])
    columns = (*READINGS.columns, Column("pitch_deg", "DOUBLE", "The pitch."))
    write(lake, "b", [2.0], columns=columns, pitch_deg=[5.0])
    assert lake.read(READINGS, columns).sort("site")["pitch_deg"].to_list() == [None, 5.0]
    comment = "SELECT comment FROM duckdb_columns() WHERE column_name = 'pitch_deg'"
    assert lake.query(comment).item() == "The pitch."


def test_a_column_that_a_release_adds_appears_beside_the_stored_rows(lake):
    write(lake, "a", [1.0])
    wider = Table(READINGS.name, "", (*READINGS.columns, Column("note", "VARCHAR", "New.")))
    lake.ensure([wider])
    assert lake.query("SELECT value, note FROM wind.readings").rows() == [(1.0, None)]


def test_eight_writers_lose_no_commit_and_a_reader_sees_no_half_partition(lake):
    writers = [
        subprocess.Popen([sys.executable, "-c", WRITER, str(lake.home.root), f"writer{number}"])
        for number in range(8)
    ]
    sizes_seen = set()
    with connect(lake.home, read_only=True) as analyst:
        while any(writer.poll() is None for writer in writers):
            sizes = "SELECT count(*), count(DISTINCT value) FROM wind.readings GROUP BY site, day"
            sizes_seen |= set(analyst.execute(sizes).fetchall())
            time.sleep(0.05)
    assert [writer.returncode for writer in writers] == [0] * 8
    assert sizes_seen == {(100, 1)}
    assert lake.read(READINGS).height == (8 * 5 + 1) * 100


def test_an_open_transaction_or_warehouse_blocks_nothing_and_keeps_its_view(lake):
    write(lake, "a", [1.0])
    publish(lake.home)
    total = "SELECT sum(value) FROM wind.readings"
    with (
        connect(lake.home, read_only=True) as on_lake,
        duckdb.connect(lake.home.warehouse, read_only=True) as on_warehouse,
    ):
        on_lake.begin()
        assert on_lake.execute(total).fetchall() == [(1.0,)]
        write(lake, "a", [2.0])
        publish(lake.home)
        assert on_lake.execute(total).fetchall() == [(1.0,)]
        assert on_warehouse.execute(total).fetchall() == [(1.0,)]
    with duckdb.connect(lake.home.warehouse, read_only=True) as reopened:
        assert reopened.execute(total).fetchall() == [(2.0,)]


@pytest.mark.parametrize(("marts_only", "schemas"), [(False, ["marts", "wind"]), (True, ["marts"])])
def test_the_warehouse_stands_alone(lake, tmp_path, marts_only, schemas):
    write(lake, "a", [1.0])
    lake.connection.execute("CREATE SCHEMA marts; CREATE TABLE marts.total AS FROM wind.readings")
    lake.connection.execute("CREATE SCHEMA intake; CREATE TABLE intake.parsed AS SELECT 1 AS n")
    publish(lake.home, marts_only=marts_only)
    elsewhere = shutil.copy(lake.home.warehouse, tmp_path / "copy.duckdb")
    with duckdb.connect(elsewhere, config={"enable_external_access": False}) as plain:
        found = plain.execute("SELECT DISTINCT schema_name FROM duckdb_tables() ORDER BY 1")
        assert [name for (name,) in found.fetchall()] == schemas
        assert plain.execute("SELECT value FROM marts.total").fetchall() == [(1.0,)]


def test_upkeep_shrinks_the_lake_and_changes_no_row(lake):
    for number in range(12):
        write(lake, "a", [float(number)] * 20, day=DAY + timedelta(number % 8))
    before, n_files = stored(lake), count_files(lake)
    orphan = next((lake.home.lake / "data").rglob("*.parquet")).with_name("ducklake-x.parquet")
    orphan.write_bytes(b"left by a killed writer")
    tidy(lake, retention=timedelta(seconds=-5))
    assert stored(lake) == before
    assert count_files(lake) == len(list(lake.home.lake.rglob("*.parquet"))) < n_files
    assert not orphan.exists()


def test_joins_are_planned_under_full_effort_only_and_a_failure_does_not_leave_it_on(tmp_path):
    skipped = "SELECT current_setting('disabled_optimizers')"
    with Lake(Home(tmp_path)) as lake:
        with full_effort(lake.connection):
            assert "join_order" not in lake.query(skipped).item()
        with pytest.raises(duckdb.CatalogException), full_effort(lake.connection):
            lake.query("FROM nothing")
        assert "join_order" in lake.query(skipped).item()


def test_the_first_rows_of_a_window_are_kept_where_their_order_is_null(tmp_path):
    first = "FROM (VALUES (1), (1), (2)) AS own(n) QUALIFY row_number() "
    first += "OVER (PARTITION BY n ORDER BY NULL) <= 2"
    with Lake(Home(tmp_path)) as lake, full_effort(lake.connection):
        assert lake.query(first).height == 3
