"""Fixtures that several packages' tests share."""

import shutil

import pytest
from filelock import FileLock

from benchmarks.faults.plant import Plant
from shared.home import Home
from sunvane.api import run
from sunvane.assembly import WAREHOUSE, build_pipeline
from sunvane.demo.sites import SIMULATED_FARM, write_demo
from tests.homes import drop
from tests.pipelines import catch_up

# Without these, Chromium calls home at every start.
QUIET_CHROMIUM = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# These mostly wait for servers, so they start first and the other files fill in around them.
LONGEST_FILES = ["test_unattended.py", "test_cluster.py"]


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


@pytest.fixture(scope="module")
def browser():
    """A headless Chromium from PATH, driven by Playwright."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("Chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=QUIET_CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def built_once(tmp_path_factory, worker_id):
    """Give a function that fills a named folder once, however many workers ask for it."""
    own = tmp_path_factory.getbasetemp()
    shared = own if worker_id == "master" else own.parent

    def folder_made_by(name, make):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / f"{name}.done").exists():
                make(shared / name)
                (shared / f"{name}.done").touch()
        return shared / name

    return folder_made_by


@pytest.fixture(scope="session")
def small_home(built_once):
    """The first days of `Plant`: two turbines and a tracker, run and published. Work on a copy."""
    return built_once("small", lambda folder: run(Plant(folder, 0, seed=1).new_home(folder).root))


@pytest.fixture(scope="session")
def demo_home(built_once):
    """The demo's simulated sites and a line of logbook, built but for the warehouse.

    It takes a minute to build. Do not change it.
    """
    logbook = "turbine,component,timestamp,remarks\nT03,yaw,2023-08-10T12:00Z,<b>Brake</b> & pads\n"

    def make(folder):
        home = Home.locate(folder)
        write_demo(home, print, simulated_only=True)
        drop(home.root, logbook, f"{SIMULATED_FARM}/failures/logbook.csv")
        catch_up(build_pipeline(home), skip=[WAREHOUSE])

    return Home.locate(built_once("demo", make))
