"""Simulates and examines a run of days, giving curves by row and evidence by day."""

from collections.abc import Collection, Sequence
from datetime import date
from itertools import compress

import numpy as np
import polars as pl

from pv_assets.detection.shape.evidence import Examination, evidence_frame, examine_day
from pv_assets.detection.shape.published import examine_day_as_published
from pv_assets.detection.shape.standing import Standing, standing_conditions
from pv_assets.simulation.day import Day
from pv_assets.simulation.power import PowerModel

MEASURED = ("start_s", "interval_s", "power_kw", "ghi_wm2")
SIMULATED = ("poa_wm2", "tracking_power_kw", "stalled_power_kw")


def examine_days(
    days: Sequence[Day],
    model: PowerModel,
    *,
    is_published: bool = False,
    wanted: Collection[date] | None = None,
    peers: pl.DataFrame | None = None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the rows of ``pv.simulated_power`` and of ``pv.day_evidence``.

    Parameters
    ----------
    days : Sequence[Day]
        One tracker's days, in order.
    model : PowerModel
        Its power model.
    is_published : bool
        Examine each day alone, as the DKASC study does.
    wanted : collection of date, optional
        The days to examine, where the others only show what has been standing.
    peers : polars.DataFrame, optional
        ``ts``, and a column of power for each neighbour. [kW]
    """
    is_wanted = [wanted is None or day.date in wanted for day in days]
    if is_published:
        examinations = [examine_day_as_published(day, model) for day in compress(days, is_wanted)]
    else:
        neighbours = _Neighbours(peers)
        examinations = [
            _examine(standing, model, neighbours.during(day))
            for day, standing in compress(
                zip(days, standing_conditions(days, model), strict=True), is_wanted
            )
        ]
    days = list(compress(days, is_wanted))
    dates = np.array([day.date for day in days], "datetime64[D]")
    curves = pl.DataFrame(
        {"day": np.repeat(dates, np.array([day.start_s.size for day in days], int))}
        | {name: _joined(days, name) for name in MEASURED}
        | {name: _joined(examinations, name) for name in SIMULATED},
        nan_to_null=True,
    )
    start = pl.from_epoch(pl.col("start_s").cast(pl.Int64)).dt.replace_time_zone("UTC")
    return curves.with_columns(ts=start).drop("start_s"), evidence_frame(examinations)


def _examine(standing: Standing, model: PowerModel, peers_kw: list[np.ndarray]) -> Examination:
    examination = examine_day(standing.day, model.with_capacity(standing.capacity), peers_kw)
    evidence = examination.evidence
    own_minutes = evidence["clock_shift_minutes"]
    assert isinstance(own_minutes, float)
    evidence["clock_shift_minutes"] = own_minutes + standing.shift_s / 60
    evidence |= {"capacity": standing.capacity, "light": standing.day.light.removesuffix("_unsure")}
    return examination


class _Neighbours:
    def __init__(self, peers: pl.DataFrame | None) -> None:
        peers = pl.DataFrame(schema={"ts": pl.Datetime}) if peers is None else peers.sort("ts")
        self._start_s = peers["ts"].dt.epoch("s").to_numpy()
        self._columns = [column.cast(pl.Float64).to_numpy() for column in peers.drop("ts")]

    def during(self, day: Day) -> list[np.ndarray]:
        """Give each one's power in the day's rows."""
        if not self._start_s.size:
            return []
        at = np.minimum(np.searchsorted(self._start_s, day.start_s), self._start_s.size - 1)
        return [
            np.where(self._start_s[at] == day.start_s, own[at], np.nan) for own in self._columns
        ]


def _joined(items: Sequence[object], name: str) -> np.ndarray:
    return np.concatenate([np.empty(0), *(getattr(item, name) for item in items)])
