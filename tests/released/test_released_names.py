"""What a program written against a release may import. The lists were taken from that release.

``*_modules.txt`` has each module with its public names, and ``*_manual.txt`` each name that the
manual gave, with its arguments. Never edit a list: add a pair with each release.
"""

import inspect
import pkgutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from shared.moved import MOVED

# Internal names that the manual never gave, and that something else has replaced.
REMOVED = {
    *(
        f"shared.orchestration.ranges.{name}"
        for name in ("MAX_BLOCKS", "Block", "cover_with_blocks", "share_out")
    ),
    "shared.reading.conversion.doubt_units",
    "sunvane.add.columns.guess_temperatures",
    "sunvane.add.columns.looks_solar",
    "sunvane.add.ratings.guess_power_unit",
    "sunvane.add.ratings.turbine_ratings",
    "sunvane.querying.READING",
    "sunvane.report.charts.site.LOST_MWH_BY_CAUSE",
    "sunvane.webhook.POSTS_PER_TICK",
    "wind_assets.alarms.neighbours.Candidates",
    "wind_assets.alarms.watching.daily_evidence",
    "wind_assets.alarms.watching.finished_days",
    "wind_assets.alarms.watching.watch_turbine",
    "wind_assets.normal_behaviour.alarms.find_alarms",
    "wind_assets.normal_behaviour.fitted.dump_models",
    "wind_assets.normal_behaviour.fitted.load_models",
    "wind_assets.normal_behaviour.model_kind.site_components",
    "wind_assets.novelty.steps.days_before",
    "wind_assets.novelty.steps.hours",
    "wind_assets.power_curves.steps.days_before",
    "wind_assets.quality.steps.SECONDS_PER_DAY",
}


def listed(kind):
    files = Path(__file__).parent.glob(f"*_{kind}.txt")
    return [line.split() for path in files for line in path.read_text().splitlines()]


def test_every_module_is_importable_with_its_names():
    missing = {
        f"{module}.{name}"
        for module, *names in listed("modules")
        if module not in ("sunvane.__main__", "shared.cluster.celery_app")
        for imported in [import_module(module)]
        for name in names
        if not hasattr(imported, name)
    }
    assert missing == REMOVED


@pytest.mark.parametrize("entry", listed("manual"), ids=lambda entry: entry[0])
def test_a_name_in_the_manual_keeps_its_place_and_its_arguments(entry):
    path, *arguments = entry
    found = pkgutil.resolve_name(path)
    if arguments and arguments[0] != "args":
        parameters = list(inspect.signature(found).parameters.values())
        assert [parameter.name for parameter in parameters[: len(arguments)]] == arguments
        assert all(added.default is not added.empty for added in parameters[len(arguments) :])


def test_an_old_path_gives_the_very_objects_of_the_new_one():
    from wind_assets.power_curves.methods import bins

    assert import_module("wind_assets.power_curves.bins") is bins
    assert (
        pkgutil.resolve_name("wind_assets.power_curves.base:PowerCurve") in bins.BinnedCurve.mro()
    )
    assert all(import_module(new) for targets in MOVED.values() for new in targets)
    with pytest.raises(ImportError):
        from wind_assets.raw import NEVER_WAS  # noqa: F401


@pytest.mark.parametrize(
    "statement",
    [
        "from wind_assets.novelty.detectors.registry import DETECTORS",
        "import pv_assets.raw; pv_assets.raw.PV",
        "from wind_assets.evaluation import faults; faults.stop",
        "from shared.reading.logs import *; read_log",
    ],
)
def test_an_old_path_may_be_a_program_s_first_import(statement):
    subprocess.run([sys.executable, "-c", statement], check=True)
