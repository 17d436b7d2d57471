"""A small simulated plant, delivered in parts, and what an undisturbed run makes of it."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from pathlib import Path

import polars as pl
import tomlkit

from benchmarks.faults.comparing import contents, published
from pv_assets.simulator import SINGLE_AXIS, simulate_field
from shared.home import Home
from shared.lake.connection import catalog_file
from sunvane.demo.simulated_wind import as_export, site_settings
from sunvane.running import run
from wind_assets.simulator import simulate_farm

FIRST_DAY = date(2025, 6, 1)
FIRST_DAYS, MOST_LATER_DAYS = 16, 30
SUNVANE = [sys.executable, "-m", "sunvane"]


class Plant:
    """Two turbines and a tracker: 16 days, then ``n_later`` files of one more day each.

    ``started`` is a home built on the first days, and ``finished`` one built on all.
    """

    def __init__(self, folder: Path, n_later: int, seed: int, started: Home | None = None) -> None:
        self.folder, self.n_later = folder, n_later
        self._farm = simulate_farm(
            ["T1", "T2"], first_day=FIRST_DAY, n_days=FIRST_DAYS + MOST_LATER_DAYS, seed=seed
        )
        self._field = simulate_field(
            {"S1": SINGLE_AXIS}, first_day=FIRST_DAY, days=6, interval_s=1800, seed=seed
        )
        self._started = started

    @cached_property
    def started(self) -> Home:
        if self._started:
            return self._started
        home = self.new_home(self.folder / "started")
        _require_ok(home)
        return home

    @cached_property
    def finished(self) -> Home:
        home = self.copy(self.started, self.folder / "finished")
        self.deliver_all(home)
        _require_ok(home)
        return home

    def new_home(self, root: Path) -> Home:
        """Write the settings and the first files. Nothing is built."""
        home = Home(root)
        farm = site_settings() | {"power_curves": {"methods": ["bins"]}}
        del farm["temperatures"]
        for site in ("farm", "field"):
            (home.inbox / site / "scada").mkdir(parents=True)
        settings = {"wind": {"farm": farm}, "pv": {"field": self._field.settings}}
        home.settings_file.write_text(tomlkit.dumps(settings), encoding="utf-8")
        self._write(home, "first.csv", 0, FIRST_DAYS - 1)
        self._field.data.write_csv(home.inbox / "field/scada/field.csv")
        return home

    def copy(self, home: Home, root: Path) -> Home:
        return Home(shutil.copytree(home.root, root))

    def deliver(self, home: Home, number: int) -> None:
        """Add a day. Each file repeats the day before, so that stored rows are replaced too."""
        self._write(home, f"later_{number:03}.csv", FIRST_DAYS + number - 1, FIRST_DAYS + number)

    def deliver_all(self, home: Home) -> None:
        for number in range(self.n_later):
            if not (home.inbox / f"farm/scada/later_{number:03}.csv").exists():
                self.deliver(home, number)

    def differences(self, home: Home) -> list[str]:
        """Finish a disturbed home's work, and name the tables that differ from ``finished``."""
        self.deliver_all(home)
        _require_ok(home)
        pairs = {
            "lake": (contents(home.root), contents(self.finished.root)),
            "warehouse": (published(home), published(self.finished)),
        }
        return [
            f"{name} in the {store}"
            for store, (got, expected) in pairs.items()
            for name in sorted(got.keys() | expected.keys())
            if got.get(name) != expected.get(name)
        ]

    def _write(self, home: Home, name: str, first: int, last: int) -> None:
        start, end = (FIRST_DAY + timedelta(days=offset) for offset in (first, last))
        rows = self._farm.filter(pl.col("ts").dt.date().is_between(start, end))
        as_export(rows).write_csv(home.inbox / "farm/scada" / name)


def _require_ok(home: Home) -> None:
    if not (result := run(home.root)).ok:
        raise RuntimeError(f"{home.root} could not be brought up to date: {result}")


def run_command(home: Home) -> subprocess.CompletedProcess[str]:
    command = [*SUNVANE, "run", "--home", str(home.root)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def age_catalog(home: Home, by: timedelta) -> None:
    """Move the catalog's times back, as if the home had been left alone for that long."""
    columns = {"snapshot": "snapshot_time", "files_scheduled_for_deletion": "schedule_start"}
    with closing(sqlite3.connect(catalog_file(home))) as catalog, catalog:
        catalog.create_function(
            "aged", 1, lambda text: str((datetime.fromisoformat(text) - by).astimezone(UTC))
        )
        for table, column in columns.items():
            catalog.execute(f"UPDATE ducklake_{table} SET {column} = aged({column})")
