"""Tracker stalls and reliability: `python -m benchmarks.trackers [PART ...]`.

The ``dkasc`` part reads the four files of array 1B from the folder named by ``SUNVANE_DKASC``,
and otherwise the excerpt under ``SUNVANE_TEST_DATA``. Every other part is simulated.
"""

import argparse
import os
import time
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl

from benchmarks.datasets import DataUnavailable, data_path
from benchmarks.printing import markdown_tables
from pv_assets import simulator
from pv_assets.detection.detector import StallDetector
from pv_assets.mimics import MIMICS
from pv_assets.quality.checks import check_power
from pv_assets.reliability.indices import estimate_from_days
from pv_assets.reliability.periods import find_periods
from pv_assets.reliability.settings import ReliabilitySettings
from pv_assets.simulator import DUAL_AXIS, GREENSBORO, SAND_POINT, SINGLE_AXIS, Stall
from pv_assets.tracker import Location, TrackerSpec
from shared.reliability.renewal import Renewal

ALICE_SPRINGS = Location(-23.762, 133.875, 541, day_offset_s=34_200)
ARRAY_1B = TrackerSpec(mount="dual_axis", rated_power_kw=23.4)
DAY = pl.col("day")
# Model-labelled from the shape of the power curve; there is no log.
DKASC_PERIODS = {
    "tracking": DAY.is_between(date(2017, 3, 1), date(2017, 4, 15))
    | DAY.is_between(date(2018, 10, 22), date(2019, 4, 21)),
    "stalled": DAY.is_between(date(2019, 5, 5), date(2019, 9, 3)),
    "dead sensor": DAY.is_between(date(2018, 3, 18), date(2018, 3, 20)) | DAY.eq(date(2020, 2, 3)),
}
WAS_TUNED_ON = (
    DAY.le(date(2018, 12, 31))
    | DAY.is_between(date(2019, 3, 1), date(2019, 3, 17))
    | DAY.is_between(date(2019, 6, 1), date(2019, 6, 17))
    | DAY.eq(date(2020, 2, 3))
)
STATE_SHARES = [pl.col("state").eq(state).mean().alias(state) for state in ("failed", "working")]
N_FAILED = pl.col("state").eq("failed").sum().alias("n_failed")
FIRST_DAY = date(2022, 1, 1)
IS_SAMPLED = GREENSBORO.day_of(pl.col("ts")).dt.ordinal_day() % 5 == 1
# The defaults were tuned on Greensboro's weather, with seeds below this.
SEED = 100
FLEETS, TRACKERS, YEARS = 100, 6, 2


def dkasc_excerpt() -> pl.DataFrame:
    """Give 17 tracking and 17 stalled days of array 1B, checked."""
    return _read_dkasc([data_path("dkasc/1B_excerpt.csv")])


def dkasc_full() -> pl.DataFrame:
    """Give three years of array 1B, checked."""
    folder = os.environ.get("SUNVANE_DKASC")
    if not (paths := sorted(Path(folder).glob("*_1B_2017_2020_h.csv")) if folder else []):
        raise DataUnavailable("real data is absent: no files of array 1B under SUNVANE_DKASC")
    return _read_dkasc(paths)


def _read_dkasc(paths: list[Path]) -> pl.DataFrame:
    local = pl.col("date").str.to_datetime("%Y/%m/%d %H:%M", time_zone="Australia/Darwin")
    rows = pl.concat(pl.read_csv(path, infer_schema_length=None) for path in paths).select(
        ts=local.dt.convert_time_zone("UTC"),
        interval_s=3600,
        power_kw="Active_Power",
        ghi_wm2="Global_Horizontal_Radiation",
        dhi_wm2="Diffuse_Horizontal_Radiation",
        ambient_temp_c="Weather_Temperature_Celsius",
    )
    return check_power(rows.unique("ts"), ARRAY_1B, ALICE_SPRINGS)


def dkasc() -> None:
    """States by labelled period, with models from the first year and from the whole record."""
    try:
        checked = dkasc_full()
    except DataUnavailable as absent:
        print(f"{absent}; using the excerpt, all of which was tuned on")
        checked = dkasc_excerpt()
    is_first_year = pl.col("ts") < pl.min("ts") + timedelta(days=365)
    no_dhi = checked.with_columns(dhi_wm2=pl.lit(None, pl.Float64))
    for name, rows, is_training in (
        ("first year", checked, is_first_year),
        ("whole record", checked, pl.lit(True)),
        ("first year, DHI withheld", no_dhi, is_first_year),
    ):
        days = StallDetector(ARRAY_1B, ALICE_SPRINGS).fit(rows.filter(is_training)).predict(rows)
        down = find_periods(days).filter(state="down")
        is_down = pl.any_horizontal(
            False, *(DAY.is_between(*own) for own in down["start_day", "end_day"].rows())
        )
        days = days.with_columns(is_down=is_down)
        n_outages = down.filter(
            pl.col("start_day") <= date(2019, 9, 3), pl.col("end_day") >= date(2019, 5, 5)
        ).height
        print(f"Outages: {down.height} in all, {n_outages} in the labelled stall")
        label = pl.coalesce(pl.when(each).then(pl.lit(key)) for key, each in DKASC_PERIODS.items())
        days = days.with_columns(label=label).drop_nulls("label")
        for part, chosen in (("all days", days), ("days not tuned on", days.filter(~WAS_TUNED_ON))):
            print(f"Fitted on the {name}; {part}")
            print(
                chosen.group_by("label")
                .agg(pl.len(), *STATE_SHARES, pl.mean("is_down"))
                .sort("label")
            )


def mimics() -> None:
    """States of a healthy tracker under each trouble that is not a stall, and under stalls."""
    weather = simulator.simulate_weather(FIRST_DAY, 365, seed=SEED)
    rng = np.random.default_rng(SEED)
    for spec, interval_s, withheld in ((SINGLE_AXIS, 900, []), (DUAL_AXIS, 3600, ["dhi_wm2"])):
        healthy, level, half = (
            _year(weather, spec, stall, interval_s, rng).drop(withheld)
            for stall in (None, Stall(0), Stall(-45, 90, share=0.5))
        )
        detector = StallDetector(spec, GREENSBORO).fit(check_power(healthy, spec, GREENSBORO))
        cases: dict[str, pl.DataFrame] = {
            name: plant(healthy, level) for name, plant in MIMICS.items()
        }
        cases |= {"stalled level": level, "half the heads stalled at 45°": half}
        print(f"{spec.mount}, {interval_s} s, withheld: {withheld}")
        for name, rows in cases.items():
            days = detector.predict(check_power(rows.filter(IS_SAMPLED), spec, GREENSBORO))
            print(f"  {name:36}", dict(sorted(days["state"].value_counts().rows())))


def heads() -> None:
    """States of five declared single-axis heads, of which some are stalled."""
    spec = TrackerSpec(mount="single_axis", rated_power_kw=5.4, max_angle_deg=45, heads=5)
    weather = simulator.simulate_weather(FIRST_DAY, 365, seed=SEED)
    rng = np.random.default_rng(SEED)
    year = partial(_checked_year, weather, spec, rng)
    detector = StallDetector(spec, GREENSBORO).fit(year(None))
    for stall in (None, *(Stall(angle, share=n / 5) for angle in (-45, 0) for n in (1, 2, 3))):
        days = detector.predict(year(stall).filter(IS_SAMPLED))
        print(f"  {stall}", dict(sorted(days["state"].value_counts().rows())))


def fleets() -> None:
    """Whole fleets through detection and fitting, against the times that were planted."""
    trackers = {f"T{n}": (SINGLE_AXIS, DUAL_AXIS)[n % 2] for n in range(TRACKERS)}
    cases: tuple[tuple[Location, int, list[str], int, int], ...] = (
        (GREENSBORO, 900, [], 45, 8),
        (GREENSBORO, 3600, ["dhi_wm2"], 30, 5),
        (SAND_POINT, 900, [], 45, 8),
    )
    for seed, (location, interval_s, withheld, mttf_days, mttr_days) in enumerate(cases, SEED):
        field = simulator.simulate_field(
            trackers,
            location=location,
            interval_s=interval_s,
            mttf_days=mttf_days,
            mttr_days=mttr_days,
            seed=seed,
        )
        found = {}
        for name, spec in trackers.items():
            checked = check_power(field.data.filter(tracker=name).drop(withheld), spec, location)
            days = StallDetector(spec, location).fit(checked).predict(checked)
            found[name] = days.join(field.truth.filter(tracker=name), on="day", suffix="_planted")
        days = pl.concat(found.values())
        renewal = _estimate(found)
        is_stalled = pl.col("is_stalled")
        is_onset = is_stalled & ~is_stalled.shift(fill_value=True).over("tracker")
        planted = field.truth.select(
            failures=is_onset.sum(),
            mttf=(~is_stalled).sum() / is_onset.sum(),
            mttr=is_stalled.sum() / is_onset.sum(),
        )
        print(f"{location}, {interval_s} s, withheld: {withheld}")
        print("  planted", planted.row(0, named=True), "\n  found", renewal.mttf, renewal.mttr)
        print(
            days.group_by("is_stalled").agg(
                pl.len(), N_FAILED, *STATE_SHARES, pl.sum("^lost_energy_kwh.*$")
            )
        )


def coverage() -> None:
    """How often the 95% intervals hold the true means, over many fleets.

    A day's state depends little on other days, so each day of the year is judged once in each of
    several conditions, and the fleets' histories are put together from those verdicts.
    """
    weather = simulator.simulate_weather(FIRST_DAY, 365, seed=SEED)
    rng = np.random.default_rng(SEED)
    year = partial(_checked_year, weather, SINGLE_AXIS, rng)
    detector = StallDetector(SINGLE_AXIS, GREENSBORO).fit(year(None))
    angles_deg = np.linspace(-48, 48, 7)
    healthy, stalled = (
        [detector.predict(year(stall))["state", "stall_evidence"].rows() for stall in stalls]
        for stalls in ([None] * TRACKERS, map(Stall, angles_deg))
    )
    dates = [FIRST_DAY + timedelta(days=day) for day in range(365 * YEARS)]

    def history(tracker: int, mttf_days: float, mttr_days: float) -> pl.DataFrame:
        stalls = simulator.draw_stalls(SINGLE_AXIS, len(dates), mttf_days, mttr_days, rng)
        verdicts = (
            stalled[np.abs(angles_deg - stall.angle_deg).argmin()] if stall else healthy[tracker]
            for stall in stalls
        )
        states = [each[day % 365] for day, each in enumerate(verdicts)]
        days = pl.DataFrame(states, ["state", "stall_evidence"], orient="row")
        return days.with_columns(day=pl.Series(dates))

    for mttf_days, mttr_days in ((45, 8), (20, 4)):
        truth = {"mttf": mttf_days, "mttr": mttr_days}
        availability = {"availability": mttf_days / (mttf_days + mttr_days)}
        rows = []
        for _ in range(FLEETS):
            fleet = {f"T{n}": history(n, mttf_days, mttr_days) for n in range(TRACKERS)}
            renewal = _estimate(fleet)
            for name, value in (truth | availability).items():
                found = getattr(renewal, name)
                rows.append((name, found.value / value - 1, found.low <= value <= found.high))
        results = pl.DataFrame(rows, ["index", "error", "is_covered"], orient="row")
        print(f"{FLEETS} fleets of {TRACKERS} trackers for {YEARS} years: {truth}")
        print(
            results.group_by("index", maintain_order=True).agg(
                bias=pl.mean("error"),
                within_15_percent=pl.col("error").abs().le(0.15).mean(),
                coverage=pl.mean("is_covered"),
            )
        )


def speed() -> None:
    """CPU seconds for one tracker-year of 5-minute rows."""
    for year, spec in enumerate((SINGLE_AXIS, DUAL_AXIS), start=2030):
        # A year that no other part uses, so that the sun's position is not already known.
        field = simulator.simulate_field(
            {"T": spec}, first_day=date(year, 1, 1), days=365, interval_s=300
        )
        started = time.process_time()
        checked = check_power(field.data, spec, GREENSBORO)
        after_checks = time.process_time()
        detector = StallDetector(spec, GREENSBORO).fit(checked)
        after_fit = time.process_time()
        detector.predict(checked)
        print(
            f"{spec.mount}: sun and checks {after_checks - started:.2f}, simulation and detection "
            f"{time.process_time() - after_fit:.2f}, fitting once {after_fit - after_checks:.2f}"
        )


def _year(
    weather: pd.DataFrame,
    spec: TrackerSpec,
    stall: Stall | None,
    interval_s: int,
    rng: np.random.Generator,
) -> pl.DataFrame:
    rows, _ = simulator.simulate_tracker(
        weather, spec, [stall] * 365, interval_s=interval_s, rng=rng
    )
    return rows.drop("tracker_angle_deg")


def _checked_year(
    weather: pd.DataFrame, spec: TrackerSpec, rng: np.random.Generator, stall: Stall | None
) -> pl.DataFrame:
    return check_power(_year(weather, spec, stall, 900, rng), spec, GREENSBORO)


def _estimate(fleet: Mapping[str, pl.DataFrame]) -> Renewal:
    def named(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
        pairs = zip(fleet, frames, strict=True)
        return pl.concat(rows.with_columns(tracker=pl.lit(name)) for name, rows in pairs)

    periods = named(map(find_periods, fleet.values()))
    return estimate_from_days(periods, named(fleet.values()), ReliabilitySettings())


PARTS = {part.__name__: part for part in (dkasc, mimics, heads, fleets, coverage, speed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    names = parser.parse_args().parts or list(PARTS)
    if unknown := set(names) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    with markdown_tables(3):
        for name in names:
            print(f"\n== {name}")
            PARTS[name]()


if __name__ == "__main__":
    main()
