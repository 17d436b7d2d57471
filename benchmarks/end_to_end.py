"""Times whole commands, from an empty home to the published warehouse, on a quiet machine."""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import tomlkit

from benchmarks import datasets
from benchmarks.stopwatch import PARTS
from benchmarks.ui_probe import time_ui_queries
from sunvane.api import query
from sunvane.demo import la_haute_borne
from sunvane.demo.simulated_wind import as_export, site_settings
from wind_assets.simulator import simulate_farm

FLEET_DAYS = 365
NEXT_DAY = date(2024, 1, 1)


def timed_run(label: str, home: Path, command: str = "run") -> float:
    """Run a command in a process of its own, print its figures, and give its wall time."""
    result_file = home.with_suffix(".json")
    stopwatch = [sys.executable, "-m", "benchmarks.stopwatch", str(result_file)]
    started = time.time()
    subprocess.run(
        [*stopwatch, command, "--home", str(home)], check=True, stdout=subprocess.DEVNULL
    )
    wall_s = time.time() - started
    marts_done = "SELECT epoch(max(built_at)) FROM ops.partitions WHERE asset LIKE 'marts.%'"
    to_marts_s = query(marts_done, home).item() - started
    result = json.loads(result_file.read_text())
    split = ", ".join(f"{part} {result['seconds'][part]:.0f}" for part in PARTS)
    times = f"{to_marts_s:.0f} s to marts, {wall_s:.0f} s in all ({split})"
    print(f"{label}: {times}, {result['peak_gb']:.2f} GB", flush=True)
    return wall_s


def quick_command(label: str, *arguments: object) -> None:
    def once() -> float:
        started = time.perf_counter()
        command = [sys.executable, "-m", "sunvane", *map(str, arguments)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    print(f"{label}: {statistics.median(once() for _ in range(5)):.2f} s (median of 5)", flush=True)


def new_home(folder: Path, site: dict[str, Any]) -> Path:
    """Make a home with one wind site, and give that site's inbox folder."""
    inbox = folder / "inbox" / "farm"
    (inbox / "scada").mkdir(parents=True)
    (folder / "sunvane.toml").write_text(tomlkit.dumps({"wind": {"farm": site}}))
    return inbox


def real_farm(scratch: Path) -> None:
    home, source = scratch / "la_haute_borne", datasets.la_haute_borne_csv()
    shutil.copy(source, new_home(home, la_haute_borne.SETTINGS) / "scada")
    timed_run("La Haute Borne", home)
    quick_command("A run with nothing new", "run", "--home", home)
    quick_command("sunvane --help", "--help")
    totals = "SELECT turbine, sum(energy_mwh) FROM marts.turbine_daily GROUP BY ALL"
    quick_command("sunvane sql", "sql", totals, "--home", home)
    plain_sum = "SELECT Wind_turbine_name, sum(P_avg) / 6000 FROM read_csv(?) GROUP BY ALL"
    in_file = dict(duckdb.execute(plain_sum, [str(source)]).fetchall())
    worst = max(abs(mwh / in_file[turbine] - 1) for turbine, mwh in query(totals, home).rows())
    print(f"Energy per turbine differs from a plain sum of the file by at most {worst:.3%}")


def edp_farm(scratch: Path) -> None:
    home = scratch / "edp"
    site = {"preset": "edp", "rated_power_kw": 2000, "train_until": "2017-05-31"}
    inbox = new_home(home, site)
    for turbine in datasets.EDP_TURBINES:
        shutil.copytree(datasets.data_path(f"edp/{turbine}"), inbox / "scada" / turbine)
    (inbox / "failures").mkdir()
    for year in (2016, 2017):
        shutil.copy(datasets.data_path(f"edp/htw-failures-{year}.csv"), inbox / "failures")
    timed_run("EDP", home)


def demo(scratch: Path) -> None:
    datasets.la_haute_borne_csv()
    timed_run("The demo, its download cached", scratch / "demo", "demo")


def simulated_fleet(
    home: Path, n_turbines: int, n_days: int = FLEET_DAYS, *, temperatures: bool = False
) -> Callable[[], object]:
    """Write one CSV file per turbine, and give a function that adds one more for the next day."""
    site = site_settings()
    unwanted = [] if temperatures else [*chain(*site.pop("temperatures").values())]
    scada = new_home(home, site) / "scada"
    names = [f"T{number:03}" for number in range(n_turbines)]
    farm = simulate_farm(names, first_day=NEXT_DAY - timedelta(days=n_days), n_days=n_days + 1)
    rows = as_export(farm).drop(unwanted)
    is_next_day = pl.col("timestamp").dt.date() == NEXT_DAY
    for own in rows.filter(~is_next_day).partition_by("turbine"):
        own.write_csv(scada / f"{own['turbine'][0]}.csv")
    return partial(rows.filter(is_next_day).write_csv, scada / "next_day.csv")


def scaling(scratch: Path) -> None:
    seconds = []
    for n_turbines in (4, 40):
        simulated_fleet(home := scratch / f"fleet{n_turbines}", n_turbines)
        seconds.append(timed_run(f"{n_turbines} simulated turbine-years", home))
    print(f"Ten times the turbines take {seconds[1] / seconds[0]:.1f} times as long")


def fleet(scratch: Path) -> None:
    add_next_day = simulated_fleet(home := scratch / "fleet100", 100)
    timed_run("100 simulated turbine-years", home)
    add_next_day()
    timed_run("One new day for those 100 turbines", home)
    time_ui_queries(home)


def history(scratch: Path) -> None:
    for n_years in (2, 6):
        home = scratch / f"history{n_years}"
        add_next_day = simulated_fleet(home, 6, n_years * FLEET_DAYS, temperatures=True)
        timed_run(f"{n_years} years of 6 simulated turbines, with temperatures", home)
        add_next_day()
        timed_run(f"One new day after those {n_years} years", home)


PARTS_BY_NAME: dict[str, Callable[[Path], None]] = {
    "real": real_farm,
    "edp": edp_farm,
    "demo": demo,
    "scaling": scaling,
    "fleet": fleet,
    "history": history,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS_BY_NAME, default=list(PARTS_BY_NAME))
    parser.add_argument("--keep", type=Path, help="build the homes in this folder, and keep them")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.only:
            try:
                PARTS_BY_NAME[name](arguments.keep or Path(scratch))
            except datasets.DataUnavailable as reason:
                print(f"Skipped {name}: {reason}")


if __name__ == "__main__":
    main()
