"""Times this checkout and an earlier one in turn, on the same simulated files.

``python -m benchmarks.speed --against CHECKOUT [PART ...]``, on a quiet machine. The other checkout
runs in this environment. Without one, only this is timed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import polars as pl
import tomlkit

from benchmarks.end_to_end import simulated_fleet
from pv_assets.simulator import SINGLE_AXIS, simulate_field

HERE = Path(__file__).parents[1]
NextDay = Callable[[], object]


def resident_bytes(process_id: int) -> int:
    """Add up a process and its descendants, as Linux reports them."""
    with suppress(OSError):
        folder = Path(f"/proc/{process_id}")
        children = [
            int(own) for task in folder.glob("task/*/children") for own in task.read_text().split()
        ]
        own = int((folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
        return own + sum(map(resident_bytes, children))
    return 0


def timed(checkout: Path, home: Path) -> tuple[float, float]:
    """Give the seconds and the peak GB of ``sunvane run``."""
    command, started, peak = (
        [sys.executable, "-m", "sunvane", "run", "--home", home],
        time.perf_counter(),
        0,
    )
    with subprocess.Popen(list(map(str, command)), cwd=checkout, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            peak = max(peak, resident_bytes(run.pid))
            time.sleep(0.1)
    if run.returncode:
        raise RuntimeError(f"{checkout} failed on {home}")
    return time.perf_counter() - started, peak / 1e9


def in_turn(
    label: str, write: Callable[[Path], NextDay], checkouts: Sequence[Path], folder: Path
) -> None:
    homes = [folder / f"{label} {number}".replace(" ", "_") for number in range(len(checkouts))]
    next_days = [write(home) for home in homes]
    for work in ("backfill", "new day"):
        seconds, peaks_gb = zip(*map(timed, checkouts, homes), strict=True)
        _show(f"{label}, {work}", seconds, "s")
        _show("  memory", peaks_gb, "GB")
        if work == "backfill":
            sizes = [
                sum(file.stat().st_size for file in (home / "dagster").rglob("*")) for home in homes
            ]
            _show("  history", [size / 1e6 for size in sizes], "MB")
            for add in next_days:
                add()


def _show(label: str, values: Sequence[float], unit: str) -> None:
    ratio = f", ratio {values[0] / values[1]:.2f}" if values[1:] else ""
    print(f"{label}: {' against '.join(f'{own:.1f} {unit}' for own in values)}{ratio}", flush=True)


def _pv_home(home: Path, site: dict[str, object], rows: pl.DataFrame, is_last: pl.Expr) -> NextDay:
    shutil.rmtree(home, ignore_errors=True)
    (scada := home / "inbox/field/scada").mkdir(parents=True)
    (home / "sunvane.toml").write_text(tomlkit.dumps({"pv": {"field": site}}))
    rows.filter(~is_last).write_parquet(scada / "history.parquet")
    return partial(rows.filter(is_last).write_parquet, scada / "next_day.parquet")


def _is_last_day() -> pl.Expr:
    return pl.col("ts") > pl.max("ts") - pl.duration(days=1)


def trackers(home: Path) -> NextDay:
    field = simulate_field({f"S{n}": SINGLE_AXIS for n in range(16)}, days=366, interval_s=3600)
    return _pv_home(home, field.settings, field.data.drop("interval_s"), _is_last_day())


def rows_plant(home: Path) -> NextDay:
    """Fifty inverters with forty rows each, for a month. Each row has its inverter's angle."""
    field = simulate_field({f"INV{n}": SINGLE_AXIS for n in range(50)}, days=31, mttf_days=365)
    angles = {f"row{n}_angle": pl.col("tracker_angle_deg") for n in range(40)}
    rows = field.data.with_columns(**angles).drop("interval_s", "tracker_angle_deg")
    columns = {
        key: own for key, own in field.settings["columns"].items() if key != "tracker_angle_deg"
    }
    site = field.settings | {"columns": columns | {"row_angle_deg": "row{row}_angle"}}
    return _pv_home(home, site, rows, _is_last_day())


PARTS: dict[str, Callable[[Path], NextDay]] = {
    "4": partial(simulated_fleet, n_turbines=4, temperatures=True),
    "16": partial(simulated_fleet, n_turbines=16),
    "100": partial(simulated_fleet, n_turbines=100),
    "trackers": trackers,
    "rows": rows_plant,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[[], *PARTS], help="numbers count turbines")
    parser.add_argument("--against", type=Path)
    parser.add_argument("--keep", type=Path, help="build the homes in this folder, and keep them")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in given.parts or PARTS:
            checkouts = [HERE, *[given.against] * (bool(given.against) and name != "rows")]
            in_turn(name, PARTS[name], checkouts, given.keep or Path(scratch))


if __name__ == "__main__":
    main()
