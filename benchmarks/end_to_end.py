"""Times whole commands, from an empty home to the published warehouse, on a quiet machine."""

import argparse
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
from benchmarks.stopwatch import timed
from benchmarks.ui_probe import time_asset_page, time_file_to_report
from sunvane.api import query
from sunvane.demo import la_haute_borne
from sunvane.demo.simulated_wind import as_export, site_settings
from wind_assets.simulator import simulate_farm

FLEET_DAYS = 365
NEXT_DAY = date(2024, 1, 1)


def timed_run(label: str, home: Path, command: str = "run") -> None:
    seconds, peak_gb = timed(home, command=command)
    print(f"{label}: {seconds:.0f} s, {peak_gb:.1f} GB", flush=True)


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


def unattended(scratch: Path) -> None:
    add_next_day = simulated_fleet(home := scratch / "unattended", 4, temperatures=True)
    with (home / "sunvane.toml").open("a") as settings:
        settings.write("\n[schedule]\nsettle_seconds = 0\n")
    timed_run("4 simulated turbine-years, with temperatures", home)
    time_file_to_report(home, add_next_day)


def sparse(scratch: Path) -> None:
    """A hundred turbines with two weeks of data, and one more day 14 years before."""
    add_next_day = simulated_fleet(home := scratch / "sparse", 100, 14)
    scada = home / "inbox/farm/scada"
    early = pl.col("timestamp").dt.offset_by("-14y")
    rows = pl.read_csv(scada / "T*.csv", try_parse_dates=True)
    rows.group_by("turbine").head(144).with_columns(early).write_csv(scada / "early.csv")
    timed_run("100 simulated turbines over 5,128 days", home)
    add_next_day()
    timed_run("One new day for them", home)
    time_asset_page(home)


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
    "unattended": unattended,
    "sparse": sparse,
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
