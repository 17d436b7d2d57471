"""A user's SQL files, run through Dagster beside the built-in marts on a home with no data."""

import re
from pathlib import Path

import duckdb
import pytest

from shared.errors import UserError
from shared.home import Home
from shared.orchestration.assets import asset_key
from shared.orchestration.instance import open_instance
from sunvane.assembly import build_pipeline
from sunvane.running import run
from tests.homes import build, make_home, query

pytestmark = pytest.mark.slow

MANUAL = (Path(__file__).parents[2] / "docs" / "report.md").read_text(encoding="utf-8")


def write_sql(home, **files):
    home.sql.mkdir(exist_ok=True)
    for name, text in files.items():
        (home.sql / ".".join(name.rsplit("_", 1))).write_text(text, encoding="utf-8")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    home = Home.locate(make_home(tmp_path_factory.mktemp("own_sql")))
    write_sql(
        home,
        lost_revenue_sql=re.search(r"```sql\n(.*?)```", MANUAL, re.DOTALL)[1],
        lost_revenue_yml=re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1],
        twice_sql="select 1 as n union all select 1",
        twice_yml="tests: [{unique: [n]}, {not_null: [n]}]",
        broken_sql="select no_such_column from {{ ref('units') }}",
        typo_sql="from {{ ref('unitz') }}",
    )
    return home, run(home.root)


def test_broken_files_are_reported_by_name(finished):
    _, result = finished
    assert list(result.rejected) == ["sql/typo.sql"]
    assert list(result.failures) == ["marts.broken"]
    assert re.search("broken.sql.*no_such_column", result.failures["marts.broken"])


def test_the_rest_is_published_with_its_comments(finished):
    home, _ = finished
    with duckdb.connect(home.warehouse, read_only=True) as warehouse:
        comments = warehouse.sql(
            "SELECT column_name, comment FROM duckdb_columns() WHERE table_name = 'lost_revenue'"
        ).fetchall()
        assert warehouse.sql("FROM marts.attention").fetchall() == []
    assert dict(comments) == {
        "site": "The site's name in sunvane.toml.",
        "month": None,
        "lost_eur": "Revenue lost.",
    }
    assert "There is no data yet" in (home.reports / "fleet.html").read_text(encoding="utf-8")


def test_a_file_is_an_asset_with_its_first_rows_and_its_checks(finished):
    with open_instance(finished[0]) as instance:
        event = instance.get_latest_materialization_event(asset_key("marts.twice"))
        entries = instance.all_logs(event.run_id)
    assert event.asset_materialization.metadata["summary"].md_str.endswith("| 1 |\n| 1 |")
    checks = [
        entry.dagster_event.asset_check_evaluation_data
        for entry in entries
        if entry.dagster_event and entry.dagster_event.event_type_value == "ASSET_CHECK_EVALUATION"
    ]
    verdicts = {own.check_name: own.passed for own in checks if own.asset_key.path[1] == "twice"}
    assert verdicts == {"unique_1": False, "not_null_2": True}


def rebuild(home, **files):
    write_sql(home, **files)
    pipeline = build_pipeline(home)
    task = next(task for task in pipeline.tasks if task.name == "marts.mine")
    with pipeline.open_lake() as lake:
        task.run(lake, pipeline.load_settings())
    return query(home.root, "FROM marts.mine").to_dicts()


def test_a_rebuild_replaces_rows_columns_and_comments(finished):
    home, _ = finished
    assert rebuild(home, mine_sql="select 1 as n") == [{"n": 1}]
    assert rebuild(home, mine_sql="select 2 as n") == [{"n": 2}]
    assert rebuild(home, mine_sql="select 'a' as n") == [{"n": "a"}]
    rebuild(home, mine_yml="columns: {n: A letter.}")
    comment = "SELECT comment FROM duckdb_columns() WHERE table_name = 'mine'"
    assert query(home.root, comment).item() == "A letter."


def test_a_unit_test_is_run_and_a_failure_keeps_the_old_table(finished):
    home, _ = finished
    sql = "select site, {} * rated_power_kw as n from {{{{ ref('units') }}}}"
    notes = "unit_tests: [{name: doubles, given: {units: [{site: a, rated_power_kw: 2}]}, "
    notes += "expect: [{n: 4}]}]"
    assert rebuild(home, mine_sql=sql.format(2), mine_yml=notes) == []
    with pytest.raises(UserError, match=r"mine.sql.*'doubles' lacks.*n: 4.*n: 6"):
        rebuild(home, mine_sql=sql.format(3))
    write_sql(home, mine_yml="")


def test_only_a_select_is_run(finished):
    with pytest.raises(UserError, match="one SELECT"):
        rebuild(finished[0], mine_sql="select 1 as n; drop table marts.units")
    assert query(finished[0].root, "FROM marts.units").is_empty()


def test_deleting_files_drops_their_tables_and_their_errors(finished):
    home, _ = finished
    for path in home.sql.iterdir():
        path.unlink()
    assert run(home.root).ok
    assert query(home.root, "FROM duckdb_tables() WHERE table_name = 'twice'").is_empty()


def test_an_incremental_model_keeps_rows_of_a_site_that_has_no_files(tmp_path):
    (sql := make_home(tmp_path) / "sql").mkdir()
    (sql / "budget.sql").write_text("select 'planned' as site, date '2024-01-01' as day")
    (sql / "budget.yml").write_text("incremental: true")
    build(tmp_path, marts=["marts.budget"])
    assert query(tmp_path, "SELECT site FROM marts.budget").rows() == [("planned",)]
