"""From which day a step may take up its work, shown on a running total of real raw data."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from shared.lake.schema import SITE, Column, Table
from shared.pipeline.ledger import KEY
from shared.pipeline.runner import StepRunner
from shared.pipeline.staleness import Staleness
from shared.pipeline.step import Grain, Input, Step
from tests.homes import drop_scada, make_home, query, wind_site
from tests.pipelines import LOG, catch_up, pipeline_of
from wind_assets.intake.steps import RAW_STEP, WIND
from wind_assets.intake.tables import DAY, RAW_SCADA, TURBINE
from wind_assets.simulator import simulate_farm

pytestmark = pytest.mark.slow

ROWS = simulate_farm(["T1", "T2"], n_days=12)
DAY_NUMBER = pl.col("ts").dt.day()
TOTAL = Column("total_kw", "DOUBLE", "Sum of the readings.")
TOTALS = Table("wind.totals", "By turbine.", (SITE, TURBINE, TOTAL), key=("site", "turbine"))
SUMS = Table("interim.sums", "By day.", (SITE, TURBINE, DAY, TOTAL), key=("site", "turbine", "day"))


class Farm:
    """A home with ten days of two turbines, and a step that notes where it resumed."""

    def __init__(self, folder):
        self.home = make_home(folder, wind={"farm": wind_site()})
        self.resumed, self.meanwhile = {}, lambda: None
        self.step = Step(
            WIND,
            Grain.UNIT,
            (TOTALS, SUMS),
            (Input(RAW_STEP),),
            self._add_up,
            settings=lambda site, turbine: site.spec(turbine).cut_in_ms,
            resumes=True,
        )
        drop_scada(folder, ROWS.filter(DAY_NUMBER <= 10))
        assert self.catch_up() == {"T1": None, "T2": None}

    def _add_up(self, work):
        self.resumed[work.unit] = work.since and work.since.day
        fresh = work.read(RAW_SCADA).group_by("day").agg(total_kw=pl.col("power_kw").sum())
        self.meanwhile()
        earlier = work.stored(SUMS).filter(pl.col("day") < (work.since or date.min))
        total_kw = earlier["total_kw"].sum() + fresh["total_kw"].sum()
        return {TOTALS: pl.DataFrame({"total_kw": total_kw}), SUMS: fresh}

    def catch_up(self):
        """Give the day of the month from which each rebuilt turbine resumed, and check all sums."""
        self.resumed.clear()
        catch_up(pipeline_of(self.home, RAW_STEP, self.step))
        sums = "SELECT turbine, round(sum({}), 3) FROM {} GROUP BY ALL ORDER BY ALL"
        expected = query(self.home, sums.format("power_kw", RAW_SCADA.name)).rows()
        for table in (TOTALS, SUMS):
            assert query(self.home, sums.format("total_kw", table.name)).rows() == expected
        return dict(self.resumed)

    def correct(self, day):
        row = ROWS.filter(day == DAY_NUMBER, turbine="T1").head(1).with_columns(power_kw=1234.0)
        return drop_scada(self.home, row, f"fix{day}.csv")


@pytest.fixture
def farm(tmp_path):
    return Farm(tmp_path)


def test_new_corrected_and_withdrawn_days_are_taken_up_from_the_checkpoint_before(farm):
    new_days = drop_scada(farm.home, ROWS.filter(DAY_NUMBER > 10), "new.csv")
    assert farm.catch_up() == {"T1": 11, "T2": 11}
    farm.correct(11)
    assert farm.catch_up() == {"T1": 11}
    farm.correct(7)
    assert farm.catch_up() == {"T1": 5}
    new_days.unlink()
    assert farm.catch_up() == {"T1": 11, "T2": 11}


def test_changed_settings_or_a_new_revision_start_over(farm):
    make_home(farm.home, wind={"farm": wind_site(turbines={"T2": {"cut_in_ms": 5}})})
    assert farm.catch_up()["T2"] is None
    farm.step = replace(farm.step, revision=2)
    assert farm.catch_up() == {"T1": None, "T2": None}


def test_a_step_that_reads_its_peers_goes_back_to_their_changes_too(farm):
    farm.step = replace(farm.step, inputs=(Input(RAW_STEP, peers=True),))
    farm.catch_up()
    farm.correct(9)
    assert farm.catch_up() == {"T1": 9, "T2": 9}


def test_rows_that_a_slower_run_stores_meanwhile_are_not_built_on(farm):
    pipeline = pipeline_of(farm.home, RAW_STEP, farm.step)
    settings = pipeline.load_settings()
    with pipeline.open_lake() as lake:
        keys = Staleness(lake, settings).wanted(farm.step).select(KEY).filter(unit="T1")
        outdated = {TOTALS: query(farm.home, "FROM wind.totals WHERE turbine = 'T1'")}
        outdated[SUMS] = query(farm.home, "FROM interim.sums WHERE turbine = 'T1'")
        slow = StepRunner(replace(farm.step, compute=lambda work: outdated), lake, settings, LOG)
        farm.correct(2)
        farm.catch_up()

        farm.meanwhile = lambda: slow.run(keys)
        StepRunner(farm.step, lake, settings, LOG).run(keys)
    farm.meanwhile = lambda: None
    assert farm.catch_up() == {"T1": None}


def test_a_failed_attempt_leaves_the_rows_and_checkpoints_to_resume_from(farm):
    drop_scada(farm.home, ROWS.filter(DAY_NUMBER == 11), "new.csv")
    farm.meanwhile = lambda: 1 / 0
    catch_up(pipeline_of(farm.home, RAW_STEP, farm.step))
    assert query(farm.home, "FROM ops.partitions WHERE error IS NOT NULL").height == 2

    farm.meanwhile = lambda: None
    drop_scada(farm.home, ROWS.filter(DAY_NUMBER == 12), "newer.csv")
    assert farm.catch_up() == {"T1": 11, "T2": 11}
