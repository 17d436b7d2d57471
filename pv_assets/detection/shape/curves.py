"""Simulates and examines a run of days, giving curves by row and evidence by day."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from pv_assets.detection.shape.evidence import evidence_frame, examine_day
from pv_assets.detection.shape.published import examine_day_as_published
from pv_assets.simulation.day import Day
from pv_assets.simulation.power import PowerModel

MEASURED = ("start_s", "interval_s", "power_kw", "ghi_wm2")
SIMULATED = ("poa_wm2", "tracking_power_kw", "stalled_power_kw")


def examine_days(
    days: Sequence[Day], model: PowerModel, *, is_published: bool = False
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the rows of ``pv.simulated_power`` and of ``pv.day_evidence``."""
    examine = examine_day_as_published if is_published else examine_day
    examinations = [examine(day, model) for day in days]
    dates = np.array([day.date for day in days], "datetime64[D]")
    curves = pl.DataFrame(
        {"day": np.repeat(dates, np.array([day.start_s.size for day in days], int))}
        | {name: _joined(days, name) for name in MEASURED}
        | {name: _joined(examinations, name) for name in SIMULATED},
        nan_to_null=True,
    )
    start = pl.from_epoch(pl.col("start_s").cast(pl.Int64)).dt.replace_time_zone("UTC")
    return curves.with_columns(ts=start).drop("start_s"), evidence_frame(examinations)


def _joined(items: Sequence[object], name: str) -> np.ndarray:
    return np.concatenate([np.empty(0), *(getattr(item, name) for item in items)])
