"""What users' SQL may do, in a query, a model or a model's test."""

import pytest

from shared.errors import UserError
from shared.home import Home
from shared.lake.store import Lake
from sunvane.api import query
from sunvane.assembly import build_pipeline
from tests.homes import make_home

pytestmark = pytest.mark.slow

WRITES = [
    "COPY (SELECT 1) TO '{file}'",
    "EXPLAIN ANALYZE COPY (SELECT 1) TO '{file}'",
    "/* é */ explain (analyze, format json) copy (from read_csv('{file}') limit 0) to '{file}'",
    "EXPLAIN ANALYZE DELETE FROM mine.numbers",
    "EXPORT DATABASE '{file}.export'",
    "PRAGMA enable_profiling",
    "CHECKPOINT",
    "FROM ducklake_expire_snapshots('lake', older_than => now())",
    "FROM ducklake_cleanup_old_files('lake', cleanup_all => true)",
    "FROM ducklake_merge_adjacent_files('lake')",
    "FROM enable_profiling(format := 'json', save_location := '{file}')",
    "FROM\u00a0system.main.\"Enable_Logging\" /* é */ (storage = 'file', storage_path = '{file}')",
    "FROM query('FROM ducklake_merge_adjacent_files(''lake'')')",
    "FROM query('FROM ducklake_merge' || '_adjacent_files(''lake'')')",
    "PIVOT (FROM ducklake_cleanup_old_files('lake', cleanup_all => true)) ON path",
]
READS = {
    "SELECT sum(n) FROM mine.numbers; -- all of them": 6,
    "SELECT 'checkpoint()' AS query": "checkpoint()",
    "SELECT eur FROM read_csv('{file}')": 80,
    "FROM '{file}'": 80,
    "PIVOT mine.numbers ON n USING sum(n)": 1,
    "DESCRIBE mine.numbers": "n",
    "SUMMARIZE mine.numbers": "n",
    "SHOW TABLES FROM mine": "numbers",
    "PRAGMA table_info('mine.numbers')": 0,
    "EXPLAIN FROM mine.numbers": "physical_plan",
    "EXPLAIN ANALYZE (SELECT 1) UNION SELECT 2": "analyzed_plan",
    "SELECT min(snapshot_id) FROM lake.snapshots()": 0,
    "FROM query('SELECT max(n) FROM mine.numbers')": 3,
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Home(make_home(tmp_path_factory.mktemp("read_only")))
    (home.inbox / "prices.csv").write_text("eur\n80\n")
    with Lake(home.open()) as lake:
        run = lake.connection.execute
        run("CREATE SCHEMA mine; CREATE TABLE mine.numbers AS SELECT 1 AS n")
        run("INSERT INTO mine.numbers VALUES (2); CALL ducklake_merge_adjacent_files('lake')")
        run("INSERT INTO mine.numbers VALUES (3)")
    (home.sql / "staging").mkdir(parents=True)
    return home


def stored(home):
    kept = [*home.inbox.rglob("*.*"), *home.lake.rglob("*.parquet")]
    snapshots = query("SELECT snapshot_id FROM lake.snapshots()", home.root).rows()
    return snapshots, {path: path.is_dir() or path.read_bytes() for path in kept}


@pytest.mark.parametrize("sql", WRITES)
def test_a_query_changes_no_table_and_no_file(home, sql):
    before = stored(home)
    with pytest.raises(UserError, match="read-only"):
        query(sql.format(file=home.inbox / "prices.csv"), home.root)
    assert stored(home) == before


@pytest.mark.parametrize("sql", READS)
def test_whatever_only_reads_is_answered(home, sql):
    assert query(sql.format(file=home.inbox / "prices.csv"), home.root)[0, 0] == READS[sql]


def own_task(home, path, sql, notes=""):
    for old in home.sql.rglob("*.*"):
        old.unlink()
    (home.sql / f"{path}.sql").write_text(sql)
    (home.sql / f"{path}.yml").write_text(notes)
    return next(task for task in build_pipeline(home).tasks if task.name.endswith(".own"))


@pytest.mark.parametrize("path", ["own", "staging/own"])
def test_a_user_s_model_expires_no_snapshot(home, path):
    task = own_task(home, path, "from ducklake_expire_snapshots('lake', older_than => now())")
    with build_pipeline(home).open_lake() as lake:
        before = stored(home)
        with pytest.raises(UserError, match=r"own\.sql.*read-only"):
            task.run(lake, None)
    assert stored(home) == before


def test_a_user_s_model_reads_files_and_keeps_its_types_but_its_test_cannot_write(home):
    columns = "sum(eur), 1.25, uuid(), interval 1 day, now(), [1], {'a': 1}, '1'::json, 1 a, 2 a"
    sql = f"select {columns} from '{home.inbox / 'prices.csv'}'"
    holds = f"true)); COPY (SELECT 1) TO '{home.inbox / 'prices.csv'}'; FROM (SELECT (true"
    task = own_task(home, "own", sql, f'tests: [{{holds: "{holds}"}}, {{holds: a = 1}}]')
    with build_pipeline(home).open_lake() as lake:
        task.run(lake, None)
        assert lake.connection.sql("FROM marts.own").types == lake.connection.sql(sql).types
        before = stored(home)
        assert [check.judge(lake).passed for check in task.checks] == [False, True]
    assert stored(home) == before
