"""Holds the demo's attention list against its planted faults, and times a large fleet's report."""

import argparse
import shutil
import tempfile
import time
from datetime import timedelta
from pathlib import Path

import polars as pl

from shared.home import Home
from shared.lake.store import Lake
from shared.pipeline.checkpoints import CHECKPOINTS
from sunvane.assembly import build_pipeline
from sunvane.demo.simulated_wind import PLANTED
from sunvane.demo.sites import SIMULATED_FARM, simulated_trackers, write_demo
from sunvane.report.selection import Selection
from sunvane.report.writing import write_selection
from sunvane.running import run

LISTED_AS = {
    "overheating": "overheating",
    "sensor_offset": "temperature_sensor",
    "power_loss": "power_loss",
    "stop": "stop",
    "curtailment": "curtailment",
    "frozen_anemometer": "frozen_sensor",
}
RECENT_DAYS = 30
# Four turbines for nine months, 32 times over, are five million intervals.
COPIES = 32
COPIED_TABLES = (
    "alarms checked_scada flag_counts labels loss_days model_status models performance_days "
    "quality_days scores stop_reliability temperature_days turbines"
)
# The report stores equal figures once, so no two copies may give the same ones.
NUDGED_COLUMNS = {
    "checked_scada": "power_kw",
    "scores": "lost_energy_kwh",
    "performance_days": "net_loss_pct",
    "temperature_days": "residual_k",
}


def planted_faults() -> pl.DataFrame:
    """List the demo's faults under the attention list's names, a run of stalled days as one."""
    wind = pl.DataFrame(
        {
            "unit": fault.turbine,
            "kind": LISTED_AS[fault.kind],
            "start": fault.start.date(),
            "end": (fault.end - timedelta(seconds=1)).date(),
            "is_recent": True,
        }
        for fault in PLANTED
    )
    truth = simulated_trackers().truth
    stalls = (
        truth.with_columns(run=pl.struct("tracker", "is_stalled").rle_id())
        .filter("is_stalled")
        .group_by("run", unit="tracker")
        .agg(start=pl.min("day"), end=pl.max("day"))
        .select("unit", pl.lit("tracker_stall").alias("kind"), "start", "end")
        .with_columns(is_recent=pl.col("end") > max(truth["day"]) - timedelta(days=RECENT_DAYS))
    )
    return pl.concat([wind, stalls]).sort("unit", "start")


def match(faults: pl.DataFrame, items: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the faults that no item covers, and the items that cover no fault.

    An item covers a fault of its unit and kind whose days overlap its own.
    """
    pairs = faults.join(items, ["unit", "kind"]).filter(
        pl.col("start") <= pl.col("last_day"), pl.col("first_day") <= pl.col("end")
    )
    return (
        faults.join(pairs, ["unit", "kind", "start"], "anti"),
        items.join(pairs, ["unit", "kind", "first_day"], "anti"),
    )


def listed_items(lake: Lake) -> pl.DataFrame:
    """Give the simulated sites' items, less those that only sum up a tracker's year."""
    return lake.query("FROM marts.attention WHERE is_simulated AND kind <> 'repeated_stalls'")


def tracker_outages(lake: Lake) -> pl.DataFrame:
    return lake.query(
        "SELECT tracker AS unit, 'tracker_stall' AS kind, start_day AS first_day, "
        "end_day AS last_day FROM marts.tracker_outages"
    )


def _print_matches(home: Home) -> None:
    faults = planted_faults()
    with Lake(home) as lake:
        comparisons = {
            "marts.attention, recent faults": (faults.filter("is_recent"), listed_items(lake)),
            "marts.tracker_outages": (faults.filter(kind="tracker_stall"), tracker_outages(lake)),
        }
    for name, (planted, items) in comparisons.items():
        missed, extra = match(planted, items)
        print(f"{name}: covers {planted.height - missed.height} of {planted.height} planted faults")
        print(f"  {extra.height} of its {items.height} rows are no planted fault")
        for fault in missed.rows():
            print("  missed:", *fault)


def _print_times(home: Home) -> None:
    pipeline = build_pipeline(home)
    with pipeline.open_lake() as lake:
        n_turbines, n_rows = lake.query(
            "SELECT count(DISTINCT (site, turbine)), sum(n_rows)::BIGINT FROM wind.quality_days"
        ).row(0)
        with lake.transaction() as transaction:
            # Or the incremental marts would see nothing to rebuild.
            transaction.execute(f"DELETE FROM {CHECKPOINTS.name}")
        settings, started = pipeline.load_settings(), time.process_time()
        for task in pipeline.tasks:
            if not task.name.startswith("publish."):
                task.run(lake, settings)
    marts_s = time.process_time() - started
    size_mb = write_selection(home, Selection()).stat().st_size / 1e6
    report_s = time.process_time() - started - marts_s
    print(
        f"{n_turbines} turbines, {n_rows:,} intervals: marts {marts_s:.1f} CPU s, "
        f"report {report_s:.1f} CPU s and {size_mb:.1f} MB"
    )


def _enlarge(home: Home) -> None:
    """Copy the simulated turbines' rows under new names, which spares fitting their models."""
    with Lake(home) as lake, lake.transaction() as transaction:
        for table in COPIED_TABLES.split():
            changes = "turbine || '-' || copy AS turbine"
            if column := NUDGED_COLUMNS.get(table):
                changes += f", {column} + copy / 10 AS {column}"
            transaction.execute(
                f"INSERT INTO wind.{table} SELECT own.* REPLACE ({changes}) "
                f"FROM wind.{table} AS own, range(1, {COPIES}) AS copies(copy) "
                f"WHERE site = '{SIMULATED_FARM}'"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--demo", type=Path, help="A built demo home to copy; else one is built.")
    built = parser.parse_args().demo
    with tempfile.TemporaryDirectory() as scratch:
        home = Home.locate(scratch)
        if built:
            shutil.copytree(built, scratch, dirs_exist_ok=True)
        else:
            write_demo(home, print)
            run(home.root)
        _print_times(home)
        _print_matches(home)
        _enlarge(home)
        _print_times(home)


if __name__ == "__main__":
    main()
