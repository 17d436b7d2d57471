"""How the reader does on real files, and how fast it reads a wide one.

Run as ``python -m benchmarks.reading [real] [speed]``.
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from benchmarks.datasets import EDP_TURBINES, DataUnavailable, data_path, la_haute_borne_csv
from pv_assets.intake.read import read_file as read_pv
from pv_assets.settings import PvSite
from shared.reading.notes import Reading
from wind_assets.intake.read import read_file as read_wind
from wind_assets.settings import WindSite

WIDE_COLUMNS = 300
WIDE_BYTES = 10**9
BLOCK_ROWS = 10_000
REPEATS = 5

GREENBYTE = WindSite.model_validate({"preset": "greenbyte", "rated_power_kw": 2050})
MAPPED = [
    name
    for names in (*GREENBYTE.columns.model_dump().values(), *GREENBYTE.temperatures.values())
    for name in names
]


def _wind(folder: str, subfolder: str | None = None, **settings: Any) -> Callable[[Path], Reading]:
    site = WindSite.model_validate({"rated_power_kw": 2050} | settings)
    return lambda path: read_wind(path, site, folder, subfolder)


def _dkasc(path: Path) -> Reading:
    trackers = {"1B": {"mount": "dual_axis", "rated_power_kw": 23.4}}
    site = PvSite.model_validate({"preset": "dkasc", "trackers": trackers})
    return read_pv(path, site, "scada", None)


def report_real_files() -> None:
    """Print the rows and warnings of every real file that has timestamps."""
    logbook = _wind("failures", preset="edp")
    readers = {
        **{
            f"edp/{turbine}/{part}.parquet": _wind("scada", turbine, preset="edp")
            for turbine in EDP_TURBINES
            for part in ("train", "test")
        },
        "edp/htw-failures-2016.csv": logbook,
        "edp/htw-failures-2017.csv": logbook,
        "edp/Historical-Failure-Logbook-2016.xlsx": logbook,
        "edp/wind-farm-1-logs-testing.csv": _wind("events", preset="edp"),
        "dkasc/1B_excerpt.csv": _dkasc,
        "formats/kelmarsh_extract_2019.csv": _wind("scada", preset="greenbyte"),
        "formats/care_event_info.csv": _wind("events", preset="care"),
        # Logs need no columns, so any preset in UTC serves.
        "formats/hill_of_towie_status_2024.zip": _wind(
            "events", preset="edp", timestamps_mark="end"
        ),
        "La Haute Borne": _wind("scada", preset="engie"),
    }
    for name, read in readers.items():
        try:
            path = la_haute_borne_csv() if name == "La Haute Borne" else data_path(name)
        except DataUnavailable as absent:
            print(f"{name}: skipped, {absent}")
            continue
        started_s = time.process_time()
        reading = read(path)
        print(f"{name}: {reading.rows.height:,} rows, {time.process_time() - started_s:.2f} CPU s")
        for warning in reading.warnings:
            print(f"    {warning}")


def write_wide_file(path: Path) -> None:
    """Write a simulated export of one turbine, with the mapped columns spread across it."""
    rng = np.random.default_rng(0)
    names = [*MAPPED[1:], *(f"Signal {n}" for n in range(WIDE_COLUMNS - len(MAPPED)))]
    values = rng.uniform(0, 20, (BLOCK_ROWS, len(names))).round(4)
    block = pl.DataFrame(values, rng.permutation(names).tolist(), orient="row")
    block = block.with_columns((pl.col("Power (kW)") * 100).round(2))
    start, step = datetime(2005, 1, 1), timedelta(minutes=10)
    with path.open("wb") as file:
        while (written := file.tell()) < WIDE_BYTES:
            stamps = pl.datetime_range(start, start + step * (BLOCK_ROWS - 1), step)
            block.select(stamps.alias(MAPPED[0]), pl.all()).write_csv(
                file, include_header=not written, datetime_format="%Y-%m-%d %H:%M:%S"
            )
            start += step * BLOCK_ROWS


def _timed(reader: str, path: Path) -> tuple[float, float, int]:
    """Return the best CPU seconds of a few reads, the peak memory in GB, and the rows."""
    best_s = float("inf")
    for _ in range(REPEATS):
        started_s = time.process_time()
        if reader == "sunvane":
            height = read_wind(path, GREENBYTE, "scada", None).rows.height
        else:
            height = pl.scan_csv(path).select(MAPPED).collect().height
        best_s = min(best_s, time.process_time() - started_s)
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return best_s, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e9, height


def report_speed() -> None:
    """Time the reader against a bare scan, each in a process of its own."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "T01.csv")
        write_wide_file(path)
        print(f"{path.stat().st_size / 1e9:.2f} GB, {len(MAPPED)} of {WIDE_COLUMNS} columns")
        for reader in ("scan_csv", "sunvane"):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                cpu_s, peak_gb, height = pool.apply(_timed, (reader, path))
            print(f"{reader}: {height:,} rows, {cpu_s:.2f} CPU s, peak {peak_gb:.2f} GB")


def main() -> None:
    """Run the parts named on the command line, or both."""
    parts = {"real": report_real_files, "speed": report_speed}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
