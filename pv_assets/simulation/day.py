"""One tracker-day as plain arrays, which is what simulation and detection work on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from pv_assets.signals import SIGNALS
from pv_assets.sky import Sky, observed_sky
from pv_assets.tracker import Location
from shared.quality.flags import flag_column, without_flagged


@dataclass(frozen=True)
class Day:
    """A day's rows in time order. A reading that is absent or flagged is NaN.

    Attributes
    ----------
    is_logged_off : numpy.ndarray, optional
        Rows that the status log puts under a stow or a curtailment.
    light : str
        Where ``ghi_wm2`` comes from: ``ghi``; ``poa``; ``poa_unsure``, if the day does not show
        which way that sensor faced; or ``clear_sky``.
    """

    date: date
    location: Location
    start_s: np.ndarray
    interval_s: np.ndarray
    power_kw: np.ndarray
    ghi_wm2: np.ndarray
    dhi_wm2: np.ndarray
    ambient_temp_c: np.ndarray
    wind_speed_ms: np.ndarray
    tracker_angle_deg: np.ndarray
    is_sensor_dead: np.ndarray
    poa_wm2: np.ndarray | None = None
    is_logged_off: np.ndarray | None = None
    light: str = "ghi"

    @property
    def middle_s(self) -> np.ndarray:
        """The middle of each interval, in seconds since 1970 UTC."""
        return self.start_s + self.interval_s / 2

    @cached_property
    def sky(self) -> Sky:
        """The light at instants spread through each interval."""
        return observed_sky(
            self.location,
            self.date,
            self.start_s,
            self.interval_s,
            ghi_wm2=self.ghi_wm2,
            dhi_wm2=self.dhi_wm2,
            ambient_temp_c=self.ambient_temp_c,
        )

    @cached_property
    def sun_height(self) -> np.ndarray:
        """The sine of the sun's elevation, averaged over each interval; zero at night."""
        return self.row_means(np.maximum(self.sky.sun_height, 0))

    def row_means(self, at_instants: np.ndarray) -> np.ndarray:
        """Average values at the instants of `sky`, on the last axis, into one per interval."""
        return at_instants.reshape(*at_instants.shape[:-1], self.start_s.size, -1).mean(axis=-1)

    def energy_kwh(self, power_kw: np.ndarray, rows: np.ndarray) -> float:
        """Add up a power over the chosen rows."""
        return float(power_kw[rows] @ self.interval_s[rows]) / 3600

    def with_clocks_corrected(self, weather_shift_s: float, power_shift_s: float) -> "Day":
        """Undo clocks that run ahead by the given amounts, keeping the weather's rows."""
        if not (weather_shift_s or power_shift_s):
            return self
        power_kw = self.power_kw
        if power_shift_s != weather_shift_s:
            stamps_s = self.start_s + power_shift_s - weather_shift_s
            power_kw = np.interp(stamps_s, self.start_s, power_kw, left=np.nan, right=np.nan)
        return replace(self, start_s=self.start_s - weather_shift_s, power_kw=power_kw)


def split_days(checked: pl.DataFrame, location: Location) -> Iterator[Day]:
    """Cut one tracker's checked rows, sorted by ``ts``, into days."""
    usable = without_flagged(checked)
    columns: dict[str, Any] = {
        name: usable[name].cast(pl.Float64).to_numpy()
        if name in usable.columns
        else np.full(usable.height, np.nan)
        for name in (*SIGNALS, "interval_s")
    }
    columns["start_s"] = usable["ts"].dt.epoch("s").cast(pl.Float64).to_numpy()
    is_dead = usable[flag_column("ghi_wm2")].is_in(["dead", "frozen"]).fill_null(False)
    columns["is_sensor_dead"] = is_dead.to_numpy()
    if "is_logged_off" in usable:
        columns["is_logged_off"] = usable["is_logged_off"].to_numpy()
    dates = usable.select(location.day_of(pl.col("ts"))).to_series().to_numpy()
    distinct, firsts = np.unique(dates, return_index=True)
    for day, (first, end) in zip(distinct, pairwise([*firsts, dates.size]), strict=True):
        yield Day(day.item(), location, **{name: rows[first:end] for name, rows in columns.items()})
