"""Builds small homes of simulated data, and asks them questions."""

from pathlib import Path

import polars as pl
import tomlkit

from shared.home import Home
from shared.lake.store import Lake
from sunvane.assembly import build_pipeline
from sunvane.demo.simulated_wind import as_export, site_settings
from tests.pipelines import catch_up, run_step


def make_home(folder, **settings):
    """Write a home with the given top-level tables, as in ``wind={"farm": wind_site()}``."""
    (folder / "inbox").mkdir(parents=True, exist_ok=True)
    (folder / "sunvane.toml").write_text(tomlkit.dumps(settings), encoding="utf-8")
    return folder


def wind_site(*, temperatures=False, **changes):
    """Give settings that read the files of ``drop_scada``."""
    site = site_settings()
    if not temperatures:
        del site["temperatures"]
    return site | changes


def drop_scada(home, rows, name="scada.csv", site="farm"):
    """Write rows of ``simulate_farm`` into the inbox."""
    return drop(home, as_export(rows), f"{site}/scada/{name}")


def drop(home, rows, path):
    target = Path(home, "inbox", path)
    target.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(rows, str):
        target.write_text(rows, encoding="utf-8")
    elif target.suffix == ".parquet":
        rows.write_parquet(target)
    else:
        rows.write_csv(target)
    return target


def query(home, sql, *parameters) -> pl.DataFrame:
    with Lake(Home.locate(home)) as lake:
        return lake.query(sql, parameters)


def build(home, *, marts=False):
    """Run the real steps on the real lake, but without Dagster, which is much quicker.

    ``marts`` asks for all tasks too, or names some. Returns the keys built, by asset.
    Any failed partition fails the test.
    """
    pipeline = build_pipeline(Home.locate(home))
    tasks = {task.name for task in pipeline.tasks}
    built = catch_up(pipeline, skip=() if marts is True else tasks.difference(marts or ()))
    assert (
        query(home, "SELECT asset, unit, error FROM ops.partitions WHERE error <> ''").rows() == []
    )
    return built


def refit(home, step, mode="always"):
    """Refit every unit of a models step, as `sunvane run --refit` or the schedule would."""
    run_step(build_pipeline(Home.locate(home)), step, mode)
