"""Which partitions a backfill of several assets takes, planned as the webserver plans it."""

from datetime import UTC, datetime, timedelta

import pytest
from dagster._core.execution.asset_backfill import create_asset_backfill_data_from_asset_partitions

from pv_assets.pipeline import STEPS as PV_STEPS
from shared.home import Home
from shared.orchestration.assets import asset_key
from shared.orchestration.instance import open_instance
from shared.pipeline.step import Grain
from sunvane.definitions import build_definitions
from tests.homes import make_home
from wind_assets.labels.steps import LABELS_STEP
from wind_assets.models import MODELS_STEP
from wind_assets.pipeline import STEPS as WIND_STEPS

pytestmark = pytest.mark.slow

# An empty home's calendar starts today, which may be over before the test runs.
TOMORROW = datetime.now(UTC).date() + timedelta(days=1)

pytestmark = pytest.mark.filterwarnings("ignore:Function `AssetSelection.sources`")


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    home = Home(make_home(tmp_path_factory.mktemp("backfills")))
    graph = build_definitions(home).resolve_asset_graph()

    def partitions_by_step(steps, chosen):
        assets = [asset_key(step.name) for step in steps]
        planned = create_asset_backfill_data_from_asset_partitions(graph, assets, chosen, instance)
        subsets = planned.target_subset.partitions_subsets_by_asset_key
        return {step: set(subsets[asset_key(step.name)].get_partition_keys()) for step in steps}

    with open_instance(home) as instance:
        for units, sites in (("wind_turbines", "wind_sites"), ("pv_trackers", "pv_sites")):
            instance.add_dynamic_partitions(units, ["a/1", "a/2"])
            instance.add_dynamic_partitions(sites, ["a"])
        yield partitions_by_step


@pytest.mark.parametrize("steps", [WIND_STEPS, PV_STEPS], ids=["wind", "pv"])
def test_one_chosen_day_stays_one_day_beyond_the_models(plan, steps):
    by_grain = {Grain.DAY: {f"{TOMORROW}|a/2"}, Grain.UNIT: {"a/2"}, Grain.SITE: {"a"}}
    assert plan(steps, [f"{TOMORROW}|a/2"]) == {step: by_grain[step.grain] for step in steps}


def test_a_chosen_model_leads_to_every_day_of_its_turbine(plan):
    days = plan([MODELS_STEP, LABELS_STEP], ["a/2"])[LABELS_STEP]
    assert len(days) > 1
    assert {key.partition("|")[2] for key in days} == {"a/2"}
