"""A turbine's wind as its neighbours show it, and when that is better than its own."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np
import polars as pl

from shared.arrays import Floats, Mask, floats
from shared.errors import ModelSkipped
from shared.quality.runs import DAY_S
from wind_assets.neighbours.farm import RUNNING_SHARE, Farm, most_alike

MAX_NEIGHBOURS = 6
LEAST_SHARED_ROWS = 200
N_SECTORS = 24
# What a sector shows counts for half when it rests on this many rows.
PRIOR_ROWS = 30
# Between these loads, power is a good anemometer.
LOADS = np.linspace(0.1, 0.8, 8)
MIN_LOAD_ROWS = 10
# A cup that is iced, broken or unpowered reads less than this share of the wind.
DEAD_SHARE, DEAD_MS, SURE_WIND_MS = 0.25, 1.0, 4.0
# Daily means of healthy neighbours differ by less than this logarithm.
MIN_DRIFT, MIN_DRIFT_ROWS = 0.1, 12

UNUSABLE, ZERO, DRIFTING = "unusable", "zero", "drifting"


@dataclass(frozen=True)
class NeighbourWind:
    """How one turbine's wind relates to its neighbours'.

    Attributes
    ----------
    ratios : dict of list
        For each neighbour, likest first: this turbine's wind over that one's, by the sector of the
        neighbour's wind direction and, last, for any direction.
    wind_at_loads_ms : list of float
        Its own median wind at each of `LOADS`; empty if it has not been seen at all of them.

    References
    ----------
    .. [1] IEC 61400-26-1, potential production from comparable turbines. See "Neighbours" in
           docs/methods/losses.md.
    """

    ratios: dict[str, list[float]]
    wind_at_loads_ms: list[float] = field(default_factory=list)

    @classmethod
    def fit(cls, farm: Farm, turbine: str) -> Self:
        """Learn from the times when both ran, or raise `ModelSkipped` if there are too few."""
        is_known = turbine in farm.names
        correlations = farm.likeness.correlations(turbine, LEAST_SHARED_ROWS) if is_known else {}
        if not correlations:
            raise ModelSkipped(
                f"It has not run beside another turbine for {LEAST_SHARED_ROWS} intervals."
            )
        own = farm.names.index(turbine)
        ratios = {
            name: _ratios(farm, own, farm.names.index(name))
            for name in most_alike(correlations, MAX_NEIGHBOURS)
        }
        is_near = farm.is_running[own] & (np.abs(farm.load[own] - LOADS[:, None]) < 0.05)
        if is_near.sum(axis=1).min() < MIN_LOAD_ROWS:
            return cls(ratios)
        speeds_ms = np.array([np.median(farm.wind_ms[own, rows]) for rows in is_near])
        # A cap makes one load look like any higher wind.
        return cls(ratios, np.minimum.accumulate(speeds_ms[::-1])[::-1].tolist())

    @classmethod
    def unfitted(cls, farm: Farm, turbine: str) -> Self:
        """Take the other turbines' wind as it is."""
        others = [name for name in farm.names if name != turbine]
        return cls({name: [1.0] * (N_SECTORS + 1) for name in others})

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self)).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(**json.loads(data))

    def estimate_ms(self, farm: Farm) -> Floats:
        """Give the median of the running neighbours' winds or, if none runs, of all that read."""
        running, reading = [], []
        for name in (name for name in self.ratios if name in farm.names):
            other = farm.names.index(name)
            wind_ms = farm.wind_ms[other] * np.take(self.ratios[name], _sectors(farm, other))
            running.append(np.where(farm.is_running[other], wind_ms, np.nan))
            reading.append(np.where(wind_ms > 0, wind_ms, np.nan))
        if not running:
            return np.full(farm.start_s.size, np.nan)
        best_ms = _median_of_known(np.array(running))
        return np.where(np.isnan(best_ms), _median_of_known(np.array(reading)), best_ms)

    def replace_faulty(self, farm: Farm, turbine: str) -> pl.DataFrame:
        """Give ``wind_fault`` and ``neighbours_wind_ms`` on the farm's axis, or nulls."""
        own = farm.names.index(turbine)
        wind_ms, load, estimate_ms = farm.wind_ms[own], farm.load[own], self.estimate_ms(farm)
        drift = self._daily_drift(farm, own, estimate_ms)
        is_dead = wind_ms < np.maximum(DEAD_SHARE * estimate_ms, DEAD_MS)
        faults = [
            np.isnan(wind_ms) & ~np.isnan(estimate_ms),
            is_dead & (estimate_ms > SURE_WIND_MS) & ~(load > RUNNING_SHARE),
            ~np.isnan(drift + wind_ms),
        ]
        # A drifting anemometer still follows the gusts better than any neighbour's.
        better_ms = np.select(faults, [estimate_ms, estimate_ms, wind_ms * np.exp(-drift)], np.nan)
        names = pl.Series([UNUSABLE, ZERO, DRIFTING, None])
        return pl.DataFrame(
            {
                "wind_fault": names.gather(np.select(faults, [0, 1, 2], 3)),
                "neighbours_wind_ms": better_ms.round(4),
            },
            nan_to_null=True,
        )

    def _daily_drift(self, farm: Farm, own: int, estimate_ms: Floats) -> Floats:
        """Give the log of the anemometer's error on days when both neighbours and power show one.

        The neighbours alone cannot say whose anemometer is wrong, nor power alone that any is.
        """
        if not self.wind_at_loads_ms:
            return np.full_like(estimate_ms, np.nan)
        by_power_ms = np.interp(farm.load[own], LOADS, self.wind_at_loads_ms, np.nan, np.nan)
        is_telling: Mask = np.isfinite(by_power_ms) & (estimate_ms > 0) & (farm.wind_ms[own] > 0)
        wind_ms = np.where(is_telling, farm.wind_ms[own], np.nan)
        logs = {
            "day": farm.start_s // DAY_S,
            "theirs": np.log(wind_ms / np.where(is_telling, estimate_ms, 1)),
            "power": np.log(wind_ms / by_power_ms),
        }
        theirs, power = pl.median("theirs"), pl.median("power")
        is_drifting = (
            (pl.col("theirs").count() >= MIN_DRIFT_ROWS)
            & (pl.min_horizontal(theirs.abs(), power.abs()) > MIN_DRIFT)
            & (power / theirs).is_between(0.6, 1.5)
        )
        drift = pl.when(is_drifting).then(theirs).over("day")
        return pl.DataFrame(logs, nan_to_null=True).select(drift).to_series().to_numpy()


def _sectors(farm: Farm, turbine: int) -> np.ndarray:
    sectors = np.floor(farm.direction_deg[turbine] * N_SECTORS / 360) % N_SECTORS
    return np.nan_to_num(sectors, nan=N_SECTORS).astype(int)


def _ratios(farm: Farm, own: int, other: int) -> list[float]:
    both = farm.is_running[own] & farm.is_running[other]
    logs = np.log(farm.wind_ms[own, both] / farm.wind_ms[other, both])
    sectors, overall = _sectors(farm, other)[both], float(np.median(logs))
    by_sector = (logs[sectors == sector] for sector in range(N_SECTORS))
    shifts = [
        (np.median(own) - overall) * own.size / (own.size + PRIOR_ROWS) if own.size else 0
        for own in by_sector
    ]
    return np.exp(overall + np.array([*shifts, 0])).round(5).tolist()


def _median_of_known(values: Floats) -> Floats:
    """As ``nanmedian`` down the columns, which is slow and warns of empty ones."""
    n_known = np.isfinite(values).sum(axis=0)
    middles = np.array([np.maximum(n_known - 1, 0) // 2, n_known // 2])
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middles, 0).mean(axis=0))


def like_turbines(farm: Mapping[str, pl.DataFrame]) -> dict[str, list[str]]:
    """Name each turbine's neighbours as its model would, from usable rows that are in memory."""
    rows = pl.concat(
        (
            own.select("ts", "power_kw", "wind_speed_ms", turbine=pl.lit(name))
            for name, own in farm.items()
        ),
        how="vertical_relaxed",
    )
    # Likeness needs only to know who runs, for which the highest power does as a rating.
    likeness = Farm.of(
        rows, lambda name: float(np.nanmax(floats(farm[name], "power_kw"), initial=1))
    ).likeness
    return {
        name: most_alike(likeness.correlations(name, LEAST_SHARED_ROWS), MAX_NEIGHBOURS)
        if own.height
        else []
        for name, own in farm.items()
    }
