"""Times this checkout and an earlier one in turn, on the same simulated files.

``python -m benchmarks.speed --against CHECKOUT [PART ...]``, on a quiet machine. The other checkout
runs in this environment. Without one, only this is timed.
"""

import argparse
import shutil
import tempfile
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import tomlkit

from benchmarks.end_to_end import simulated_fleet
from benchmarks.stopwatch import HERE, timed
from pv_assets.simulator import (
    GREENSBORO,
    SINGLE_AXIS,
    Stall,
    draw_stalls,
    simulate_field,
    simulate_tracker,
    simulate_weather,
)

NextDay = Callable[[], object]


def in_turn(
    label: str, write: Callable[[Path], NextDay], checkouts: Sequence[Path], folder: Path
) -> None:
    homes = [folder / f"{label} {number}".replace(" ", "_") for number in range(len(checkouts))]
    next_days = [write(home) for home in homes]
    for work in ("backfill", "new day"):
        seconds, peaks_gb = zip(*map(timed, homes, checkouts), strict=True)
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
    """Fifty inverters with forty rows each, for a month. One row of each stalls now and then."""
    rng, first_day, n_days = np.random.default_rng(0), date(2023, 6, 1), 31
    names = [f"INV{n}" for n in range(50)]
    site = simulate_field(dict.fromkeys(names, SINGLE_AXIS), days=1).settings
    weather = simulate_weather(first_day, n_days, location=GREENSBORO, seed=0)

    def simulated(stalls: list[Stall | None]) -> pl.DataFrame:
        return simulate_tracker(weather, SINGLE_AXIS, stalls, interval_s=900, rng=rng)[0]

    tracking_deg = simulated([None] * n_days)["tracker_angle_deg"]
    healthy = {f"row{n}_angle": tracking_deg for n in range(1, 40)}
    rows = pl.concat(
        simulated(
            [
                own and Stall(own.angle_deg, share=1 / 40)
                for own in draw_stalls(SINGLE_AXIS, n_days, 60, 5, rng)
            ]
        ).with_columns(tracker=pl.lit(name), **healthy)
        for name in names
    )
    site["columns"]["row_angle_deg"] = "row{row}_angle"
    rows = rows.rename({"tracker_angle_deg": "row0_angle"}).drop("interval_s")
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
