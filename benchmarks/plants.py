"""Plants as people run them, simulated with pvlib alone: `python -m benchmarks.plants [PART ...]`.

Nothing here shares code with the detector. The blocks backtrack, clip at a DC/AC ratio of 1.3 and
stall about once a year, under measured weather: Alice Springs's if ``SUNVANE_DKASC`` names the
files of array 1B, and otherwise the typical year of Greensboro.
"""

import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pvlib

from pv_assets.detection.detector import StallDetector
from pv_assets.quality.checks import check_power
from pv_assets.reliability.indices import site_indices
from pv_assets.reliability.periods import find_periods
from pv_assets.tracker import Location, TrackerSpec

RATING_KW, LIMIT_KW, GCR = 1000.0, 770.0, 0.35
MTTF_DAYS, MTTR_DAYS = 355.0, 10.0
# What a user would declare: neither the row spacing nor the inverter's limit.
SPEC = TrackerSpec(mount="single_axis", rated_power_kw=RATING_KW)
SIGNALS = {
    "power with GHI": ["power_kw", "ghi_wm2", "ambient_temp_c"],
    "power with POA": ["power_kw", "poa_wm2", "ambient_temp_c"],
    "angles alone": ["tracker_angle_deg"],
    "power alone": ["power_kw"],
}


@dataclass(frozen=True)
class Weather:
    """Hourly ``ghi``, ``dhi`` and ``temp_air``, indexed by each hour's start, and their place."""

    name: str
    hours: pd.DataFrame
    location: Location


def greensboro() -> Weather:
    path = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    hours, about = pvlib.iotools.read_tmy3(path, coerce_year=2022)
    hours = hours[["ghi", "dhi", "temp_air"]].shift(freq="-1h")
    return Weather("Greensboro", hours, Location(about["latitude"], about["longitude"], 0, -18_000))


def climates() -> Iterator[Weather]:
    if paths := sorted(
        Path(os.environ.get("SUNVANE_DKASC", "absent")).glob("*_1B_2017_2020_h.csv")
    ):
        rows = pd.concat(map(pd.read_csv, paths))
        rows.index = pd.DatetimeIndex(pd.to_datetime(rows["date"])).tz_localize("Australia/Darwin")
        names = [
            "Global_Horizontal_Radiation",
            "Diffuse_Horizontal_Radiation",
            "Weather_Temperature_Celsius",
        ]
        hours = rows[names].set_axis(["ghi", "dhi", "temp_air"], axis=1).sort_index()
        hours = hours[~hours.index.duplicated()].loc["2019"].asfreq("1h")
        yield Weather("Alice Springs", hours, Location(-23.762, 133.875, 0, 34_200))
    yield greensboro()


def block(
    weather: Weather, stalled_deg: np.ndarray, rng: np.random.Generator, share: float = 1.0
) -> pl.DataFrame:
    """Simulate a block whose ``share`` of rows stands at each day's angle; NaN tracks.

    Its in-plane sensor and its angle are those of a row that stalls.
    """
    hours, place = weather.hours.iloc[: 24 * len(stalled_deg)], weather.location
    middle = hours.index + pd.Timedelta(minutes=30)
    sun = pvlib.solarposition.get_solarposition(middle, place.latitude, place.longitude)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    ghi = hours["ghi"].clip(lower=0).to_numpy()
    dhi = np.minimum(hours["dhi"].clip(lower=0).to_numpy(), ghi)
    dni = np.clip((ghi - dhi) / np.maximum(np.cos(np.radians(zenith)), 0.09), 0, 1050) * (
        zenith < 88
    )
    following = pvlib.tracking.singleaxis(zenith, azimuth, axis_azimuth=180, max_angle=55, gcr=GCR)
    tracking_deg = np.nan_to_num(following["tracker_theta"])
    stuck_deg = np.repeat(stalled_deg, 24)[: len(hours)]
    angle_deg = np.where(np.isnan(stuck_deg), tracking_deg, stuck_deg)

    def light(angle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        tilt, facing = np.abs(angle), np.where(angle < 0, 90.0, 270.0)
        extra = pvlib.irradiance.get_extra_radiation(middle).to_numpy()
        parts = pvlib.irradiance.get_total_irradiance(
            tilt, facing, zenith, azimuth, dni, ghi, dhi, dni_extra=extra, model="perez"
        )
        passed = pvlib.iam.physical(pvlib.irradiance.aoi(tilt, facing, zenith, azimuth))
        cells = parts["poa_direct"] * passed + 0.96 * parts["poa_diffuse"]
        return np.nan_to_num(parts["poa_global"]) + 0 * ghi, np.nan_to_num(cells) + 0 * ghi

    (poa, stalled), (_, healthy) = light(angle_deg), light(tracking_deg)
    cells, air = share * stalled + (1 - share) * healthy, hours["temp_air"].to_numpy()
    dc_kw = pvlib.pvsystem.pvwatts_dc(
        cells, pvlib.temperature.faiman(cells, air, 2), 0.94 * RATING_KW, -0.0037
    )
    # Passing clouds do not cover the sensor and the block alike.
    broken = 4 * (dhi / np.maximum(ghi, 1)) * (1 - dhi / np.maximum(ghi, 1))
    dc_kw *= 1 + rng.normal(0, 0.005 + 0.03 * np.nan_to_num(broken))
    columns = {
        "power_kw": np.clip(0.98 * dc_kw, 0, LIMIT_KW),
        "ghi_wm2": ghi,
        "poa_wm2": poa,
        "ambient_temp_c": air,
        "tracker_angle_deg": angle_deg + rng.normal(0, 0.2, len(hours)),
    }
    rows = pl.DataFrame(columns, nan_to_null=True)
    return rows.with_columns(
        ts=pl.Series(hours.index.tz_convert("UTC")).dt.cast_time_unit("us"), interval_s=3600
    )


def draw_stalls(n_days: int, rng: np.random.Generator) -> np.ndarray:
    """Give each day's stalled angle, or NaN, with failures and repairs at constant rates."""
    angles_deg, day = np.full(n_days, np.nan), -3000
    while (day := day + int(rng.geometric(1 / MTTF_DAYS))) < n_days:
        end = day + int(rng.geometric(1 / MTTR_DAYS))
        angles_deg[max(day, 0) : max(end, 0)], day = rng.uniform(-55, 55), end
    return angles_deg


def _judged(weather: Weather, rows: pl.DataFrame, signals: list[str]) -> pl.DataFrame:
    checked = check_power(rows.select("ts", "interval_s", *signals), SPEC, weather.location)
    return StallDetector(SPEC, weather.location).fit(checked).predict(checked)


def counts(n_blocks: int = 30, seed: int = 0) -> None:
    """Failures found and invented in one year of each block, judged alone."""
    for weather in climates():
        rng = np.random.default_rng(seed)
        stalls = [draw_stalls(365, rng) for _ in range(n_blocks)]
        blocks = [block(weather, own, rng) for own in stalls]
        for name, signals in SIGNALS.items():
            tally = np.zeros(4)
            for own, rows in zip(stalls, blocks, strict=True):
                days, is_stalled = _judged(weather, rows, signals), ~np.isnan(own)
                outages = find_periods(days).filter("is_new_failure")["start_day", "end_day"].rows()
                first = days["day"][0]
                n_false = sum(
                    not is_stalled[(a - first).days : (b - first).days + 1].any()
                    for a, b in outages
                )
                n_planted = (np.diff(is_stalled.astype(int), prepend=0) == 1).sum()
                tally += (
                    n_planted,
                    len(outages),
                    n_false,
                    int(days["state"].is_in(["working", "failed"]).sum()),
                )
            planted, found, false, judged = tally
            print(
                f"{weather.name}, {name}: {planted:.0f} planted, {found:.0f} found of which "
                f"{false:.0f} false; {judged / 365 / n_blocks:.0%} of days judged",
                flush=True,
            )


def coverage(n_fleets: int = 100, n_blocks: int = 20, n_years: int = 2, seed: int = 1) -> None:
    """How often the 95% interval holds the true MTTF.

    Each day of the year is judged once healthy and once at each of several stalls, and the fleets'
    histories are put together from those verdicts.
    """
    angles_deg = np.linspace(-50, 50, 7)
    dates = [date(2022, 1, 1) + timedelta(days=day) for day in range(365 * n_years)]
    for weather in climates():
        rng = np.random.default_rng(seed)
        # Stalls of ten days by turns, so that the array is calibrated and remembered as healthy.
        is_odd = np.arange(365) // 10 % 2 == 1
        plans = [
            np.where(mask, angle, np.nan) for angle in angles_deg for mask in (is_odd, ~is_odd)
        ]
        blocks = [block(weather, plan, rng) for plan in (np.full(365, np.nan), *plans)]
        for name, signals in SIGNALS.items():
            years = [
                _judged(weather, rows, signals).select("state", "stall_evidence").head(365)
                for rows in blocks
            ]
            verdicts, n_covered, errors = pl.concat(years), 0, np.zeros(2)
            in_year = np.arange(len(dates)) % 365
            for _ in range(n_fleets):
                histories = []
                for number in range(n_blocks):
                    stalls = draw_stalls(len(dates), rng)
                    nearest = np.abs(np.nan_to_num(stalls)[:, None] - angles_deg).argmin(axis=1)
                    year = np.where(np.isnan(stalls), 0, 1 + 2 * nearest + ~is_odd[in_year])
                    own = verdicts[365 * year + in_year].with_columns(
                        day=pl.Series(dates), tracker=pl.lit(f"B{number}")
                    )
                    histories.append(own.with_columns(energy_kwh=0.0, lost_energy_kwh=0.0))
                    errors[0] += (np.diff((~np.isnan(stalls)).astype(int), prepend=0) == 1).sum()
                periods = pl.concat(
                    find_periods(own).with_columns(tracker=pl.lit(own["tracker"][0]))
                    for own in histories
                )
                pool = site_indices(periods, pl.concat(histories))[None].summary
                n_covered += pool["mttf_low_days"] <= MTTF_DAYS <= pool["mttf_high_days"]
                errors[1] += pool["n_failures"]
            print(
                f"{weather.name}, {name}: failures counted {errors[1] / errors[0] - 1:+.1%}, "
                f"MTTF covered in {n_covered} of {n_fleets} fleets",
                flush=True,
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["counts", "coverage"]:
        counts() if part == "counts" else coverage()
