"""The rules that every step lives by, shown on a small made-up step over real raw data."""

import signal
import threading
from dataclasses import replace
from datetime import date, timedelta

import dagster as dg
import polars as pl
import pytest

from shared.lake.schema import SITE, Column, Table
from shared.orchestration.driver import Driver
from shared.orchestration.instance import open_instance
from shared.pipeline import batches, ledger
from shared.pipeline.expectations import (
    Expectation,
    _run_suite,
    between,
    contract_check,
    quality_check,
)
from shared.pipeline.step import Grain, Input, Step
from tests.homes import drop_scada, make_home, query, wind_site
from tests.pipelines import catch_up, pipeline_of, run_step
from wind_assets.intake.steps import RAW_STEP, WIND
from wind_assets.intake.tables import DAY, RAW_SCADA, TURBINE
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

ROWS = simulate_farm(["T1", "T2"], n_days=10)
PEAKS = Table(
    "wind.peaks",
    "Peak power of the day before and the day itself.",
    (SITE, TURBINE, DAY, Column("peak_kw", "DOUBLE", "The peak.", is_required=True)),
    key=("site", "turbine", "day"),
)
COPIES = replace(PEAKS, name="wind.copies")


def two_day_peaks(work):
    daily = work.read(RAW_SCADA).group_by("day").agg(pl.col("power_kw").max()).sort("day")
    return {PEAKS: daily.with_columns(peak_kw=pl.col("power_kw").rolling_max_by("day", "2d"))}


PEAK_STEP = Step(
    WIND,
    Grain.DAY,
    (PEAKS,),
    (Input(RAW_STEP, days_before=1),),
    two_day_peaks,
    settings=lambda site, turbine: site.spec(turbine).cut_in_ms,
)


def copy_step(of):
    return Step(WIND, Grain.DAY, (COPIES,), (Input(of),), lambda work: {COPIES: work.read(PEAKS)})


@pytest.fixture
def home(tmp_path):
    make_home(tmp_path, wind={"farm": wind_site()})
    drop_scada(tmp_path, ROWS)
    return tmp_path


def chain(home, middle=PEAK_STEP):
    return pipeline_of(home, RAW_STEP, middle, copy_step(middle))


def turbine_days(built):
    return {name: [(unit, day.day) for _, unit, day in keys.rows()] for name, keys in built.items()}


def correct(home, day, **values):
    row = ROWS.filter(pl.col("ts").dt.day() == day, turbine="T1").head(1).with_columns(**values)
    drop_scada(home, row, f"fix{day}.csv")


def test_a_change_spreads_by_the_declared_margin_and_only_while_results_change(home):
    catch_up(chain(home))
    assert catch_up(chain(home)) == {}
    correct(home, 4, power_kw=2150.0)
    assert turbine_days(catch_up(chain(home))) == {
        "wind.raw_scada": [("T1", 4)],
        "wind.peaks": [("T1", 4), ("T1", 5)],
        "wind.copies": [("T1", 4), ("T1", 5)],
    }
    correct(home, 10, pitch_deg=1.0)
    catch_up(pipeline_of(home, RAW_STEP, PEAK_STEP))
    assert catch_up(chain(home)) == {}


def test_a_setting_or_revision_makes_stale_only_what_depends_on_it(home):
    catch_up(chain(home))
    make_home(home, wind={"farm": wind_site(train_days=30)})
    assert catch_up(chain(home)) == {}
    make_home(home, wind={"farm": wind_site(turbines={"T2": {"cut_in_ms": 4}})})
    built = catch_up(chain(home))
    assert "wind.raw_scada" not in built
    assert built["wind.peaks"]["unit"].to_list() == ["T2"] * 10
    assert catch_up(chain(home, replace(PEAK_STEP, revision=2)))["wind.peaks"].height == 20


def test_small_batches_and_reruns_give_the_same_rows(home, monkeypatch):
    catch_up(chain(home))
    before = query(home, "FROM wind.peaks ORDER BY ALL")
    monkeypatch.setattr(batches, "BATCH_UNIT_DAYS", 3)
    run_step(chain(home), PEAK_STEP)
    assert query(home, "FROM wind.peaks ORDER BY ALL").equals(before)
    assert before.height == 20
    assert catch_up(chain(home)) == {}


def test_one_bad_day_costs_that_day_and_is_retried_only_when_asked(home):
    def fussy(work):
        if work.unit == "T1" and date(2023, 1, 6) in work.days:
            raise ValueError("this day is cursed")
        return two_day_peaks(work)

    pipeline = chain(home, replace(PEAK_STEP, compute=fussy))
    catch_up(pipeline)
    assert query(home, "FROM wind.copies").height == 19
    with pipeline.open_lake() as lake:
        assert ledger.failures(lake).select("unit", "day", "error").rows() == [
            ("T1", date(2023, 1, 6), "ValueError: this day is cursed")
        ]
        assert catch_up(chain(home)) == {}
        ledger.retry_failures(lake)
    assert turbine_days(catch_up(chain(home)))["wind.copies"] == [("T1", 6)]


def test_reading_an_undeclared_table_is_an_error(home):
    catch_up(pipeline_of(home, RAW_STEP, replace(PEAK_STEP, inputs=())))
    errors = query(home, "SELECT DISTINCT error FROM ops.partitions WHERE asset = 'wind.peaks'")
    assert "without declaring it" in errors.item()


def through_dagster(pipeline, check_name):
    with pipeline.open_lake() as lake, open_instance(pipeline.home) as instance:
        tally = Driver(pipeline, lake, instance).catch_up()
        key = dg.AssetCheckKey(dg.AssetKey(["wind", "peaks"]), check_name)
        record = instance.get_latest_asset_check_evaluation_record(key)
    return tally, record.event.dagster_event.event_specific_data


def test_a_broken_contract_blocks_everything_downstream(home):
    def with_holes(work):
        return {PEAKS: two_day_peaks(work)[PEAKS].with_columns(pl.col("peak_kw").shift())}

    broken = replace(PEAK_STEP, compute=with_holes, checks=(contract_check(PEAKS),))
    tally, check = through_dagster(chain(home, broken), "contract")
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.ERROR)
    assert "2 rows lack peak_kw" in tally.crashes["wind.peaks"]
    assert query(home, "FROM wind.peaks UNION ALL FROM wind.copies").is_empty()


def test_the_contract_reports_a_duplicated_key_and_the_other_days_are_stored(home):
    def with_a_twin(work):
        peaks = two_day_peaks(work)[PEAKS]
        twin = peaks.filter(pl.col("day").dt.day() == 3, work.unit == "T1")
        return {PEAKS: pl.concat([peaks, twin])}

    broken = replace(PEAK_STEP, compute=with_a_twin, checks=(contract_check(PEAKS),))
    _, check = through_dagster(chain(home, broken), "contract")
    assert not check.passed
    assert "2 rows share their site, turbine, day" in check.description
    assert query(home, "FROM wind.peaks").height == 19


def test_a_table_is_read_only_if_declared_and_feedback_makes_nothing_stale(home):
    def reads_its_copies(work):
        work.read(COPIES)
        return two_day_peaks(work)

    undeclared = replace(PEAK_STEP, compute=reads_its_copies)
    catch_up(chain(home))
    assert "without declaring it" in run_step(chain(home), undeclared).entries["error"][0]
    declared = replace(undeclared, feedback=(COPIES,), revision=2)
    assert "wind.peaks" in catch_up(chain(home, declared))
    assert query(home, "FROM ops.partitions WHERE error IS NOT NULL").is_empty()
    query(home, "UPDATE ops.partitions SET content_digest = 1 WHERE asset = 'wind.copies'")
    assert catch_up(chain(home, declared)) == {}


def test_poor_data_only_warns(home):
    correct(home, 10, power_kw=2150.0)
    too_high = between("peak_kw", "peak too high", max_value=2100)
    checks = (contract_check(PEAKS), quality_check(PEAKS, "No peak is too high.", too_high))
    tally, check = through_dagster(chain(home, replace(PEAK_STEP, checks=checks)), "data_quality")
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert check.metadata["examples"].value == "farm T1 2023-01-10"
    assert tally.crashes == {}
    assert query(home, "FROM wind.copies").height == 20


def test_a_batch_shares_the_site_s_latest_windows_and_lets_go_of_the_others(home):
    read = []

    def read_windows(work):
        for n_days in (40, 50, 40, 60, 40, 50) if work.unit == "T1" else ():
            days = (work.span[0], work.span[0] + timedelta(days=n_days))
            read.append(work.read(RAW_SCADA, peers=True, days=days))
        return {}

    inputs = (Input(RAW_STEP, peers=True),)
    catch_up(pipeline_of(home, RAW_STEP, Step(WIND, Grain.UNIT, (PEAKS,), inputs, read_windows)))
    assert {rows.height for rows in read} == {ROWS.height}
    assert read[0] is read[2] is read[4]
    assert read[1] is not read[5]


def test_a_failed_day_is_warned_of_by_later_runs_until_it_is_built(home):
    def fussy(work):
        if work.unit == "T1" and date(2023, 1, 6) in work.days:
            raise ValueError("this day is cursed")
        return two_day_peaks(work)

    pipeline = chain(home, replace(PEAK_STEP, compute=fussy))
    catch_up(pipeline)
    correct(home, 1, power_kw=2150.0)
    tally, check = through_dagster(pipeline, "all_partitions_built")
    assert (tally.built["wind.peaks"], check.passed) == (2, False)
    assert "2023-01-06" in check.metadata["which"].value
    with pipeline.open_lake() as lake:
        ledger.retry_failures(lake)
    assert through_dagster(chain(home), "all_partitions_built")[1].passed


def test_an_interrupt_inside_a_query_stops_the_run_and_fails_no_day(home):
    def interrupted(work):
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        work.batch.site.lake.query("SELECT max(hash(range)) FROM range(100_000_000_000)")

    with pytest.raises(KeyboardInterrupt):
        through_dagster(chain(home, replace(PEAK_STEP, compute=interrupted)), "contract")
    assert query(home, "FROM ops.partitions WHERE asset = 'wind.peaks'").is_empty()


@pytest.mark.parametrize("peaks_kw", [[1.0, 2.0], [1.0, None], [1.0, 3.0], [2.0, 2.0], [-1.0, 1.0]])
def test_the_quick_look_agrees_with_great_expectations(peaks_kw):
    rows = pl.DataFrame({"peak_kw": peaks_kw, "site": "a"})
    column = {"column": "peak_kw"}
    suite = [
        between("peak_kw", "", min_value=0, max_value=2),
        Expectation("ExpectColumnValuesToNotBeNull", column, ""),
        Expectation("ExpectColumnValuesToBeInSet", column | {"value_set": [1.0, 2.0]}, ""),
        Expectation("ExpectCompoundColumnsToBeUnique", {"column_list": rows.columns}, ""),
    ]
    failed = {
        own.expectation_config.meta["position"]
        for own in _run_suite(rows, suite)
        if not own.success
    }
    assert failed == {at for at, own in enumerate(suite) if own.may_fail(rows)}
